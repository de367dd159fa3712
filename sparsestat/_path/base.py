"""What follows a path, of lambdas or of sizes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from .._base.types import Floats
from .._model.path import Path
from .datafit import Datafit
from .grid import Grid
from .null_model import NullModel

SATURATED = 0.999  # the deviance ratio at which an automatic grid ends, unless there is reason to go on


class PathDriver(ABC):
    """Of one model on one sample. `names` gives the columns' names, which only an error needs."""

    datafit: Datafit
    null: NullModel
    is_exact = False  # whether a search has proven each point to be the global optimum
    resumes = True  # whether a longer grid leaves the earlier points as they are

    @abstractmethod
    def plan(self, grid: Grid, names: Callable[[], Sequence[str]]) -> tuple[Floats, Floats]:
        """The grid's values, and the same followed by those with which it may go on."""

    @abstractmethod
    def follow(
        self, values: Floats, *, automatic: bool = False, start: Path | None = None, share: float = 1
    ) -> Path:
        """Solve the values, from the last point of `start` or else from the null model.

        An `automatic` grid ends once it is saturated. It counts as `share` of a path in the job's progress.
        """

    def follow_until_costly(self, values: Floats) -> Path:
        """As `follow` on an automatic grid, but it may pause, with no `stop`, once it has done much work."""
        return self.follow(values, automatic=True)

    @abstractmethod
    def go_on(self, path: Path, values: Floats) -> Path:
        """The path, which has solved the first of `values`, with some more of them."""

    @abstractmethod
    def solve_off_grid(self, value: float, path: Path, names: Callable[[], Sequence[str]]) -> Path:
        """One point that the path lacks."""

    @abstractmethod
    def work(self, path: Path) -> Floats:
        """About how many entries were read for each point. Unlike a time, it is the same every run."""

    def is_lost_in_rounding(self, value: float) -> bool:
        """Whether double precision may be too coarse to certify a point there."""
        return False

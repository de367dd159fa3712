"""The interface of a solver as the user names it, and the default one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

from ..._base.checks import real
from ..._base.job import checkpoint
from ..._base.types import Floats
from ..._core.base.interrupt import Interrupt
from ..._core.penalties.separable import PiecewisePenalty
from ..._core.solvers.base import Solver
from ..._core.solvers.group_newton import GroupNewton
from ..._families.base import Family
from ..._input.encoder import Encoder
from ..penalties import Penalty

MAX_ITER = 100_000  # for one lambda: only a limit on time, since the certificate shows a miss
# Any route leads to a convex problem's solution, so its warm starts take this many steps of the default grid
# at once. Longer strides let in too many columns together.
_CONVEX_STRIDE = 4


class Option(NamedTuple):
    default: Any
    check: Callable[[str, Any], Any]


def below_one(name: str, value: object) -> float:
    return real(name, value, lambda share: 0 <= share < 1, "lie in [0, 1)")


def optional(check: Callable[[str, Any], Any]) -> Option:
    return Option(None, lambda name, value: None if value is None else check(name, value))


class Solutions(NamedTuple):
    """Some points on a working set, with a row of `sizes` for each lambda."""

    lams: Floats
    sizes: Floats
    squared_norms: Floats
    penalty: PiecewisePenalty  # the one that they were solved for
    factor: Floats
    alpha: float
    ridge_scale: float


class Stopping(NamedTuple):
    """A point is solved when no violation exceeds tol max(lambda, lam_floor)."""

    tol: float
    lam_floor: float
    max_iter: int

    def arguments(self) -> tuple[float, float, int, Interrupt]:
        """Those that every solver of the core takes first."""
        return self.tol, self.lam_floor, self.max_iter, Interrupt(checkpoint)


@dataclass(frozen=True)
class SolverSpec:
    """The defaults suit an algorithm that must take its paper's own steps."""

    options: Mapping[str, Any] = field(default_factory=dict)

    name: ClassVar[str]
    known_options: ClassVar[Mapping[str, Option]] = {}
    stopping_options: ClassVar[tuple[str, ...]] = ()
    scope: ClassVar[str] = "every penalty"  # what it fits, for a message
    takes_groups: ClassVar[bool] = False
    # Whether it may take any route to the answer. It then takes bounds and several responses too.
    is_free: ClassVar[bool] = False

    @classmethod
    def accepts(cls, penalty: Penalty) -> bool:
        """The method and the family must also list the solver."""
        return True

    def make(self, stopping: Stopping, family: Family, has_blocks: bool, n: int, seed: int) -> Solver:
        raise NotImplementedError

    def penalty(self, *arguments: Any) -> PiecewisePenalty:
        """The penalty that it solves for, from the arguments of `PiecewisePenalty`."""
        return PiecewisePenalty(*arguments)

    def own_terms(self, solutions: Callable[[], Solutions]) -> tuple[Floats, Floats] | None:
        """For each point, what the reported objective has beyond the one that it solves for, and the
        violation of any conditions that it has beside the KKT conditions.
        """
        return None

    def with_columns(self, encoder: Encoder, sizes: Floats | None, has_groups: bool) -> Self:
        """With positions in place of any columns that its options name."""
        return self

    def options_for(self, encoder: Encoder, other: Encoder) -> Mapping[str, Any]:
        """As a fit takes them whose encoder is the `other`, which may lack some of the columns."""
        return self.options

    def title(self, method_title: str) -> str:
        """What a summary calls the estimator."""
        return method_title

    def notes(self) -> list[str]:
        """For a summary: how its options have changed the estimator."""
        return []

    def is_screened(self, penalty: Penalty, is_huge: bool) -> bool:
        """Whether it may be given a working set in place of every column.

        That changes its steps, so a paper's algorithm gets one only where every route has the same end, or
        where X `is_huge`, too large to copy.
        """
        return is_huge or (penalty.is_convex and not self.early_stops)

    @property
    def early_stops(self) -> list[str]:
        """The options that were given, and that can end a point before it is certified."""
        return [name for name in self.stopping_options if self.options[name] is not None]

    def warm_start_stride(self, penalty: Penalty) -> int | None:
        """Steps of the default grid between the warm starts that lead to a lambda; None if it has none."""
        return 1

    def finds_its_own_start(self, family: Family, penalty: Penalty) -> bool:
        """Whether it needs no warm starts before the first lambda."""
        return False

    def zero_loss(self, null_loss: float, n: int) -> float:
        """For a root loss, a value at or below which the solver takes the residuals to be zero."""
        return 0.0

    @property
    def given_options(self) -> dict[str, Any]:
        return {name: value for name, value in self.options.items() if value is not None}

    @property
    def iteration_limit(self) -> str:
        """The option that a warning should name."""
        return "max_iter"


class AutoSpec(SolverSpec):
    name = "auto"
    takes_groups = is_free = True

    def make(self, stopping: Stopping, family: Family, has_blocks: bool, n: int, seed: int) -> Solver:
        return (GroupNewton if has_blocks else family.default_solver)(*stopping.arguments())

    def is_screened(self, penalty: Penalty, is_huge: bool) -> bool:
        return True

    def warm_start_stride(self, penalty: Penalty) -> int:
        return _CONVEX_STRIDE if penalty.is_convex else 1


AUTO = AutoSpec()

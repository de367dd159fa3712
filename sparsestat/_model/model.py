"""A model, the method that it is fitted by, and the solver of its path. The three name each other."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from .._base.checks import refuse
from .._base.types import Floats, Indices
from .._core.losses.base import Loss
from .._core.path.record import HeldOut
from .._design.sample import Sample
from .._families.base import Family
from .datafit import Datafit
from .grid import Grid
from .path import Path, Stretch
from .path_parameter import LAMBDA, PathParameter
from .penalties import Penalty
from .relaxed_path import RelaxedPath
from .solvers.base import AUTO, MAX_ITER, SolverSpec
from .structure import Groups

RIDGE_ALPHAS = (0.5, 0.3)  # one nearer to 1 gains little, and a smaller one keeps more than the lasso does
Names = Callable[[], Sequence[str]]  # gives the columns' names, which only an error needs


@dataclass(frozen=True, kw_only=True)
class Model:
    """Every number of the objective but lambda, and the settings of the algorithm.

    What depends on the columns or on the response is filled in once the data has been read.
    """

    method: "Method"
    family: Family
    factor: Floats = field(default_factory=lambda: np.empty(0))  # of each column; infinity keeps one out
    groups: Groups | None = None
    lasso_share: float = 0.0  # of a penalty on blocks
    orthonormal_groups: bool = False
    bounds: Floats | None = None  # a row of lower ones and a row of upper ones, in the data's units
    curvature: float = 1.0
    blends: tuple[float, ...] = ()  # falling; empty unless the fit is relaxed
    standardize: bool = True
    standardize_response: bool = False
    intercept: bool = True
    shared_support: bool = True  # whether a variable is selected for all classes or responses, or for none
    solver: SolverSpec = AUTO
    tol: float = 1e-6
    max_iter: int = MAX_ITER
    max_size: int | None = None
    seed: int = 0
    # Otherwise a root loss goes on past a zero residual, with answers that are close but not certified.
    stops_at_zero: bool = True

    @property
    def penalty(self) -> Penalty:
        return self.method.penalty

    @property
    def has_constant(self) -> bool:
        """An intercept, or the thresholds or the baseline hazard that stand in for one."""
        return self.intercept or self.family.absorbs_intercept

    @property
    def scales_columns(self) -> bool:
        return self.standardize or self.method.is_free_of_units

    @property
    def is_linear_program(self) -> bool:
        return self.method.is_linear_program or self.family.is_linear_program

    def with_penalty(self, penalty: Penalty) -> "Model":
        return replace(self, method=replace(self.method, penalty=penalty))

    def auxiliary(self, method: "Method", family: Family, tol: float) -> "Model":
        """For a step of some other estimate: the textbook penalty, and few of the user's settings."""
        return Model(
            method=method,
            family=family,
            factor=self.factor,
            intercept=self.intercept,
            tol=tol,
            seed=self.seed,
            stops_at_zero=self.stops_at_zero,
        )

    def path_solver(self, sample: Sample, datafit: Datafit, grid: Grid) -> "PathSolver":
        """After any pilot fit that the method needs on these rows."""
        return self.method.solver(datafit, self.on(sample, datafit), grid)

    def on(self, sample: Sample, datafit: Datafit) -> "Model":
        """With the penalty factors that the method uses on these rows."""
        factor = self.method.factor_on(sample, datafit, self)
        return self if factor is self.factor else replace(self, factor=factor)


@dataclass(frozen=True)
class Method(ABC):
    """What `method=` names. The defaults suit a path of lambdas."""

    name: str
    penalty: Penalty = field(default_factory=Penalty)

    parameter: ClassVar[PathParameter] = LAMBDA
    solvers: ClassVar[tuple[str, ...]] = ("auto",)  # the family must list a solver too
    # The options that do not apply, each with the end of the sentence that says so.
    refusals: ClassVar[Mapping[str, str]] = {"size": "only to 'subset'"}
    is_added_to_loss: ClassVar[bool] = False  # so that it can take several responses, and has a marginal FDR
    is_linear_program: ClassVar[bool] = False
    is_free_of_units: ClassVar[bool] = False  # so that its columns are scaled whatever `standardize` says
    heading: ClassVar[str] = "Method"
    unpenalised_noun: ClassVar[str] = "Unpenalised"

    @abstractmethod
    def solver(self, datafit: Datafit, model: Model, grid: Grid) -> "PathSolver":
        """The model's factors are final; see `Model.path_solver`."""

    @abstractmethod
    def obstacle_to(self, family: Family) -> str | None:
        """A message, if the two do not go together."""

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    def ridge_alphas(self) -> tuple[float, ...]:
        """The falling alphas to try on wide data, if it shrinks so little that ridge may predict better."""
        return ()

    def ridge_margin(self, size: int) -> float:
        """The standard errors by which that must beat its model of this size. An empty one is no use."""
        return 0.5 if size else 0.0

    def with_ridge(self, model: Model, alpha: float) -> Model:
        """In a way that does not depend on the units of y."""
        return model.with_penalty(replace(self.penalty, alpha=alpha))

    def refuse(self, option: str, is_given: bool) -> None:
        if option in self.refusals:
            refuse(option, is_given, f"to method={self.name!r}, {self.refusals[option]}")

    def path_values(self, lam: object, size: object) -> Floats | None:
        """Whichever of the two its path runs over, if that was given."""
        self.refuse("lam", lam is not None)
        self.refuse("size", size is not None)
        return self.parameter.checked(lam, size)

    def check_factor(self, factor: Floats) -> None:  # noqa: B027  (most methods take any)
        """Refuse penalty factors that mean nothing to it."""

    def factor_on(self, sample: Sample, datafit: Datafit, model: Model) -> Floats:
        """The penalty factors that it uses on these rows."""
        return model.factor

    def count(self, columns: Indices, groups: Groups | None) -> int:
        """These columns, counted as `max_size` counts them."""
        return len(columns)

    def leading_to(self, value: float, model: Model) -> tuple[Model, Grid]:
        """A short path whose last point is the one at this value."""
        return model, Grid(np.geomspace(100, 1, 50) * value if value else np.zeros(1))

    def has_points_beyond(self, path: Path, usable: Indices, groups: Groups | None) -> bool:
        """Whether a longer grid would give other models, if these columns can enter."""
        return True

    def kkt_unit(self, model: Model) -> str:
        """What follows a violation in a sentence."""
        return "" if model.is_linear_program else " of lambda"

    def certificate_note(self, model: Model, proven: bool) -> str:
        what = "a fraction of lambda"
        if model.is_linear_program:
            what = "the larger of the relative duality gap and infeasibility"
        local = " The penalty is not convex, so it certifies a stationary point."
        return f"The KKT violation is {what}.{'' if self.penalty.is_convex else local}"

    def search_facts(self, proven: bool) -> list[tuple[str, str]]:
        """Rows for the summary."""
        return []


class PathSolver(ABC):
    """Solves one model on one sample. It lasts as long as the path, and keeps its place between calls."""

    datafit: Datafit
    model: Model
    grid: Grid
    values: Floats  # those of the grid, and then any by which it may go on
    planned: int  # how many are the grid's own
    end: int  # the same, or fewer once the fit is known to be saturated there
    path: Path  # what `extend` last returned
    null_loss: float
    is_exact = False  # whether each point is proven to be the global optimum

    @abstractmethod
    def extend(self, count: int) -> Path:
        """The first `count` points, or fewer with a `stop` if the path cannot be taken so far.

        It may also return early with no `stop`: at a new `end`, or when the first call has become costly.
        """

    @abstractmethod
    def solve_at(self, value: float, known: Path | None = None) -> Path:
        """One point, or none with a `stop`. It may start from the `known` path, and leaves `path` alone."""

    @abstractmethod
    def relaxed(self, path: Path, ended: str | None = None) -> RelaxedPath:
        """With the refits of these points, if the model has blends. `ended` says why there are no more."""

    @abstractmethod
    def checkpoint(self) -> Any:
        """Its place, as plain data from which a new solver of the same problem can `resume`."""

    @abstractmethod
    def resume(self, checkpoint: Any) -> None: ...

    @property
    @abstractmethod
    def n_settled(self) -> int:
        """How many of the points of `path` a longer one will leave as they are."""

    @property
    @abstractmethod
    def entries_held(self) -> float:
        """About how many numbers it holds in memory while it waits."""

    def require_feasible(self, names: Names) -> None:  # noqa: B027  (any lambda is)
        """Refuse a grid that the user asked for, and that these rows and columns cannot have."""

    @abstractmethod
    def why_nothing_enters(self, response: str) -> str | None:
        """The cause, if no penalised variable can enter anywhere on the path."""

    # ---- What cross-validation asks

    def lead(self) -> "Lead":
        """What the folds may take from its path so far."""
        return Lead()

    def held_out(self, rows: Sample, loss: Loss) -> HeldOut | None:
        """That loss of other rows, if `extend_together` can work it out."""
        return None

    @classmethod
    def extend_together(cls, solvers: Sequence[Self], count: int, held_out: Sequence[HeldOut | None]) -> None:
        """Do the work of their next `extend` at once, and score each on its held-out rows, if it can."""
        return

    def stretch(self, first: int, count: int) -> Stretch:
        """The points of `extend` from `first` on."""
        path = self.extend(count).after(first)
        return Stretch(
            path.losses, path.kkt, np.full(len(path), np.nan), path.stop, partial(path.head, count), path.at
        )

    # ---- What the search asks

    @abstractmethod
    def can_go_on(self) -> bool:
        """Whether points after those of `path` could be solved, and would differ from its last."""

    @abstractmethod
    def must_go_on(self) -> bool:
        """Whether the path has to be longer before its error can say anything."""

    @abstractmethod
    def next_length(self, count: int) -> int:
        """How far to go on from `count` points, so that the step is worth what it costs to take."""

    @abstractmethod
    def is_worth_pausing(self, count: int) -> bool:
        """Whether a fold would save enough by leaving out the points of `path` after the first `count`."""


class Lead:
    """What the whole sample's solver hands to those of its folds, as plain data. This one has nothing."""

    @property
    def shares_passes(self) -> bool:
        """Whether the folds gain by advancing together."""
        return False

    def solver(self, datafit: Datafit, model: Model, grid: Grid) -> PathSolver:
        return model.method.solver(datafit, model, grid)

    def guide(self, solver: PathSolver) -> None:
        """Tell a fold's solver of the points that the whole sample has solved by now."""

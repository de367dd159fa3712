"""The estimator: its loss, its penalty and the settings of its algorithm."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

from .._base.types import Floats, Indices
from .._families.base import Family
from .penalties import SIZE, Penalty, Piece
from .solver_specs import AUTO, SolverSpec

MAX_ITER = 100_000  # for one lambda: only a limit on time, since the certificate shows a miss


class Groups(NamedTuple):
    labels: Indices  # of each of the user's columns: a position in `names`
    names: list[str]


@dataclass(frozen=True, kw_only=True)
class ModelSpec:
    """The model as it was requested, which is enough to read the data but not yet to fit it."""

    penalty: Penalty
    family: Family
    solver: SolverSpec = AUTO
    standardize: bool = True
    standardize_response: bool = False
    intercept: bool = True
    shared_support: bool = True  # whether a variable is selected for all classes or responses, or for none
    groups: Groups | None = None
    bounds: Floats | None = None  # a row of lower ones and a row of upper ones, in the data's units
    tol: float = 1e-6
    max_iter: int = MAX_ITER
    max_size: int | None = None
    seed: int = 0
    # Otherwise a root loss goes on past a zero residual, with answers that are close but not certified.
    stops_at_zero: bool = True

    @property
    def scales_columns(self) -> bool:
        """A subset's loss is the same in any units, and its search needs common ones."""
        return self.standardize or self.penalty.path_parameter is SIZE

    @property
    def is_linear_program(self) -> bool:
        return self.penalty.is_linear_program or self.family.is_linear_program

    def resolved(self, penalty: Penalty, family: Family, curvature: float) -> "Model":
        """With one candidate for each thing that the data decides."""
        parts = {field.name: getattr(self, field.name) for field in fields(ModelSpec)}
        return replace(Model(**parts, curvature=curvature), penalty=penalty, family=family)

    def auxiliary(self, penalty: Penalty, family: Family, tol: float) -> "Model":
        """For a step of some other estimate: the textbook penalty, and none of the user's settings."""
        return Model(
            penalty=penalty,
            family=family,
            intercept=self.intercept,
            tol=tol,
            seed=self.seed,
            stops_at_zero=self.stops_at_zero,
            curvature=1.0,
        )


@dataclass(frozen=True, kw_only=True)
class Model(ModelSpec):
    """The model as it is fitted, with every number of its objective but lambda."""

    curvature: float

    def pieces(self) -> list[Piece]:
        """The penalty's, less the solver's shift."""
        pieces = self.penalty.pieces(self.curvature)
        return [(start, slope0 - self.solver.shift, slope1) for start, slope0, slope1 in pieces]

    def unshifted(self) -> "Model":
        return replace(self, solver=self.solver.unshifted()) if self.solver.is_shifted else self

"""The smooth part of the standardised problem."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from .._base.types import Floats, Indices, Mask
from .._core.losses.base import Loss
from .._core.matrix.sources import Source
from .._core.objectives.objective import Objective
from .._core.path.datafit import SmoothPart
from .._core.path.record import HeldOut, HeldOutRows
from .._core.penalties.group import GroupPenalty
from .._core.penalties.separable import PiecewisePenalty
from .._design.sample import Sample, dense_columns, sparse_rows
from .._design.scaling import Scaling
from .._families.base import Family
from .._families.gaussian import GAUSSIAN
from .path import Path
from .solvers.base import AUTO, Stopping
from .structure import PenaltyStructure, as_coordinates

_UNPENALISED_ITERATIONS = 2000  # enough for separated coefficients to run off, and show it


class Datafit(ABC):
    """The loss as a function of the standardised coefficients."""

    family: Family = GAUSSIAN
    scaling: Scaling
    n: int  # the rows that it works on, which may have been merged
    sample_size: int  # the rows of one table before that
    column_entries: float  # that a solver reads for one coefficient
    pass_entries: float  # that stand for one product with every column
    costly_work: float  # see `Storage`
    is_large: bool
    loss_cost = 0.0  # of one evaluation, in such entries
    observations: float  # see `Family.observations`
    _curvature = 1.0  # the family's own, for these rows
    structure: PenaltyStructure
    needs_blocks = False  # whether only the solver for blocks can minimise it
    y_offset: Any  # of each response: taken off beforehand, and so owed to the intercept
    zero_loss = -np.inf  # at or below which the loss has no gradient
    _rounding: float

    @abstractmethod
    def objective(self, columns: Indices, size: int = 0) -> Objective:
        """The loss with every other coefficient at zero, valid until the next call.

        It suits a solver whose support has about that `size`. Its Hessian may then be only an upper bound.
        """

    @abstractmethod
    def smooth_part(self, live: Indices) -> SmoothPart:
        """The same for the path's loop, on any of those columns."""

    @abstractmethod
    def neg_grads(self, columns: Indices, coefs: Floats, scores: Floats) -> Floats:
        """The gradient on every column, for each row of what a solver returned and within it each output."""

    @abstractmethod
    def cross_products(self, columns: Indices) -> Floats:
        """Z'WZ on these columns, for weights that sum to one."""

    @abstractmethod
    def entries_held(self, columns: int) -> float:
        """About how many numbers it and a solver hold in memory, for a working set of this size."""

    def rounding(self, loss: float) -> float:
        """Where the loss has this value, a smaller gradient on a column of unit norm may be zero."""
        return self.family.rounding_at(self._rounding, loss)

    def curvature_at(self, loss: float) -> float:
        """The typical second derivative in the linear predictor, where the loss has this positive value."""
        scale = self.family.response_scale(loss, self.structure.width)
        return float(self._curvature * scale ** (self.family.units - 2))

    def at_last_point(self, path: Path, kept: Indices) -> tuple[Indices, Floats, Floats]:
        """The point's columns together with `kept`, its coordinates on those, and its gradients."""
        last = path.at(len(path) - 1)
        columns = np.union1d(last.selected + 1, kept)
        coefs, objective = self.coordinates(last, columns)[0], self.objective(columns)
        objective.value_at(coefs)
        return columns, coefs, self.neg_grads(columns, coefs[None], objective.scores()[None])

    def coordinates(self, path: Path, columns: Indices) -> Floats:
        """The core's coefficients, by point. The ascending `columns` include 0, and all that are used."""
        scaling, stored = self.scaling, dense_columns(path.coefs, columns)
        rows = stored / np.where(scaling.live, scaling.multiplier, 1)[columns]
        shift = stored @ scaling.center[columns] - np.resize(self.y_offset, len(rows))
        rows[:, 0] += shift * scaling.live[0]
        return as_coordinates(rows.reshape(len(path), path.width, len(columns)))

    def in_data_units(self, columns: Indices, coefs: Floats) -> Floats:
        """Standardised coefficients by point, any output, and the ascending `columns`, which start at 0."""
        coefs = np.multiply(coefs, self.scaling.multiplier[columns], order="C")
        if self.scaling.multiplier[0]:  # Cox's columns are centred, though it has no intercept
            by_point = coefs.reshape(-1, self.structure.width, len(columns))
            by_point[..., 0] += self.y_offset - by_point @ self.scaling.center[columns]
        return coefs

    def stored(self, columns: Indices, coefs: Floats) -> "csr_array[np.float64]":
        """Rows of those, as a path has them."""
        return sparse_rows(columns, self.in_data_units(columns, coefs), len(self.scaling.center))

    def held_out(self, source: Source, rows: Sample, loss: Loss) -> HeldOut:
        """That loss of other rows, whose columns come from the source."""
        offset = np.add.outer(np.broadcast_to(self.y_offset, loss.width), rows.offset).ravel()
        return HeldOutRows(source, loss, offset)

    def fit_freely(
        self, columns: Indices, bounded: bool = False, looser: float = 1
    ) -> tuple[Floats, Floats, float]:
        """The coefficients, scores and loss of these columns alone, with no penalty.

        The tolerance is the gradient's rounding, times `looser`.
        """
        objective, m = self.objective(columns), len(columns) * self.structure.width
        start = objective.value_at(np.zeros(m))
        if not start < 1e280:
            raise ValueError("The loss overflows before any fitting. An offset is on the log scale here.")
        penalty = self.structure.constraints(columns, np.zeros(m)) if bounded or self.needs_blocks else None
        return solve_unpenalised(self.family, objective, m, looser * self.rounding(start), penalty)

    def has_vanished(self, scores: Floats) -> Mask:
        """For each row of scores under a penalty on blocks, whether some residual has reached zero."""
        return np.zeros(len(scores), dtype=bool)


def solve_unpenalised(
    family: Family, objective: Objective, m: int, tolerance: float, penalty: PiecewisePenalty | None = None
) -> tuple[Floats, Floats, float]:
    """The m coefficients, the scores and the loss at the objective's minimum.

    A `penalty` has factors of zero, and is there for its bounds or its blocks.
    """
    penalty = penalty or PiecewisePenalty([(0, 1, 0)], 1.0, np.zeros(m))
    stopping = Stopping(1.0, tolerance, _UNPENALISED_ITERATIONS)
    solver = AUTO.make(stopping, family, isinstance(penalty, GroupPenalty), n=0, seed=0)
    solver.attach(objective, penalty, np.empty(0, dtype=np.intp), np.zeros(m))
    return solver.solution(0)

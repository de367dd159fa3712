"""What the driver needs from a kind of problem."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.sparse import csr_array

from ..._base.types import Floats, Indices, Mask
from ..._core.solvers.base import Solver
from ..._model.path import Path
from ..._model.solver_specs import Stopping
from ..._model.spec import Model
from ..batch import Batch, Limits, Point
from ..datafit import Datafit
from ..null_model import NullModel
from ..screening import Screen


class Stepper(ABC):
    """Solves and certifies batches of lambdas. The defaults suit a smooth loss with one response."""

    def __init__(self, datafit: Datafit, model: Model, null: NullModel) -> None:
        self._datafit, self._model, self._null, self._factor = datafit, model, null, null.factor
        self.screen = Screen(model, null, datafit)

    @abstractmethod
    def solve(self, start: Point, lams: Floats, limits: Limits) -> Batch:
        """Continue from `start` through the first few of `lams`."""

    def first(self) -> Point:
        return self._null.point

    def resume(self, path: Path) -> Point:
        """The last point of a stored path."""
        columns, coefs, neg_grads = self._datafit.at_last_point(path, self._null.point.columns)
        return self._null.point_at(max(float(path.grid[-1]), self._null.lam_floor), columns, coefs, neg_grads)

    def _make_solver(self) -> Solver:
        model, null = self._model, self._null
        stopping = Stopping(model.tol * null.kkt_scale, null.lam_floor / null.kkt_scale, model.max_iter)
        return model.solver.make(
            stopping, model.family, null.structure.has_blocks, self._datafit.n, model.seed
        )

    def violations(self, batch: Batch) -> tuple[Floats, Floats]:
        """Each point's certificate on the batch's columns, and on the others."""
        penalty = self._null.structure.penalty(self._model, self._factor, batch.near)
        neg_grads = self._null.masked(batch.entry_grads, batch.near)
        within, outside = penalty.violations(neg_grads, batch.inside, batch.coefs, batch.lams)
        if self._model.solver.is_shifted:
            within = np.maximum(within, self._shortfall(batch))
        divisor = self._null.kkt_divisor(batch.lams)
        return within / divisor, outside / divisor

    def _shortfall(self, batch: Batch) -> Floats:
        """PSNA's shifted equations also hold each non-zero coefficient at least the shift away from zero."""
        alpha, solver, factor = self._model.penalty.alpha, self._model.solver, self._factor[batch.columns]
        ridges = ((1 - alpha) * batch.lams + solver.fixed_ridge) * self._null.structure.ridge_scale
        diagonal = self._datafit.scaling.norm[batch.columns] ** 2 + np.outer(ridges, factor)
        shifts = np.minimum(solver.shift * alpha * batch.lams + solver.shift_constant, alpha * batch.lams)
        gap = np.outer(shifts, factor) - diagonal * batch.sizes
        return np.asarray(np.max(gap, axis=1, where=batch.sizes != 0, initial=0))

    def goes_on_from_a_miss(self, iterations: int) -> bool:
        """Whether to continue from a point that missed a column, rather than from the last good one."""
        return self._model.solver.goes_on_from_a_miss(iterations)

    def _is_due_for_a_check(self, pivots: int, basis: int, columns: int) -> bool:
        """Whether a linear programme's unchecked work has come to several passes over the matrix."""
        return self.screen.is_screening and pivots * basis * columns > 2 * self._datafit.n * len(self._factor)

    def vanished(self, batch: Batch) -> Mask:
        """Where a residual has reached zero, and the loss has no gradient."""
        return batch.losses <= self._datafit.zero_loss

    def objectives(self, batch: Batch) -> Floats:
        penalty = self._null.structure.penalty(self._model.unshifted(), self._factor, batch.columns)
        return batch.losses + penalty.values(batch.coefs, batch.lams)

    def coefficients(self, batch: Batch, keep: Indices) -> Floats:
        """On the batch's columns, with a row for each point that is kept and within it each output."""
        return self._null.structure.by_output(batch.coefs[keep]).reshape(-1, len(batch.columns))

    def in_data_units(self, columns: Indices, rows: Floats) -> "csr_array[np.float64]":
        coefs, bounds = self._datafit.in_data_units(columns, rows), self._model.bounds
        if bounds is not None:  # scaling there and back must not move a coefficient off its bound
            slopes = np.flatnonzero(coefs.indices)
            values = coefs.data[slopes]
            limits = bounds[(values > 0).astype(np.intp), coefs.indices[slopes] - 1]
            coefs.data[slopes] = np.where(np.abs(values) >= np.abs(limits) * (1 - 1e-15), limits, values)
        return coefs


def carried(start: Point, values: Floats, columns: Indices) -> Floats:
    """Values on the start's columns, along the last axis, moved to `columns`, which include its support."""
    support = np.flatnonzero(start.sizes)
    moved = np.zeros((*values.shape[:-1], len(columns)))
    moved[..., np.searchsorted(columns, start.columns[support])] = values[..., support]
    return moved

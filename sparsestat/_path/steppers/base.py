"""What a path of lambdas needs from a kind of problem."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..._base.types import Floats, Indices, Mask
from ..._core.penalties.separable import PiecewisePenalty
from ..._core.solvers.base import Solver
from ..._model.datafit import Datafit
from ..._model.model import Model
from ..._model.path import Path
from ..._model.solver_specs import Solutions, Stopping
from ..batch import Batch, Limits, Point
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

    def last_of(self, path: Path) -> Point:
        """The last point of a stored path."""
        columns, coefs, neg_grads = self._datafit.at_last_point(path, self._null.point.columns)
        return self._null.point_at(max(float(path.grid[-1]), self._null.lam_floor), columns, coefs, neg_grads)

    @property
    def memory(self) -> Any:
        """What its next batches depend on besides their start, as plain data."""
        return self.screen

    @memory.setter
    def memory(self, memory: Any) -> None:
        self.screen = memory

    def _penalty(
        self, columns: Indices | slice, make: Callable[..., PiecewisePenalty] | None = None
    ) -> PiecewisePenalty:
        model = self._model
        pieces, alpha = model.penalty.pieces(model.curvature), model.penalty.alpha
        return self._null.structure.penalty(
            make or model.solver.penalty, pieces, alpha, self._factor, columns
        )

    def _make_solver(self) -> Solver:
        model, null = self._model, self._null
        stopping = Stopping(model.tol * null.kkt_scale, null.lam_floor / null.kkt_scale, model.max_iter)
        return model.solver.make(
            stopping, model.family, null.structure.has_blocks, self._datafit.n, model.seed
        )

    def violations(self, batch: Batch) -> tuple[Floats, Floats]:
        """Each point's certificate on the batch's columns, and on the others."""
        neg_grads = self._null.masked(batch.entry_grads, batch.near)
        within, outside = self._penalty(batch.near).violations(
            neg_grads, batch.inside, batch.coefs, batch.lams
        )
        solutions = Solutions(
            batch.lams,
            batch.sizes,
            self._datafit.scaling.norm[batch.columns] ** 2,
            self._factor[batch.columns],
            self._model.penalty.alpha,
            self._null.structure.ridge_scale,
        )
        within = np.maximum(within, self._model.solver.own_violations(solutions))
        divisor = self._null.kkt_divisor(batch.lams)
        return within / divisor, outside / divisor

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
        penalty = self._penalty(batch.columns, self._model.solver.reported_penalty)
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

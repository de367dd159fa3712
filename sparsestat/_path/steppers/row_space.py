"""Ridge on a wide dense matrix, where every column is in the solution but only n directions are.

With V the penalty factors and W the weights, the penalised coefficients lie in the span of V^-1 Z'. If
W^1/2 Z V^-1 Z' W^1/2 = U D U', they are V^-1 Z' W^1/2 U D^-1/2 t for the ridge solution t on the
orthogonal columns W^-1/2 U D^1/2.
"""

import numpy as np

from ..._base.types import Floats, Indices
from ..._core.matrix.columns import DenseColumns
from ..._core.path.batch import Limits
from ..._core.penalties.group import GroupPenalty
from ..._core.penalties.separable import PiecewisePenalty
from ..._model.model import Model
from ..._model.path import Path
from ..._model.structure import as_coordinates
from ..datafit import LossOnDesign
from ..null_model import NullModel
from ..points import Point
from ..spectrum import Spectrum
from .base import Batch, CalledStepper


class RowSpace(CalledStepper):
    _datafit: LossOnDesign

    def __init__(self, datafit: LossOnDesign, model: Model, null: NullModel, spectrum: Spectrum) -> None:
        super().__init__(datafit, model, null)
        design, factor, live = datafit.design, null.factor, null.live
        solver = self._make_solver()
        self._design, self._solver, self._free = design, solver, factor[live] == 0
        self._inverse_factor = ~self._free / np.where(self._free, 1, factor[live])
        n, root = datafit.n, np.sqrt(datafit.norm_weights)
        values, vectors = spectrum.kernel
        kept = values > 1e-15 * values[-1]
        lengths, directions = np.sqrt(values[kept])[:, None], vectors.T[kept]
        self._to_dual = directions * root / lengths
        free = [block for _, block in design.blocks(live[self._free])]
        pool = np.ascontiguousarray(np.vstack([*free, directions / root * lengths]))
        self._n_free = len(pool) - len(lengths)
        objective = datafit.objective_on(DenseColumns(pool, np.arange(len(pool)), n))
        self._size, width = len(pool), null.structure.width
        is_penalised = np.repeat([0.0, 1.0], [self._n_free * width, len(lengths) * width])
        ridge, pieces = is_penalised * null.structure.ridge_scale, model.penalty.pieces(model.curvature)
        penalty = PiecewisePenalty(pieces, 0.0, is_penalised, None, ridge)
        if null.structure.has_blocks:
            penalty = GroupPenalty(pieces, 0.0, is_penalised, ridge, np.arange(len(ridge)) // width)
        solver.attach(objective, penalty, np.empty(0, dtype=np.intp), np.zeros(len(ridge)))

    def last_of(self, path: Path) -> Point:
        return self.first()

    def solve(self, columns: Indices, start: Floats, lams: Floats, limits: Limits) -> Batch:
        design, structure, n = self._design, self._null.structure, self._datafit.n
        count, width = len(lams), structure.width
        reduced, iterations = np.empty((count, width, self._size)), np.empty(count, dtype=np.intp)
        for k, lam in enumerate(lams):
            reduced[k], iterations[k] = (
                structure.by_output(self._solver.solution(lam)[0]),
                self._solver.iterations,
            )
        rows = reduced.reshape(count * width, -1)
        coefs = design.products(rows[:, self._n_free :] @ self._to_dual)[:, columns] * self._inverse_factor
        coefs[:, self._free] = rows[:, : self._n_free]
        # The certificate is worked out afresh on the original columns.
        eta, losses, scores = np.zeros((count * width, n)), np.empty(count), np.empty((count, width * n))
        for span, block in design.blocks(columns):
            eta += coefs[:, span] @ block
        objective = self._datafit.objective_on(DenseColumns(eta, np.arange(len(eta)), n))
        for k, unit in enumerate(np.eye(count)):
            losses[k], scores[k] = (
                objective.value_at(np.outer(unit, np.eye(width)).ravel()),
                objective.scores(),
            )
        ridge = np.repeat(lams, width)[:, None] * coefs * (structure.ridge_scale * self._factor[columns])
        gaps = (design.products(scores.reshape(-1, n))[:, columns] - ridge).reshape(count, width, -1)
        kkt = (structure.norms(gaps, columns) * structure.root_size[columns]).max(
            axis=1
        ) / self._null.kkt_divisor(lams)
        objectives = losses + np.einsum("kj,kj->k", ridge, coefs).reshape(count, width).sum(axis=1) / 2
        return Batch(
            as_coordinates(coefs.reshape(count, width, -1)), scores, losses, objectives, kkt, iterations
        )

"""Ridge on a wide dense matrix, where every column is in the solution but only n directions are.

With V the penalty factors and W the weights, the penalised coefficients lie in the span of V^-1 Z'. If
W^1/2 Z V^-1 Z' W^1/2 = U D U', they are V^-1 Z' W^1/2 U D^-1/2 t for the ridge solution t on the
orthogonal columns W^-1/2 U D^1/2.
"""

import numpy as np

from ..._base.types import Floats
from ..._core.matrix.columns import DenseColumns
from ..._core.penalties.separable import PiecewisePenalty
from ..._model.model import Model
from ..._model.path import Path
from ..batch import Batch, Limits, Point
from ..datafit import LossOnDesign
from ..null_model import NullModel
from ..spectrum import Spectrum
from .base import Stepper

_BATCH = 25  # lambdas that share the passes over X; each takes a row of p coefficients


class RowSpace(Stepper):
    _datafit: LossOnDesign

    def __init__(self, datafit: LossOnDesign, model: Model, null: NullModel, spectrum: Spectrum) -> None:
        super().__init__(datafit, model, null)
        design, factor, live = datafit.design, null.factor, null.live
        solver = self._make_solver()
        self._design, self._live, self._solver = design, live, solver
        self._free, self._penalised = factor[live] == 0, live[factor[live] > 0]
        n, root = datafit.n, np.sqrt(datafit.norm_weights)
        values, vectors = spectrum.kernel
        kept = values > 1e-15 * values[-1]
        lengths, directions = np.sqrt(values[kept])[:, None], vectors.T[kept]
        self._to_dual = directions * root / lengths
        free = [block for _, block in design.blocks(live[self._free])]
        pool = np.ascontiguousarray(np.vstack([*free, directions / root * lengths]))
        self._n_free = len(pool) - len(lengths)
        objective = datafit.objective_on(DenseColumns(pool, np.arange(len(pool)), n))
        is_penalised = np.repeat([0.0, 1.0], [self._n_free, len(lengths)])
        penalty = PiecewisePenalty(
            model.penalty.pieces(model.curvature),
            0.0,
            is_penalised,
            None,
            is_penalised * null.structure.ridge_scale,
        )
        solver.attach(objective, penalty, np.empty(0, dtype=np.intp), np.zeros(len(pool)))

    def last_of(self, path: Path) -> Point:
        return self.first()

    def solve(self, start: Point, lams: Floats, limits: Limits) -> Batch:
        reduced, _, _, iterations = self._solver.run(lams[:_BATCH], limits.smallest_loss, len(self._factor))
        dual = self._design.products(reduced[:, self._n_free :] @ self._to_dual)
        coefs = np.empty((len(reduced), len(self._live)))
        coefs[:, self._free] = reduced[:, : self._n_free]
        coefs[:, ~self._free] = dual[:, self._penalised] / self._factor[self._penalised]
        # The certificate is worked out afresh on the original columns.
        count, n = len(coefs), self._datafit.n
        eta, losses, scores = np.zeros((count, n)), np.empty(count), np.empty((count, n))
        for span, block in self._design.blocks(self._live):
            eta += coefs[:, span] @ block
        objective = self._datafit.objective_on(DenseColumns(eta, np.arange(count), n))
        for k, unit in enumerate(np.eye(count)):
            losses[k], scores[k] = objective.value_at(unit), objective.scores()
        return Batch(
            lams[:count],
            self._live,
            coefs,
            np.abs(coefs),
            scores,
            self._design.products(scores),
            losses,
            iterations,
        )

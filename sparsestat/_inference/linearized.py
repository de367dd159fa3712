"""Standardised columns under a fit's working weights, read a block of rows at a time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._base.memory import require_room
from .._base.types import Floats, Indices
from .._core.losses.glm import GaussianLoss
from .._core.objectives.coupled import CoupledObjective
from .._core.objectives.objective import LossObjective
from .._design.sample import Sample
from .._design.storage.tiles import COPIED_ENTRIES
from .._model.model import Model
from .initial import inference_of

_FEWER = "Use infer('mfdr') or infer('stability'), which do not need them."
_LEAST_CURVATURE = 1e-12  # as a share of the largest, so that every row keeps a positive weight


class Linearized:
    """The loss near one linear predictor, as weighted least squares.

    Minus its gradient in eta is `scores`. Its Hessian in the coefficients of `design` is `curvature` times
    `correlation`. Columns are numbered as in `Scaling`.
    """

    def __init__(self, sample: Sample, model: Model, eta: Floats) -> None:
        self._family_loss, self._eta = model.family.loss(sample), np.ascontiguousarray(eta)
        self.loss, self.scores, weights = self._family_loss.at(self._eta)
        if (information := inference_of(model).information) is not None:
            weights = information(sample, eta)
        self.sample = replace(sample, weights=np.maximum(weights, _LEAST_CURVATURE * weights.max()))
        self.curvature = float(self.sample.weights.sum())
        self.design = self.sample.design(model.intercept, standardize=True)

    @property
    def is_coupled(self) -> bool:
        return self._family_loss.coupled

    @property
    def pearson(self) -> float:
        """The mean squared Pearson residual."""
        return float(self.scores**2 @ (1 / self.sample.weights))

    def influences(self, directions: Floats) -> Floats:
        """Each row's part in the score along each of the directions, which are moves of eta."""
        return self._family_loss.influences(self._eta, directions)

    def neg_grads(self) -> Floats:
        return np.asarray(self.design.products(self.scores[None])[0])

    def blocks(self, which: Indices) -> Iterator[tuple[slice, Floats]]:
        """Z[rows, which] for one run of rows after another."""
        sample, scaling = self.sample, self.design.scaling
        for span in sample.matrix.row_spans(sample.rows, max(COPIED_ENTRIES // len(which), len(which))):
            block = sample.matrix.columns(sample.rows[span], which - 1)
            block -= scaling.center[which]
            block *= scaling.multiplier[which]
            yield span, block

    def weighted_columns(self, which: Indices) -> Floats:
        """Z[:, which], with each row times the root of its share of the working weights."""
        return np.vstack([block for _, block in self.blocks(which)]) * self.root_weights[:, None]

    @property
    def root_weights(self) -> Floats:
        return np.sqrt(self.sample.norm_weights)

    def correlation(self, which: Indices) -> Floats:
        require_room(len(which), len(which), "The correlations of these variables", copies=3, remedy=_FEWER)
        if self.is_coupled:
            objective = CoupledObjective(self.design.columns(which), self._family_loss, self._eta)
            return objective.whole_hessian() / self.curvature
        if not self.sample.matrix.is_dense:
            squares = GaussianLoss(np.zeros(self.sample.n), self.sample.norm_weights)
            return LossObjective(self.design.columns(which), squares, np.zeros(self.sample.n)).whole_hessian()
        root, total = self.root_weights, np.zeros((1, 1))
        for span, block in self.blocks(which):
            block *= root[span, None]
            product = block.T @ block
            total = np.add(product, total, out=product)
        return total

"""The check loss, whose minimum is a linear programme."""

from typing import Any

import numpy as np
from scipy import special

from .._base.checks import fraction
from .._base.types import Floats
from .._core.losses.base import Loss
from .._core.losses.robust import CheckLoss
from .._design.sample import Sample
from .base import Predictors, Setup, Wording, rounding
from .gaussian import ResidualFamily, without_offset
from .parts import Parameter, Refit, RefitData, small_sample_scale
from .refits.covariance import make_cluster_robust
from .scale import median


class LeastAbsoluteDeviations(ResidualFamily):
    wording = Wording(
        "median regression",
        deviance="mean absolute error",
        criterion_note=" RSS/n stands for the squared loss, scaled to estimate a normal variance.",
        nothing_enters="so many values of {response!r} are tied at its quantile that none lowers the loss. "
        "Try another quantile, or for counts family='poisson'",
    )
    units = 1
    takes_bounds = False

    @property
    def refit(self) -> Refit:
        return Refit("QuantReg", self._refit)

    @property
    def slopes(self) -> tuple[float, float]:
        return 1.0, 1.0

    def loss_of_residuals(self, y: Floats, norm_weights: Floats) -> Loss:
        return CheckLoss(y, norm_weights, *self.slopes)

    def setup(self, sample: Sample, intercept: bool, has_blocks: bool) -> Setup:
        return super().setup(sample, intercept, has_blocks)._replace(rounding=rounding(10, 0))

    def _location(self, y: Floats, norm_weights: Floats) -> float:
        return float(median(y[:, None], norm_weights)[0])

    def deviance(self, loss: Floats) -> Floats:
        return loss

    def variances(self, losses: Floats, sample: Sample, eta: Predictors) -> Floats:
        below, above = self.slopes  # scaled to estimate the variance of normal noise
        density = np.exp(-(special.ndtri(above / (below + above)) ** 2) / 2) / np.sqrt(2 * np.pi)
        return np.asarray((losses / ((below + above) * density)) ** 2)

    def _refit(self, data: RefitData) -> Any:
        from statsmodels.regression.quantile_regression import QuantReg

        y, X, weights = without_offset(data)[:3]
        if weights is not None:  # the check loss is homogeneous, so a weight can scale its row
            y, X = y * weights, (X.T * weights).T
        below, above = self.slopes
        level = above / (below + above)
        results = QuantReg(y, X).fit(level, max_iter=10_000)
        if data.clusters is not None:
            X, n = np.asarray(X), len(y)
            scores = X.T * (level - (np.asarray(results.resid) < 0))
            scale = small_sample_scale(n, n - X.shape[1], len(np.unique(data.clusters)))
            make_cluster_robust(results, X.T @ X / results.sparsity, scores, data.clusters, scale)
        return results


class Quantile(LeastAbsoluteDeviations):
    parameter = Parameter("quantile", 0.5, fraction, "the level of the quantile loss")
    wording = LeastAbsoluteDeviations.wording._replace(noun="quantile regression", deviance="mean check loss")

    @property
    def slopes(self) -> tuple[float, float]:
        level = self.setting or 0.5
        return 1 - level, level

"""The check loss, whose minimum is a linear programme."""

from typing import Any

import numpy as np
from scipy import special

from .._base.checks import fraction
from .._base.types import Floats
from .._core.losses.base import Loss
from .._core.losses.robust import CheckLoss
from .._design.sample import Sample
from .base import Parameter, Predictors, RefitData, Setup, rounding
from .gaussian import ResidualFamily, without_offset
from .scale import median


class LeastAbsoluteDeviations(ResidualFamily):
    noun = "median regression"
    deviance_noun = "mean absolute error"
    units = 1
    is_linear_program = True
    takes_bounds = False
    criterion_note = " RSS/n stands for the squared loss, scaled to estimate a normal variance."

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

    def why_nothing_enters(self, name: str) -> str:
        return (
            f"so many values of {name!r} are tied at its quantile that none lowers the loss. Try another "
            "quantile, or for counts family='poisson'"
        )

    def obstacle_to_refit(self, weighted: bool) -> None:
        return None

    def refit(self, data: RefitData) -> Any:
        from statsmodels.regression.quantile_regression import QuantReg

        y, X, weights = without_offset(data)[:3]
        if weights is not None:  # the check loss is homogeneous, so a weight can scale its row
            y, X = y * weights, (X.T * weights).T
        below, above = self.slopes
        level = above / (below + above)
        results = QuantReg(y, X).fit(level, max_iter=10_000)
        if data.clusters is not None:
            from .refits.clusters import make_cluster_robust

            X, n = np.asarray(X), len(y)
            scores = X.T * (level - (np.asarray(results.resid) < 0))
            scale = self.sandwich_scale(n, n - X.shape[1], len(np.unique(data.clusters)))
            make_cluster_robust(results, X.T @ X / results.sparsity, scores, data.clusters, scale)
        return results


class Quantile(LeastAbsoluteDeviations):
    parameter = Parameter("quantile", 0.5, fraction, "the level of the quantile loss")
    noun = "quantile regression"
    deviance_noun = "mean check loss"

    @property
    def slopes(self) -> tuple[float, float]:
        assert self.setting is not None
        return 1 - self.setting, self.setting

"""The marginal false discovery rate (Breheny 2019; Miller and Breheny 2019, 2023).

A variable that is unrelated to the response has a normal gradient on the residuals of the others, and it is
selected when that passes its threshold.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from .._base.job import checkpoint
from .._base.types import Floats
from .._design.sample import Sample
from .._methods.pilot import unpenalised_fit
from .._model.model import Model
from .._model.path import Path
from .initial import inference_of, lasso_for
from .linearized import Linearized

_NULL_PRIOR = 9  # pseudo-counts, so that the mixture gives the null whatever it can explain
_EM_STEPS = 2000


class MarginalNull:
    """The gradients' distribution for variables that are noise, at any point of the model's path."""

    def __init__(self, sample: Sample, model: Model, total_weight: float) -> None:
        self._sample, self._model, self._total_weight, factor = sample, model, total_weight, model.factor
        multiplier = sample.design(model.intercept, model.standardize).scaling.multiplier[1:]
        self.penalised = (factor > 0) & np.isfinite(factor) & (multiplier > 0)
        # Times lambda, the gradient on the user's own column at which it enters.
        self._thresholds = model.penalty.alpha * factor[self.penalised] / multiplier[self.penalised]

    def _near(self, point: Path) -> Linearized:
        return Linearized(self._sample, lasso_for(self._model), point.linear_predictor(self._sample)[:, 0])

    def _deviation(self, point: Path, local: Linearized) -> float:
        """Of the gradient on a standardised column; NaN if the fit has left no degrees of freedom."""
        freedom = self._sample.n - point.sizes[0] - self._model.intercept
        if self._model.family.estimates_dispersion:
            assumed = local.curvature * local.pearson / freedom if freedom > 0 else np.nan
            return float(np.sqrt(np.maximum(assumed, local.scores @ local.scores)))
        if not self._model.family.has_dispersion:
            # Shrunk effects stay in the residuals, which can then vary more than the family says.
            seen = local.scores @ local.scores * self._sample.n / max(self._total_weight, self._sample.n)
            return float(np.sqrt(max(local.curvature / self._total_weight, float(seen))))
        return float(np.sqrt(2 * local.loss / freedom)) if freedom > 0 and local.loss > 0 else np.nan

    def expected_false(self, path: Path) -> Floats:
        """At each point, if every penalised variable were noise."""
        counts, local = np.empty(len(path)), None
        for k in range(len(path)):
            point = path.at(k)
            if local is None or not self._model.family.has_dispersion:
                local = self._near(point)
            else:  # least squares has the same weights everywhere, so only its loss changes
                local.loss = float(self._model.family.deviance(point.losses)[0]) / 2
            lam = point.grid[0] * inference_of(self._model).gradient_scale(point.losses[0])
            thresholds = lam * self._thresholds * local.design.scaling.multiplier[1:][self.penalised]
            counts[k] = 2 * special.ndtr(-thresholds / self._deviation(point, local)).sum()
            checkpoint(1 / len(path))
        return counts

    def z_scores(self, point: Path) -> Floats:
        """Of each penalised variable, from the larger of two that are both standard normal for noise.

        The one against the residuals of all the others finds an effect that stronger ones would hide. But it
        is blind where others carry the same signal, and there the one against the null model's sees it.
        """
        free = np.where(self._model.factor == 0, 0, np.inf)
        null = unpenalised_fit(self._sample, replace(lasso_for(self._model), factor=free)).nonempty()
        (given_all, residuals), (alone, null_residuals) = self._z_scores(point), self._z_scores(null)
        lengths = np.linalg.norm(residuals) * np.linalg.norm(null_residuals)
        correlation = float(abs(residuals @ null_residuals) / lengths) if lengths else 1.0
        return _as_one_normal(np.maximum(np.abs(given_all), np.abs(alone)), correlation)

    def _z_scores(self, point: Path) -> tuple[Floats, Floats]:
        """Against the residuals of the point's other variables; and the residuals of them all."""
        local = self._near(point)
        own = local.curvature * point.coefs.toarray()[0] * local.design.scaling.spread
        return (local.neg_grads() + own)[1:][self.penalised] / self._deviation(point, local), local.scores


def _as_one_normal(largest: Floats, correlation: float) -> Floats:
    """The |z| that is as rare as this largest |z| of two normals, by Owen's (1956) T function."""
    slope = np.sqrt(max(1 - correlation, 1e-16) / (1 + correlation))
    tail = 2 * (special.owens_t(largest, slope) + special.owens_t(largest, 1 / slope))
    return np.where(tail > 0, -special.ndtri(tail), largest)


def local_rates(z: Floats) -> Floats:
    """The chance that each z is standard normal, under a fitted mixture of that and wider centred normals."""
    if len(z) == 0:
        return z
    widest = max(2 * float(np.abs(z).max()), 2)
    variances = 1 + np.append(0, np.geomspace(1, widest, int(min(2 * np.log2(widest), 30)) + 1)) ** 2
    densities = special.softmax(-(z[:, None] ** 2 / variances + np.log(variances)) / 2, axis=1)
    shares = np.full(len(variances), 1 / len(variances))
    for _ in range(_EM_STEPS):
        counts = shares * ((1 / (densities @ shares)) @ densities)
        counts[0] += _NULL_PRIOR
        shares, previous = counts / counts.sum(), shares
        if np.abs(shares - previous).max() < 1e-7:
            break
    return np.asarray(densities[:, 0] * shares[0] / (densities @ shares))

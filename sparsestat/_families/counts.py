"""The families for counts: Poisson's, and the negative binomial."""

from typing import Any

import numpy as np
from scipy import optimize, special

from .._base.checks import positive
from .._base.types import Floats
from .._core.losses.base import Loss
from .._core.losses.glm import PoissonLoss
from .._core.losses.links import NegativeBinomialLoss
from .._design.sample import Sample
from .base import Wording
from .glm import LogLinear, are_whole, total_count, zeros_fall
from .parts import Parameter, Separation

# The range of an estimated theta. At the top, times the mean count, the model is all but Poisson's.
_LEAST_THETA, _MOST_THETA = 1e-6, 1e5


_WORDING = Wording("", "rate_ratio", scarce="rows with a positive count")


class _Counts(LogLinear):
    separation = Separation("zero counts from the rest", zeros_fall)

    def _events(self, sample: Sample) -> float:
        return total_count(sample)


def _poisson_at_perfect_fit(y: Floats) -> Floats:
    """Minus the log of the chance of each count, when that count is the mean."""
    return np.asarray(y + special.entr(y) + special.gammaln(y + 1))


def _counts_behind_rates(sample: Sample) -> Floats | None:
    """Each row's count, if y is a rate and the weights are its exposures."""
    counts = sample.y * sample.weights * sample.weight_scale
    return counts if are_whole(counts) and not are_whole(sample.y) else None


class Poisson(_Counts):
    wording = _WORDING._replace(
        noun="Poisson regression", overdispersion_remedy="family='negative_binomial' or 'quasipoisson'"
    )

    def variance(self, eta: Floats) -> Floats:
        return self.mean(eta)

    def _distribution(self, families: Any) -> Any:
        return families.Poisson()

    def loss(self, sample: Sample) -> Loss:
        return PoissonLoss(sample.y, sample.norm_weights)

    def saturated_loss(self, sample: Sample) -> float:
        return float(sample.norm_weights @ _poisson_at_perfect_fit(sample.y))

    def observations(self, sample: Sample) -> float:
        """An exposure has units, so a row with a rate is one observation, as it is with an offset."""
        return super().observations(sample) if _counts_behind_rates(sample) is None else sample.n_obs

    def has_fractional_counts(self, sample: Sample) -> bool:
        return _counts_behind_rates(sample) is None and super().has_fractional_counts(sample)

    def likelihoods(self, losses: Floats, sample: Sample) -> Floats:
        counts = _counts_behind_rates(sample)
        if counts is None or self.estimates_dispersion:
            return super().likelihoods(losses, sample)
        return np.asarray(
            losses * sample.total_weight / sample.n_obs + _poisson_at_perfect_fit(counts).mean()
        )

    def _row_deviances(self, test: Sample, eta: Floats) -> Floats:
        y = test.y[:, None]
        return np.asarray(2 * (self.mean(eta) - y * eta - y - special.entr(y)))


def _likeliest_theta(sample: Sample, eta: Floats) -> float:
    y, weights, mean = sample.y, sample.norm_weights, np.exp(eta)
    counts, at = np.unique(y, return_inverse=True)
    shares = np.bincount(at, weights)

    def slope(log_theta: float) -> float:
        theta = np.exp(log_theta)
        by_row = (mean - y) / (mean + theta) - np.log1p(mean / theta)
        return float(theta * (shares @ _digamma_rise(theta, counts) + weights @ by_row))

    lowest, highest = np.log([_LEAST_THETA, _MOST_THETA * max(float(weights @ y), 1)])
    if slope(highest) >= 0 or slope(lowest) <= 0:
        return float(np.exp(highest if slope(lowest) > 0 else lowest))
    return float(np.exp(optimize.brentq(slope, lowest, highest, xtol=1e-12)))


class NegativeBinomial(_Counts):
    """Its variance is mean + mean^2 / theta."""

    wording = _WORDING._replace(noun="negative binomial regression")
    parameter = Parameter("theta", None, positive, "the negative binomial's shape", estimate=_likeliest_theta)
    _is_canonical = False

    @property
    def _theta(self) -> float:
        return self.setting or 1.0  # until it has been estimated

    def loss(self, sample: Sample) -> Loss:
        return NegativeBinomialLoss(sample.y, sample.norm_weights, self._theta)

    def _score_size(self, sample: Sample) -> float:
        mean = float(sample.norm_weights @ sample.y)
        return super()._score_size(sample) * self._theta / (mean + self._theta)

    def variance(self, eta: Floats) -> Floats:
        return self.mean(eta) * (1 + self.mean(eta) / self._theta)

    def _distribution(self, families: Any) -> Any:
        return families.NegativeBinomial(alpha=1 / self._theta)

    def saturated_loss(self, sample: Sample) -> float:
        y, theta = sample.y, self._theta
        arrangements = -special.betaln(theta, y + 1) - np.log(y + theta)
        logs = arrangements - theta * np.log1p(y / theta) + special.xlogy(y, y / (y + theta))
        return -float(sample.norm_weights @ logs)

    def _row_deviances(self, test: Sample, eta: Floats) -> Floats:
        y, theta = test.y[:, None], self._theta
        log_ratio = np.logaddexp(0, eta - np.log(theta)) - np.log1p(y / theta)
        lag = np.logaddexp(0, np.log(theta) - eta) - np.log1p(theta / np.where(y > 0, y, 1))
        return np.asarray(2 * (theta * log_ratio + y * np.where(y > 0, lag, 0)))


def _digamma_rise(x: float, by: Floats) -> Floats:
    """digamma(x + by) - digamma(x). For a large x that difference would be mostly rounding."""
    if x < 1000:
        return np.asarray(special.digamma(x + by) - special.digamma(x))
    far = x + by
    return np.asarray(np.log1p(by / x) + by / (2 * x * far) + by * (x + far) / (12 * (x * far) ** 2))

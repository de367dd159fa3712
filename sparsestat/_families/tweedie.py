"""The families whose variance is a power of the mean: Tweedie's between 1 and 2, and the gamma at 2."""

from typing import Any, ClassVar

import numpy as np
from scipy import optimize, special

from .._base.checks import real
from .._base.types import Floats
from .._core.losses.base import Loss
from .._core.losses.links import GammaLoss, TweedieLoss
from .._design.sample import Sample
from .base import Wording
from .glm import LogLinear, zeros_fall
from .parts import LogLikelihood, Parameter, PointFit, Separation

_MOST_ROWS = 10_000  # whose densities are worked out to compare powers
_REACH = 20  # terms on each side of the largest in a density's series, which span ten standard deviations


def _check_power(name: str, value: object) -> float:
    requirement = "lie between 1 and 2; for 1 use family='quasipoisson', and for 2 'gamma'"
    return real(name, value, lambda power: 1 < power < 2, requirement)


class _PowerVariance(LogLinear):
    _is_canonical = False

    @property
    def estimates_dispersion(self) -> bool:
        return True

    @property
    def _exponent(self) -> float:
        return self.setting or 2.0

    def variance(self, eta: Floats) -> Floats:
        return self.mean(self._exponent * eta)

    def _score_size(self, sample: Sample) -> float:
        return float(super()._score_size(sample) ** (2 - self._exponent))

    def null_intercept(self, sample: Sample) -> float:
        weights, offset = sample.norm_weights, sample.offset
        if not sample.y.any():
            return 0.0
        total = special.logsumexp((1 - self._exponent) * offset, b=weights * sample.y)
        return float(total - special.logsumexp((2 - self._exponent) * offset, b=weights))

    def _events(self, sample: Sample) -> float:
        return float(np.count_nonzero(sample.y))


class Gamma(_PowerVariance):
    wording = Wording("gamma regression", "mean_ratio")

    @property
    def likelihood(self) -> LogLikelihood:
        return LogLikelihood(self._log_likelihood, self._likelihood_constant)

    def loss(self, sample: Sample) -> Loss:
        return GammaLoss(sample.y, sample.norm_weights)

    def _distribution(self, families: Any) -> Any:
        return families.Gamma(families.links.Log())

    def check(self, y: Floats, name: str) -> None:
        if y.min() <= 0:
            remedy = (
                "For a response with zeros, use family='tweedie'" if y.min() == 0 else "Use another family"
            )
            raise ValueError(
                f"For family='gamma', {name!r} must be positive; its smallest value is {y.min():g}. {remedy}."
            )

    def _log_likelihood(self, point: PointFit, n: float) -> float:
        """At the dispersion that R's logLik takes, which is the mean deviance."""
        if point.loss <= 0:
            return np.inf
        shape, total_weight = 1 / (2 * point.loss), n * point.likelihood / point.loss
        return float(total_weight * (shape * np.log(shape) - special.gammaln(shape) - shape - 0.5))

    def _likelihood_constant(self, sample: Sample, trials: Floats | None) -> float:
        return -sample.total_weight * float(sample.norm_weights @ np.log(sample.y))

    def _events(self, sample: Sample) -> float:
        return np.inf

    def _row_deviances(self, test: Sample, eta: Floats) -> Floats:
        gap = np.log(test.y)[:, None] - eta
        return np.asarray(2 * (self.mean(gap) - 1 - gap))


def _log_densities(y: Floats, eta: Floats, power: float, dispersions: Floats) -> Floats:
    """Of a Poisson number of gamma terms. The sum over that number takes every few where it is large."""
    a, b = 2 - power, power - 1
    rate, scale = np.exp(a * eta) / (a * dispersions), b * dispersions * np.exp(b * eta)
    logs, seen = -rate, y > 0
    y, rate, scale, typical = (part[seen, None] for part in (y, rate, scale, y**a / (a * dispersions)))
    stride = np.maximum(np.floor(np.sqrt(b * typical) / 2), 1)
    counts = np.maximum(np.round(typical) - _REACH * stride, 1) + stride * np.arange(2 * _REACH + 1)
    terms = counts * (np.log(rate) + a / b * np.log(y / scale))
    terms -= special.gammaln(counts + 1) + special.gammaln(a / b * counts)
    logs[seen] += special.logsumexp(terms, axis=1) + (np.log(stride / y) - y / scale)[:, 0]
    return np.asarray(logs)


def _power_likelihood(sample: Sample, eta: Floats, power: float) -> float:
    """At the likeliest dispersion, which a row's weight divides."""
    rows = np.arange(0, sample.n, -(-sample.n // _MOST_ROWS))
    y, eta, weights = sample.y[rows], eta[rows], sample.weights[rows]
    pearson = np.log(np.mean(weights * (y - np.exp(eta)) ** 2 * np.exp(-power * eta)) or 1e-300)

    def loss(log_dispersion: float) -> float:
        return -float(_log_densities(y, eta, power, np.exp(log_dispersion) / weights).mean())

    return -float(optimize.minimize_scalar(loss, bounds=(pearson - 7, pearson + 7), method="bounded").fun)


class Tweedie(_PowerVariance):
    wording = Wording("Tweedie regression", "mean_ratio", scarce="rows with a positive response")
    parameter: ClassVar[Parameter] = Parameter(
        "power", 1.5, _check_power, "the Tweedie variance's power", likelihood=_power_likelihood
    )
    separation = Separation("the zeros from the rest", zeros_fall)

    def loss(self, sample: Sample) -> Loss:
        return TweedieLoss(sample.y, sample.norm_weights, self._exponent)

    def _distribution(self, families: Any) -> Any:
        return families.Tweedie(families.links.Log(), self._exponent)

    def _row_deviances(self, test: Sample, eta: Floats) -> Floats:
        y, a, b = test.y[:, None], 2 - self._exponent, self._exponent - 1
        falling = y * self.mean(np.where(y > 0, -b * eta, 0)) / b
        return np.asarray(2 * (falling + self.mean(a * eta) / a - y**a / (a * b)))

"""The families whose loss is a likelihood without a scale."""

import numpy as np
from scipy import special

from .._core import cox, losses, wide_losses
from .._design.sample import Sample
from .._types import Floats
from .family import Family, Setup, rounding
from .path import Path


class Likelihood(Family):
    """The defaults suit a generalised linear model with its canonical link."""

    def setup(self, sample: Sample, intercept: bool, tau: float | None) -> Setup:
        level = self._null_intercept(sample) if intercept else 0.0
        size = float(np.sqrt(sample.shares @ sample.y**2))
        return Setup(self.loss_of(sample, tau), sample.offset + level, level, sample.y, rounding(size, 0))

    def _null_intercept(self, sample: Sample) -> float:
        """Exact without an offset, and otherwise a start. Zero if there is no finite one."""
        raise NotImplementedError

    def variances(self, path: Path, sample: Sample) -> Floats:
        return np.full((len(path), *sample.y.shape[1:]), np.nan)


class Binomial(Likelihood):
    noun = "logistic regression"
    sides = "the classes"
    ratio = "odds_ratio"
    reads = "binary"
    measures = ("deviance", "mse", "mae", "class", "auc")
    solvers = ("auto", "picasso", "scope")

    def loss(self, y: Floats, shares: Floats, tau: float | None) -> losses.Loss:
        return losses.Binomial(y, shares)

    def _null_intercept(self, sample: Sample) -> float:
        mean = sample.shares @ sample.y
        return float(special.logit(mean) - sample.shares @ sample.offset) if 0 < mean < 1 else 0.0

    def mean(self, eta: Floats) -> Floats:
        return special.expit(eta)

    def curvature(self, sample: Sample) -> float:
        mean = float(sample.shares @ sample.y)
        return mean * (1 - mean) or 1.0

    def saturated_loss(self, sample: Sample) -> float:
        return float(sample.shares @ (special.entr(sample.y) + special.entr(1 - sample.y)))

    def boundary(self, y: Floats) -> Floats:
        return np.asarray((y == 1).astype(float) - (y == 0))


class Poisson(Likelihood):
    noun = "Poisson regression"
    sides = "zero counts from the rest"
    ratio = "rate_ratio"
    solvers = ("auto", "scope")

    def loss(self, y: Floats, shares: Floats, tau: float | None) -> losses.Loss:
        return losses.Poisson(y, shares)

    def _null_intercept(self, sample: Sample) -> float:
        mean = sample.shares @ sample.y
        return float(np.log(mean) - special.logsumexp(sample.offset, b=sample.shares)) if mean > 0 else 0.0

    def mean(self, eta: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(eta)

    def curvature(self, sample: Sample) -> float:
        return float(sample.shares @ sample.y) or 1.0

    def saturated_loss(self, sample: Sample) -> float:
        y = sample.y
        return float(sample.shares @ (y + special.entr(y) + special.gammaln(y + 1)))

    def check(self, y: Floats, name: str) -> None:
        if y.min() < 0:
            raise ValueError(
                f"For family='poisson', {name!r} must not be negative; its smallest value is {y.min():g}. "
                "Correct it, or use another family."
            )

    def boundary(self, y: Floats) -> Floats:
        return np.where(y == 0, -1.0, 0.0)


class Multinomial(Likelihood):
    """y has an indicator for each class."""

    noun = "multinomial regression"
    sides = "the classes"
    reads = "classes"
    measures = ("deviance", "mse", "mae", "class")
    solvers = ("auto",)

    def loss(self, y: Floats, shares: Floats, tau: float | None) -> losses.Loss:
        return wide_losses.Multinomial(self.strata(y), shares, y.shape[1])

    def setup(self, sample: Sample, intercept: bool, tau: float | None) -> Setup:
        level = np.log(sample.shares @ sample.y) * intercept
        level -= level.mean()
        loss = self.loss(sample.y, sample.shares, tau)
        return Setup(loss, np.repeat(level, sample.n), level, sample.y, rounding(1, 0))

    def mean(self, eta: Floats) -> Floats:
        return special.softmax(eta, axis=-1)

    def curvature(self, sample: Sample) -> float:
        means = sample.shares @ sample.y
        return float(np.mean(means * (1 - means)))

    def strata(self, y: Floats) -> Floats:
        return np.asarray(np.argmax(y, axis=1), dtype=float)

    def rarest(self, y: Floats) -> int:
        return int(y.sum(axis=0).min())


class Cox(Likelihood):
    """y is 1 for an event and 0 for censoring, at the sample's `times`."""

    noun = "Cox regression"
    sides = "the earlier events from the rest"
    ratio = "hazard_ratio"
    reads = "survival"
    measures = ("deviance", "concordance")
    solvers = ("auto", "scope")

    @staticmethod
    def partial_likelihood(sample: Sample) -> cox.Cox:
        assert sample.times is not None
        return cox.Cox(sample.y, sample.shares, *sample.times.T)

    def loss_of(self, sample: Sample, tau: float | None) -> losses.Loss:
        return self.partial_likelihood(sample)

    def _null_intercept(self, sample: Sample) -> float:
        return 0.0

    def mean(self, eta: Floats) -> Floats:
        """The relative risk."""
        with np.errstate(over="ignore"):
            return np.exp(eta)

    def curvature(self, sample: Sample) -> float:
        return float(sample.shares @ sample.y)

    def saturated_loss(self, sample: Sample) -> float:
        # The documented weights sum to n, and the core's to one.
        return float(self.partial_likelihood(sample).infimum + sample.shares @ sample.y * np.log(sample.n))

    def strata(self, y: Floats) -> Floats:
        return y

    def rarest(self, y: Floats) -> int:
        return int(y.sum())

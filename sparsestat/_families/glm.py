"""The families whose loss is a likelihood without a scale."""

import numpy as np
from scipy import special

from .._core.losses import base, cox, glm, multi_output
from .._design.sample import Sample
from .._model.path import Path
from .._types import Floats
from .base import Family, Setup, rounding


def are_whole(values: Floats) -> bool:
    """Up to the rounding of a division and a product."""
    return bool((np.abs(values - np.round(values)) <= 1e-9 * np.abs(values)).all())


class Likelihood(Family):
    """The defaults suit a generalised linear model with its canonical link."""

    units = 0

    def response_scale(self, loss: float, width: int = 1) -> float:
        return 1.0

    def observations(self, sample: Sample) -> float:
        """A weight counts the observations that its row stands for."""
        total = sample.total_weight
        return float(round(total)) if total > 0.5 and are_whole(np.array(total)) else total

    def has_fractional_counts(self, sample: Sample) -> bool:
        return not are_whole(sample.weight_scale * sample.weights)

    def setup(self, sample: Sample, intercept: bool, tau: float | None) -> Setup:
        y_offset = self._null_intercept(sample) if intercept else 0.0
        size = float(np.sqrt(sample.norm_weights @ sample.y**2))
        return Setup(
            self.loss_of(sample, tau), sample.offset + y_offset, y_offset, sample.y, rounding(size, 0)
        )

    def _null_intercept(self, sample: Sample) -> float:
        """Exact without an offset, and otherwise a start. Zero if there is no finite one."""
        raise NotImplementedError

    def variances(self, path: Path, sample: Sample) -> Floats:
        return np.full((len(path), *sample.y.shape[1:]), np.nan)


class Binomial(Likelihood):
    noun = "logistic regression"
    separation_noun = "the classes"
    ratio = "odds_ratio"
    response_kind = "binary"
    measures = ("deviance", "mse", "mae", "class", "auc")
    solvers = ("auto", "picasso", "scope")

    def loss(self, y: Floats, norm_weights: Floats, tau: float | None) -> base.Loss:
        return glm.BinomialLoss(y, norm_weights)

    def _null_intercept(self, sample: Sample) -> float:
        mean = sample.norm_weights @ sample.y
        return float(special.logit(mean) - sample.norm_weights @ sample.offset) if 0 < mean < 1 else 0.0

    def mean(self, eta: Floats) -> Floats:
        return special.expit(eta)

    def curvature(self, sample: Sample) -> float:
        mean = float(sample.norm_weights @ sample.y)
        return mean * (1 - mean) or 1.0

    def row_deviances(self, test: Sample, eta: Floats, tau: float | None) -> Floats:
        y = test.y[:, None]
        return np.asarray(2 * (np.logaddexp(0, eta) - y * eta - special.entr(y) - special.entr(1 - y)))

    def saturated_loss(self, sample: Sample) -> float:
        return float(sample.norm_weights @ (special.entr(sample.y) + special.entr(1 - sample.y)))

    def boundary(self, y: Floats) -> Floats:
        return np.asarray((y == 1).astype(float) - (y == 0))


def _poisson_at_perfect_fit(y: Floats) -> Floats:
    """Minus the log of the chance of each count, when that count is the mean."""
    return np.asarray(y + special.entr(y) + special.gammaln(y + 1))


class Poisson(Likelihood):
    noun = "Poisson regression"
    separation_noun = "zero counts from the rest"
    ratio = "rate_ratio"
    solvers = ("auto", "scope")

    def loss(self, y: Floats, norm_weights: Floats, tau: float | None) -> base.Loss:
        return glm.PoissonLoss(y, norm_weights)

    def _null_intercept(self, sample: Sample) -> float:
        mean = sample.norm_weights @ sample.y
        return (
            float(np.log(mean) - special.logsumexp(sample.offset, b=sample.norm_weights)) if mean > 0 else 0.0
        )

    def mean(self, eta: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(eta)

    def curvature(self, sample: Sample) -> float:
        return float(sample.norm_weights @ sample.y) or 1.0

    def saturated_loss(self, sample: Sample) -> float:
        return float(sample.norm_weights @ _poisson_at_perfect_fit(sample.y))

    @staticmethod
    def _counts_behind_rates(sample: Sample) -> Floats | None:
        """Each row's count, if y is a rate and the weights are its exposures."""
        counts = sample.y * sample.weights * sample.weight_scale
        return counts if are_whole(counts) and not are_whole(sample.y) else None

    def observations(self, sample: Sample) -> float:
        """An exposure has units, so a row with a rate is one observation, as it is with an offset."""
        return super().observations(sample) if self._counts_behind_rates(sample) is None else sample.n

    def has_fractional_counts(self, sample: Sample) -> bool:
        return self._counts_behind_rates(sample) is None and super().has_fractional_counts(sample)

    def likelihoods(self, path: Path, sample: Sample) -> Floats:
        counts = self._counts_behind_rates(sample)
        if counts is None:
            return super().likelihoods(path, sample)
        return np.asarray(
            path.losses * sample.total_weight / sample.n + _poisson_at_perfect_fit(counts).mean()
        )

    def row_deviances(self, test: Sample, eta: Floats, tau: float | None) -> Floats:
        y = test.y[:, None]
        return np.asarray(2 * (self.mean(eta) - y * eta - y - special.entr(y)))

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
    separation_noun = "the classes"
    response_kind = "classes"
    measures = ("deviance", "mse", "mae", "class")
    solvers = ("auto",)

    def loss(self, y: Floats, norm_weights: Floats, tau: float | None) -> base.Loss:
        return multi_output.MultinomialLoss(self.strata(y), norm_weights, y.shape[1])

    def setup(self, sample: Sample, intercept: bool, tau: float | None) -> Setup:
        y_offset = np.log(sample.norm_weights @ sample.y) * intercept
        y_offset -= y_offset.mean()
        loss = self.loss(sample.y, sample.norm_weights, tau)
        return Setup(loss, np.repeat(y_offset, sample.n), y_offset, sample.y, rounding(1, 0))

    def mean(self, eta: Floats) -> Floats:
        return special.softmax(eta, axis=-1)

    def curvature(self, sample: Sample) -> float:
        means = sample.norm_weights @ sample.y
        return float(np.mean(means * (1 - means)))

    def row_deviances(self, test: Sample, eta: Floats, tau: float | None) -> Floats:
        return np.asarray(-2 * (special.log_softmax(eta, axis=-1) * test.y[:, None]).sum(axis=-1))

    def strata(self, y: Floats) -> Floats:
        return np.asarray(np.argmax(y, axis=1), dtype=float)

    def rarest(self, y: Floats) -> int:
        return int(y.sum(axis=0).min())


class Cox(Likelihood):
    """y is 1 for an event and 0 for censoring, at the sample's `times`."""

    noun = "Cox regression"
    separation_noun = "the earlier events from the rest"
    ratio = "hazard_ratio"
    response_kind = "survival"
    measures = ("deviance", "concordance")
    solvers = ("auto", "scope")

    @staticmethod
    def partial_likelihood(sample: Sample) -> cox.CoxLoss:
        assert sample.times is not None
        return cox.CoxLoss(sample.y, sample.norm_weights, *sample.times.T)

    def loss_of(self, sample: Sample, tau: float | None) -> base.Loss:
        return self.partial_likelihood(sample)

    def _null_intercept(self, sample: Sample) -> float:
        return 0.0

    def mean(self, eta: Floats) -> Floats:
        """The relative risk."""
        with np.errstate(over="ignore"):
            return np.exp(eta)

    def curvature(self, sample: Sample) -> float:
        return float(sample.norm_weights @ sample.y)

    def saturated_loss(self, sample: Sample) -> float:
        # The documented weights sum to n, and the core's to one.
        return float(
            self.partial_likelihood(sample).infimum + sample.norm_weights @ sample.y * np.log(sample.n)
        )

    def likelihoods(self, path: Path, sample: Sample) -> Floats:
        # The risk sets hold the user's weights, where those of the documented loss sum to n.
        rescaling = sample.norm_weights @ sample.y * np.log(self.observations(sample) / sample.n)
        return np.asarray(super().likelihoods(path, sample) + rescaling)

    def row_deviances(self, test: Sample, eta: Floats, tau: float | None) -> None:
        return None

    def strata(self, y: Floats) -> Floats:
        return y

    def rarest(self, y: Floats) -> int:
        return int(y.sum())

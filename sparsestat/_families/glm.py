"""The generalised linear models, and what all the likelihoods without a dispersion share."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from scipy import special

from .._core.losses.base import Loss
from .._core.losses.glm import BinomialLoss, PoissonLoss
from .._design.sample import Sample
from .._types import Floats
from .base import Family, Predictors, RefitData, Setup, rounding


def _are_whole(values: Floats) -> bool:
    """Up to the rounding of a division and a product."""
    return bool((np.abs(values - np.round(values)) <= 1e-9 * np.abs(values)).all())


class Likelihood(Family):
    """Half the mean deviance. A weight counts the observations that its row stands for."""

    units = 0
    has_dispersion = False

    def setup(self, sample: Sample, intercept: bool, has_blocks: bool) -> Setup:
        y_offset = self.null_intercept(sample) if intercept else 0.0
        size = float(np.sqrt(sample.norm_weights @ sample.y**2))
        return Setup(self.loss(sample), sample.offset + y_offset, y_offset, sample.y, rounding(size, 0))

    def null_intercept(self, sample: Sample) -> float:
        """A start for the intercept. Zero will do, and is used if there is no finite one."""
        return 0.0

    def response_scale(self, loss: float, width: int = 1) -> float:
        return 1.0

    def observations(self, sample: Sample) -> float:
        total = sample.total_weight
        return float(round(total)) if total > 0.5 and _are_whole(np.array(total)) else total

    def has_fractional_counts(self, sample: Sample) -> bool:
        return not _are_whole(sample.weight_scale * sample.weights)

    def variances(self, losses: Floats, sample: Sample, eta: Predictors) -> Floats:
        return np.full((len(losses), *sample.y.shape[1:]), np.nan)


class _Glm(Likelihood):
    has_variance_formula = True
    statsmodels_family: ClassVar[str]

    @abstractmethod
    def events(self, sample: Sample) -> float: ...

    def obstacle_to_refit(self, weighted: bool) -> None:
        return None

    def refit(self, data: RefitData) -> Any:
        from statsmodels.genmod import families
        from statsmodels.genmod.generalized_linear_model import GLM

        distribution = getattr(families, self.statsmodels_family)()
        model = GLM(data.y, data.X, distribution, offset=data.offset, var_weights=data.weights)
        return model.fit(cov_type=data.covariance)


class Binomial(_Glm):
    noun = "logistic regression"
    response_kind = "binary"
    solvers = ("auto", "picasso", "scope")
    measures = ("deviance", "mse", "mae", "class", "auc")
    separation_noun = "the classes"
    scarce_noun = "rows of the rarer class"
    ratio = "odds_ratio"
    statsmodels_family = "Binomial"

    def loss(self, sample: Sample) -> Loss:
        return BinomialLoss(sample.y, sample.norm_weights)

    def null_intercept(self, sample: Sample) -> float:
        mean = sample.norm_weights @ sample.y
        return float(special.logit(mean) - sample.norm_weights @ sample.offset) if 0 < mean < 1 else 0.0

    def mean(self, eta: Floats) -> Floats:
        return special.expit(eta)

    def curvature(self, sample: Sample) -> float:
        mean = float(sample.norm_weights @ sample.y)
        return mean * (1 - mean) or 1.0

    def saturated_loss(self, sample: Sample) -> float:
        return float(sample.norm_weights @ (special.entr(sample.y) + special.entr(1 - sample.y)))

    def boundary(self, y: Floats) -> Floats:
        return np.asarray((y == 1).astype(float) - (y == 0))

    def errors(self, measure: str, test: Sample, eta: Floats) -> Floats:
        if measure != "auc":
            return super().errors(measure, test, eta)
        events, others = test.norm_weights * test.y, test.norm_weights * (1 - test.y)
        return np.array([_auc(column, events, others) for column in eta.T])

    def row_errors(self, measure: str, test: Sample, eta: Floats) -> Floats | None:
        if measure == "class":
            return np.where(eta > 0, 1 - test.y[:, None], test.y[:, None])
        return None if measure == "auc" else super().row_errors(measure, test, eta)

    def row_deviances(self, test: Sample, eta: Floats) -> Floats:
        y = test.y[:, None]
        return np.asarray(2 * (np.logaddexp(0, eta) - y * eta - special.entr(y) - special.entr(1 - y)))

    def obstacle_to_measure(self, measure: str, test: Sample) -> str | None:
        return "both classes" if measure == "auc" and self.rarest(test.y) == 0 else None

    def events(self, sample: Sample) -> float:
        mean = float(sample.norm_weights @ sample.y)
        return sample.total_weight * min(mean, 1 - mean)


def _auc(eta: Floats, events: Floats, others: Floats) -> float:
    """The chance that an event ranks above a non-event, with a tie counting half."""
    ranks = np.unique(eta, return_inverse=True)[1]
    events_at, others_at = np.bincount(ranks, events), np.bincount(ranks, others)
    return float(events_at @ (np.cumsum(others_at) - others_at / 2) / (events.sum() * others.sum()))


def _poisson_at_perfect_fit(y: Floats) -> Floats:
    """Minus the log of the chance of each count, when that count is the mean."""
    return np.asarray(y + special.entr(y) + special.gammaln(y + 1))


def _counts_behind_rates(sample: Sample) -> Floats | None:
    """Each row's count, if y is a rate and the weights are its exposures."""
    counts = sample.y * sample.weights * sample.weight_scale
    return counts if _are_whole(counts) and not _are_whole(sample.y) else None


class Poisson(_Glm):
    noun = "Poisson regression"
    is_non_negative = True
    solvers = ("auto", "scope")
    separation_noun = "zero counts from the rest"
    scarce_noun = "rows with a positive count"
    ratio = "rate_ratio"
    statsmodels_family = "Poisson"

    def loss(self, sample: Sample) -> Loss:
        return PoissonLoss(sample.y, sample.norm_weights)

    def null_intercept(self, sample: Sample) -> float:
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

    def observations(self, sample: Sample) -> float:
        """An exposure has units, so a row with a rate is one observation, as it is with an offset."""
        return super().observations(sample) if _counts_behind_rates(sample) is None else sample.n

    def has_fractional_counts(self, sample: Sample) -> bool:
        return _counts_behind_rates(sample) is None and super().has_fractional_counts(sample)

    def likelihoods(self, losses: Floats, sample: Sample) -> Floats:
        counts = _counts_behind_rates(sample)
        if counts is None:
            return super().likelihoods(losses, sample)
        return np.asarray(losses * sample.total_weight / sample.n + _poisson_at_perfect_fit(counts).mean())

    def check(self, y: Floats, name: str) -> None:
        if y.min() < 0:
            raise ValueError(
                f"For family='poisson', {name!r} must not be negative; its smallest value is {y.min():g}. "
                "Correct it, or use another family."
            )

    def boundary(self, y: Floats) -> Floats:
        return np.where(y == 0, -1.0, 0.0)

    def row_deviances(self, test: Sample, eta: Floats) -> Floats:
        y = test.y[:, None]
        return np.asarray(2 * (self.mean(eta) - y * eta - y - special.entr(y)))

    def events(self, sample: Sample) -> float:
        return sample.total_weight * float(sample.norm_weights @ sample.y)


BINOMIAL = Binomial("binomial")

"""The binomial family, whose y is a proportion, with each of its links."""

from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy import special

from .._base.types import Floats
from .._core.losses.base import Loss
from .._core.losses.glm import BinomialLoss
from .._core.losses.links import CloglogLoss, ProbitLoss
from .._design.sample import Sample
from .base import Family, Wording
from .calibration import intercept_measure, slope_measure
from .glm import Glm, are_whole
from .measures import Measure, area_under_roc, by_name, likeliest, misclassification
from .parts import LogLikelihood, RefitData, Separation, Variant


def _boundary(y: Floats) -> Floats:
    return np.asarray((y == 1).astype(float) - (y == 0))


class Binomial(Glm):
    wording = Wording(
        "logistic regression",
        "odds_ratio",
        scarce="rows of the rarer class",
        overdispersion_remedy="family='quasibinomial'",
    )
    response_kind = "binary"
    variant = Variant("link", ("logit", "probit", "cloglog"), "logit (the default), probit or cloglog")
    solvers: ClassVar[tuple[str, ...]] = ("auto", "picasso", "scope")
    separation = Separation("the classes", _boundary)
    statsmodels_link: ClassVar[str] = "Logit"

    @property
    def likelihood(self) -> LogLikelihood | None:
        plain = super().likelihood
        return plain and plain._replace(constant=self._likelihood_constant)

    @property
    def measures(self) -> dict[str, Measure]:
        return super().measures | by_name(
            misclassification(self._mistakes),
            Measure.ranking("auc", "AUC", _aucs, obstacle=self._obstacle_to_auc),
            Measure.mean_of("brier", "Brier score", self._row_briers),
            slope_measure(BINOMIAL.loss, self._log_odds, has_intercept=True),
            intercept_measure(BINOMIAL.loss, self._log_odds),
        )

    def with_word(self, word: str | None) -> Family:
        return _LINKS[word or "logit"](self.name, word=None if word == "logit" else word)

    def _link(self, mean: float) -> float:
        return float(special.logit(mean))

    def _log_chances(self, eta: Floats) -> tuple[Floats, Floats]:
        """Of an event, and of none."""
        return special.log_expit(eta), special.log_expit(-eta)

    def _log_slope(self, eta: Floats) -> Floats:
        """Of the mean in eta."""
        return np.asarray(sum(self._log_chances(eta)))

    def _unit_information(self, eta: Floats) -> Floats:
        return np.asarray(np.exp(2 * self._log_slope(eta) - sum(self._log_chances(eta))))

    def _information(self, sample: Sample, eta: Floats) -> Floats:
        return sample.norm_weights * self._unit_information(eta)

    def _distribution(self, families: Any) -> Any:
        return families.Binomial(getattr(families.links, self.statsmodels_link)())

    def variance(self, eta: Floats) -> Floats:
        return np.asarray(np.exp(sum(self._log_chances(eta))))

    def pearson_rows(self, sample: Sample) -> float:
        """Outcomes that are all 0 or 1 have the variance that their mean gives them."""
        return sample.n_obs if self.estimates_dispersion or (_boundary(sample.y) == 0).any() else 0

    def loss(self, sample: Sample) -> Loss:
        return BinomialLoss(sample.y, sample.norm_weights)

    def null_intercept(self, sample: Sample) -> float:
        mean = float(sample.norm_weights @ sample.y)
        return float(self._link(mean) - sample.norm_weights @ sample.offset) if 0 < mean < 1 else 0.0

    def mean(self, eta: Floats) -> Floats:
        return special.expit(eta)

    def curvature(self, sample: Sample) -> float:
        mean = float(sample.norm_weights @ sample.y)
        return mean * (1 - mean) or 1.0

    def saturated_loss(self, sample: Sample) -> float:
        return float(sample.norm_weights @ (special.entr(sample.y) + special.entr(1 - sample.y)))

    def _likelihood_constant(self, sample: Sample, trials: Floats | None) -> float:
        """The logs of the binomial coefficients. A proportion's weight is its number of trials."""
        weights = sample.weight_scale * sample.weights
        trials = weights if trials is None else trials
        events = trials * sample.y
        if not are_whole(events) or _boundary(sample.y).all():
            return 0.0
        return (
            float(weights / trials @ (-special.betaln(events + 1, trials - events + 1) - np.log1p(trials)))
            / sample.n_tables
        )

    def _refit(self, data: RefitData) -> Any:
        results = super()._refit(data)
        if data.likelihood_constant:  # statsmodels would take each proportion for a single trial
            results.model.family.loglike = partial(_log_likelihood, data.likelihood_constant)
        return results

    def is_discrete(self, sample: Sample) -> bool:
        return bool(np.mean(_boundary(sample.y) != 0) > 0.5)

    def _mistakes(self, test: Sample, eta: Floats) -> Floats:
        return np.where(likeliest(self.mean(eta)), 1 - test.y[:, None], test.y[:, None])

    def _row_briers(self, test: Sample, eta: Floats) -> Floats:
        """A proportion stands for its trials, each of which is 0 or 1."""
        y, chances = test.y[:, None], self.mean(eta)
        return y * (1 - chances) ** 2 + (1 - y) * chances**2

    def _log_odds(self, test: Sample, eta: Floats) -> Floats:
        return np.asarray(np.subtract(*self._log_chances(eta)))

    def _obstacle_to_auc(self, test: Sample) -> str | None:
        return "both classes" if self.rarest(test.y) == 0 else None

    def _row_deviances(self, test: Sample, eta: Floats) -> Floats:
        y, (event, other) = test.y[:, None], self._log_chances(eta)
        return np.asarray(-2 * (y * event + (1 - y) * other + special.entr(y) + special.entr(1 - y)))

    def _events(self, sample: Sample) -> float:
        mean = float(sample.norm_weights @ sample.y)
        return sample.total_weight * min(mean, 1 - mean)


def _log_likelihood(
    constant: float,
    endog: Floats,
    mu: Floats,
    var_weights: Any = 1.0,
    freq_weights: Any = 1.0,
    scale: float = 1.0,
) -> float:
    """With the arguments of statsmodels' `Family.loglike`."""
    rows = special.xlogy(endog, mu) + special.xlog1py(1 - endog, -mu)
    return constant + float(np.sum(var_weights * freq_weights * rows))


def _aucs(test: Sample, eta: Floats) -> Floats:
    events, others = test.norm_weights * test.y, test.norm_weights * (1 - test.y)
    return np.array([area_under_roc(column, events, others) for column in eta.T])


class _OtherLink(Binomial):
    solvers = ("auto", "scope")
    _is_canonical = False

    def curvature(self, sample: Sample) -> float:
        mean = float(sample.norm_weights @ sample.y)
        return float(self._unit_information(np.array(self._link(mean)))) if 0 < mean < 1 else 1.0


class _Probit(_OtherLink):
    wording = Binomial.wording._replace(noun="probit regression", ratio="")
    statsmodels_link = "Probit"

    def loss(self, sample: Sample) -> Loss:
        return ProbitLoss(sample.y, sample.norm_weights)

    def mean(self, eta: Floats) -> Floats:
        return special.ndtr(eta)

    def _link(self, mean: float) -> float:
        return float(special.ndtri(mean))

    def _log_chances(self, eta: Floats) -> tuple[Floats, Floats]:
        return special.log_ndtr(eta), special.log_ndtr(-eta)

    def _log_slope(self, eta: Floats) -> Floats:
        return np.asarray(-(eta**2 + np.log(2 * np.pi)) / 2)


class _Cloglog(_OtherLink):
    wording = Binomial.wording._replace(noun="complementary log-log regression", ratio="hazard_ratio")
    statsmodels_link = "CLogLog"

    def loss(self, sample: Sample) -> Loss:
        return CloglogLoss(sample.y, sample.norm_weights)

    def mean(self, eta: Floats) -> Floats:
        return -np.expm1(-_rate(eta))

    def _link(self, mean: float) -> float:
        return float(np.log(-np.log1p(-mean)))

    def _log_chances(self, eta: Floats) -> tuple[Floats, Floats]:
        return np.where(eta < -40, eta, np.log(self.mean(np.maximum(eta, -40)))), -_rate(eta)

    def _log_slope(self, eta: Floats) -> Floats:
        return np.minimum(eta, 700) - _rate(eta)


def _rate(eta: Floats) -> Floats:
    return np.exp(np.minimum(eta, 700))


_LINKS = {"logit": Binomial, "probit": _Probit, "cloglog": _Cloglog}
BINOMIAL = Binomial("binomial")

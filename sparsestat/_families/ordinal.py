"""The proportional odds model, whose y is the position of a level: logit P(y <= k) = threshold[k] - eta."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from .._base.types import Floats, Indices
from .._core.losses.ordinal import OrdinalLoss
from .._design.sample import Sample
from .assumptions import odds as proportional_odds
from .base import Wording, with_thresholds
from .glm import ClassLikelihood
from .measures import Measure, Score, by_name
from .parts import Assumption, Inference, Refit, RefitData, Separation

_RowErrors = Callable[[Floats, Indices], Floats]  # from the thresholds less eta, and the level seen


class Ordinal(ClassLikelihood):
    wording = Wording("ordinal regression", "odds_ratio", scarce="rows outside the commonest level")
    response_kind = "ordered"
    absorbs_intercept = True
    solvers = ("auto", "scope")
    separation = Separation("the lower levels from the higher")

    @property
    def thresholds(self) -> Score:
        return self._best_thresholds

    @property
    def inference(self) -> Inference:
        return Inference(self._events)

    @property
    def assumption(self) -> Assumption:
        return Assumption(
            "proportional odds", "The multinomial family does not need them.", proportional_odds.departures
        )

    @property
    def refit(self) -> Refit:
        return Refit("OrderedModel", _refit)

    @property
    def measures(self) -> dict[str, Measure]:
        def measure(name: str, title: str, errors: _RowErrors, is_smooth: bool = True) -> Measure:
            values, beside = partial(self._errors, errors), partial(self._errors_beside, errors)
            return Measure(name, title, values, beside=beside, is_smooth=is_smooth)

        return by_name(
            measure("deviance", "deviance", _deviances),
            measure("mse", "mean squared error", partial(_gaps, 2)),
            measure("mae", "mean absolute error", partial(_gaps, 1)),
            measure("class", "misclassification rate", _mistakes, is_smooth=False),
        )

    def loss(self, sample: Sample) -> OrdinalLoss:
        return OrdinalLoss(sample.y, sample.norm_weights)

    def _score_size(self, sample: Sample) -> float:
        return 1.0

    def _best_thresholds(self, sample: Sample, eta: Floats) -> Floats:
        # The columns are not centred here, and the search starts from thresholds that suit centred ones.
        loss, centers = self.loss(sample), sample.norm_weights @ eta
        centred = np.ascontiguousarray((eta - centers).T)
        return np.asarray(np.array(list(map(loss.best_thresholds, centred))) + centers[:, None])

    def mean(self, eta: Floats) -> Floats:
        return np.exp(_log_chances(eta))

    def link_of_chances(self, chances: Floats) -> Floats:
        lower, higher = np.cumsum(chances, axis=-1), np.cumsum(chances[..., ::-1], axis=-1)[..., ::-1]
        return np.log(lower[..., :-1]) - np.log(higher[..., 1:])

    def residuals(self, sample: Sample, eta: Floats) -> Floats:
        return np.asarray((sample.y[:, None] == np.arange(eta.shape[-1] + 1)) - self.mean(eta))

    def deviance_residuals(self, sample: Sample, eta: Floats) -> Floats:
        """Positive where a lower level was likelier than a higher one."""
        logs, sides = _log_chances(eta), np.sign(sample.y[:, None] - np.arange(eta.shape[-1] + 1))
        sizes = sample.times_root_weights(np.sqrt(_deviances(eta, sample.y.astype(np.intp))))
        return np.asarray(np.copysign(sizes, (sides * np.exp(logs)).sum(axis=1)))

    def _shares(self, sample: Sample) -> Floats:
        return np.asarray(np.bincount(sample.y.astype(np.intp), sample.norm_weights), dtype=float)

    def curvature(self, sample: Sample) -> float:
        return float(1 - (self._shares(sample) ** 3).sum()) / 3 or 1.0

    def strata(self, y: Floats) -> Floats:
        return y

    def rarest(self, y: Floats) -> int:
        return len(y) - int(np.bincount(y.astype(np.intp)).max())

    def _events(self, sample: Sample) -> float:
        return sample.total_weight * float(1 - self._shares(sample).max())

    def _errors(self, errors: _RowErrors, test: Sample, eta: Floats) -> Floats:
        by_point, seen = np.moveaxis(eta, 1, 0), test.y.astype(np.intp)
        return np.array([test.norm_weights @ errors(odds, seen) for odds in by_point])

    def _errors_beside(self, errors: _RowErrors, both: Sample, n_trained: int, eta: Floats) -> Floats:
        """A level that the training rows lack is scored as the nearest one that they have."""
        trained, test = both.take(np.arange(n_trained)), both.take(np.arange(n_trained, both.n))
        seen = np.abs(test.y[:, None] - np.unique(trained.y)).argmin(axis=1)
        by_point = map(with_thresholds, eta[n_trained:].T, self._best_thresholds(trained, eta[:n_trained]))
        return np.array([test.norm_weights @ errors(odds, seen) for odds in by_point])


def _log_chance_between(below: Floats, above: Floats) -> Floats:
    """Of a level, from its two thresholds less eta. An infinite eta puts both at one end."""
    with np.errstate(divide="ignore", invalid="ignore"):
        width = np.where(np.isinf(above), np.inf, above - below)
        return np.asarray(special.log_expit(above) + special.log_expit(-below) + np.log(-np.expm1(-width)))


def _log_chances(odds: Floats) -> Floats:
    end = np.full((*odds.shape[:-1], 1), np.inf)
    return _log_chance_between(np.append(-end, odds, axis=-1), np.append(odds, end, axis=-1))


def _deviances(odds: Floats, seen: Indices) -> Floats:
    rows, highest = np.arange(len(seen)), odds.shape[1]
    if highest == 0:  # the only level is certain
        return np.zeros(len(seen))
    below = np.where(seen > 0, odds[rows, seen - 1], -np.inf)
    above = np.where(seen < highest, odds[rows, np.minimum(seen, highest - 1)], np.inf)
    return np.asarray(-2 * _log_chance_between(below, above))


def _mistakes(odds: Floats, seen: Indices) -> Floats:
    return np.asarray(_log_chances(odds).argmax(axis=1) != seen, dtype=float)


def _gaps(power: int, odds: Floats, seen: Indices) -> Floats:
    gaps = np.abs((seen[:, None] == np.arange(odds.shape[1] + 1)) - np.exp(_log_chances(odds)))
    return np.asarray((gaps**power).sum(axis=1))


def _refit(data: RefitData) -> Any:
    from .refits.ordinal import ProportionalOdds

    model = ProportionalOdds(data.y, data.X, data.offset, data.weights)
    results = model.fit(method="newton", maxiter=200, ridge_factor=0, disp=False, **data.covariance_options)
    results._results._cache["llnull"] = model.null_likelihood()  # its own ignores the weights
    return results

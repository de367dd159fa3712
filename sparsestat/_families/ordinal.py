"""The proportional odds model, whose y is the position of a level: logit P(y <= k) = threshold[k] - eta."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from .._base.types import Floats, Indices
from .._core.losses.ordinal import OrdinalLoss
from .._design.sample import Sample
from .base import Wording, with_thresholds
from .glm import ClassLikelihood
from .measures import Measure, Score, by_name
from .parts import Inference, Refit, RefitData, Separation

_RowErrors = Callable[[Floats, Indices], Floats]  # from the log chances of the levels, and the level seen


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

    def _log_chances(self, odds: Floats) -> Floats:
        logs = np.zeros((*odds.shape[:-1], odds.shape[-1] + 1))
        logs[..., :-1] += special.log_expit(odds)
        logs[..., 1:] += special.log_expit(-odds)
        with np.errstate(divide="ignore", invalid="ignore"):
            logs[..., 1:-1] += np.log(-np.expm1(-np.diff(odds)))
        return logs

    def mean(self, eta: Floats) -> Floats:
        return np.exp(self._log_chances(eta))

    def residuals(self, sample: Sample, eta: Floats) -> Floats:
        return np.asarray((sample.y[:, None] == np.arange(eta.shape[-1] + 1)) - self.mean(eta))

    def deviance_residuals(self, sample: Sample, eta: Floats) -> Floats:
        """Positive where a lower level was likelier than a higher one."""
        logs, sides = self._log_chances(eta), np.sign(sample.y[:, None] - np.arange(eta.shape[-1] + 1))
        sizes = sample.times_root_weights(np.sqrt(_deviances(logs, sample.y.astype(np.intp))))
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
        by_point, seen = np.moveaxis(self._log_chances(eta), 1, 0), test.y.astype(np.intp)
        return np.array([test.norm_weights @ errors(logs, seen) for logs in by_point])

    def _errors_beside(self, errors: _RowErrors, both: Sample, n_trained: int, eta: Floats) -> Floats:
        """A level that the training rows lack is scored as the nearest one that they have."""
        trained, test = both.take(np.arange(n_trained)), both.take(np.arange(n_trained, both.n))
        seen = np.abs(test.y[:, None] - np.unique(trained.y)).argmin(axis=1)
        by_point = map(with_thresholds, eta[n_trained:].T, self._best_thresholds(trained, eta[:n_trained]))
        return np.array([test.norm_weights @ errors(self._log_chances(odds), seen) for odds in by_point])


def _deviances(logs: Floats, seen: Indices) -> Floats:
    return np.asarray(-2 * logs[np.arange(len(seen)), seen])


def _mistakes(logs: Floats, seen: Indices) -> Floats:
    return np.asarray(logs.argmax(axis=1) != seen, dtype=float)


def _gaps(power: int, logs: Floats, seen: Indices) -> Floats:
    gaps = np.abs((seen[:, None] == np.arange(logs.shape[1])) - np.exp(logs))
    return np.asarray((gaps**power).sum(axis=1))


def _refit(data: RefitData) -> Any:
    from .refits.ordinal import ProportionalOdds

    model = ProportionalOdds(data.y, data.X, data.offset, data.weights)
    return model.fit(method="newton", maxiter=200, ridge_factor=0, disp=False, **data.covariance_options)

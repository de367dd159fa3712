"""The proportional odds model, whose y is the position of a level: logit P(y <= k) = threshold[k] - eta."""

from typing import Any

import numpy as np
from scipy import special

from .._base.types import Floats, Indices
from .._core.losses.ordinal import OrdinalLoss
from .._design.sample import Sample
from .base import RefitData
from .glm import ClassLikelihood


class Ordinal(ClassLikelihood):
    noun = "ordinal regression"
    response_kind = "ordered"
    absorbs_intercept = has_thresholds = has_variance_formula = True
    solvers = ("auto", "scope")
    measures = ("deviance", "mse", "mae", "class")
    separation_noun = "the lower levels from the higher"
    scarce_noun = "rows outside the commonest level"
    ratio = "odds_ratio"

    def loss(self, sample: Sample) -> OrdinalLoss:
        return OrdinalLoss(sample.y, sample.norm_weights)

    def _score_size(self, sample: Sample) -> float:
        return 1.0

    def thresholds(self, sample: Sample, eta: Floats) -> Floats:
        # The columns are not centred here, and the search starts from thresholds that suit centred ones.
        loss, centers = self.loss(sample), sample.norm_weights @ eta
        centred = np.ascontiguousarray((eta - centers).T)
        return np.asarray(np.array(list(map(loss.best_thresholds, centred))) + centers[:, None])

    def with_thresholds(self, eta: Floats, thresholds: Floats | None) -> Floats:
        """The log odds of each level or a lower one, along a new last axis."""
        assert thresholds is not None
        return thresholds - eta[..., None]

    def _log_chances(self, odds: Floats) -> Floats:
        logs = np.zeros((*odds.shape[:-1], odds.shape[-1] + 1))
        logs[..., :-1] += special.log_expit(odds)
        logs[..., 1:] += special.log_expit(-odds)
        with np.errstate(divide="ignore", invalid="ignore"):
            logs[..., 1:-1] += np.log(-np.expm1(-np.diff(odds)))
        return logs

    def mean(self, eta: Floats) -> Floats:
        return np.exp(self._log_chances(eta))

    def likeliest(self, eta: Floats) -> Indices:
        return np.asarray(self._log_chances(eta).argmax(axis=-1))

    def residuals(self, sample: Sample, eta: Floats) -> Floats:
        return np.asarray((sample.y[:, None] == np.arange(eta.shape[-1] + 1)) - self.mean(eta))

    def deviance_residuals(self, sample: Sample, eta: Floats) -> Floats:
        """Positive where a lower level was likelier than a higher one."""
        logs, sides = self._log_chances(eta), np.sign(sample.y[:, None] - np.arange(eta.shape[-1] + 1))
        sizes = sample.times_root_weights(np.sqrt(_errors("deviance", logs, sample.y.astype(np.intp))))
        return np.asarray(np.copysign(sizes, (sides * np.exp(logs)).sum(axis=1)))

    def _shares(self, sample: Sample) -> Floats:
        return np.asarray(np.bincount(sample.y.astype(np.intp), sample.norm_weights), dtype=float)

    def curvature(self, sample: Sample) -> float:
        return float(1 - (self._shares(sample) ** 3).sum()) / 3 or 1.0

    def strata(self, y: Floats) -> Floats:
        return y

    def rarest(self, y: Floats) -> int:
        return len(y) - int(np.bincount(y.astype(np.intp)).max())

    def events(self, sample: Sample) -> float:
        return sample.total_weight * float(1 - self._shares(sample).max())

    def errors(self, measure: str, test: Sample, eta: Floats) -> Floats:
        """`eta` comes with its thresholds."""
        by_point, seen = np.moveaxis(self._log_chances(eta), 1, 0), test.y.astype(np.intp)
        return np.array([test.norm_weights @ _errors(measure, logs, seen) for logs in by_point])

    def row_errors(self, measure: str, test: Sample, eta: Floats) -> None:
        return None

    def needs_training_rows(self, measure: str) -> bool:
        return True

    def errors_beside(self, measure: str, both: Sample, n_trained: int, eta: Floats) -> Floats:
        """A level that the training rows lack is scored as the nearest one that they have."""
        trained, test = both.take(np.arange(n_trained)), both.take(np.arange(n_trained, both.n))
        levels = np.unique(trained.y)
        seen = np.abs(test.y[:, None] - levels).argmin(axis=1)
        errors = []
        for thresholds, column in zip(
            self.thresholds(trained, eta[:n_trained]), eta[n_trained:].T, strict=True
        ):
            logs = self._log_chances(self.with_thresholds(column, thresholds))
            errors.append(test.norm_weights @ _errors(measure, logs, seen))
        return np.array(errors)

    def obstacle_to_refit(self, weighted: bool) -> None:
        return None

    def refit(self, data: RefitData) -> Any:
        from .refits.ordinal import ProportionalOdds

        model = ProportionalOdds(data.y, data.X, data.offset, data.weights)
        return model.fit(method="newton", maxiter=200, ridge_factor=0, disp=False, **data.covariance_options)


def _errors(measure: str, logs: Floats, seen: Indices) -> Floats:
    if measure == "deviance":
        return np.asarray(-2 * logs[np.arange(len(seen)), seen])
    if measure == "class":
        return np.asarray(logs.argmax(axis=1) != seen, dtype=float)
    gaps = np.abs((seen[:, None] == np.arange(logs.shape[1])) - np.exp(logs))
    return np.asarray((gaps ** (2 if measure == "mse" else 1)).sum(axis=1))

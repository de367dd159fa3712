"""Least squares, and what all the losses of residuals share."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.types import Floats
from .._core.losses.base import Loss
from .._core.losses.glm import GaussianLoss
from .._core.losses.multi_output import MultiResponseLoss
from .._core.solvers.active_set import ActiveSetNewton
from .._design.sample import Sample
from .base import Family, Predictors, Setup, Wording, rounding
from .measures import R_SQUARED, Measure, OfLoss, by_name, summed_over_outputs
from .parts import Inference, LogLikelihood, PointFit, Refit, RefitData


class ResidualFamily(Family):
    """A loss of y - eta. Weights are relative precisions, and the noise has a scale to be estimated."""

    units = 2
    has_dispersion = True

    @abstractmethod
    def loss_of_residuals(self, y: Floats, norm_weights: Floats) -> Loss: ...

    def loss(self, sample: Sample) -> Loss:
        return self.loss_of_residuals(sample.y, sample.norm_weights)

    def setup(self, sample: Sample, intercept: bool, has_blocks: bool) -> Setup:
        if sample.y.ndim == 1:
            return self._setup_one(sample, intercept)
        each = [self._setup_one(one, intercept) for one in sample.responses()]
        y, y_offsets = np.array([one.y for one in each]), np.array([one.y_offset for one in each])
        loss = MultiResponseLoss(y, sample.norm_weights, None)
        return Setup(loss, np.zeros(y.size), y_offsets, y, sum(one.rounding for one in each))

    def _setup_one(self, sample: Sample, intercept: bool) -> Setup:
        y, norm_weights = sample.y - sample.offset, sample.norm_weights
        y_offset = self._location(y, norm_weights) if intercept else 0.0
        y -= y_offset
        size = np.sqrt(norm_weights @ np.minimum(np.abs(y), self._largest_score) ** 2)
        loss = self.loss_of_residuals(y, norm_weights)
        return Setup(loss, np.zeros(sample.n), y_offset, y, rounding(size, y_offset))

    @property
    def _largest_score(self) -> float:
        return np.inf

    def _location(self, y: Floats, norm_weights: Floats) -> float:
        origin = y[np.argmax(norm_weights)]  # measured from one of its own values, a constant is exactly zero
        return float(origin + norm_weights @ (y - origin))

    def mean(self, eta: Floats) -> Floats:
        return eta

    def response_scale(self, loss: float, width: int = 1) -> float:
        return float(np.sqrt(2 * loss / width)) if self.units == 2 else loss / width

    def variances(self, losses: Floats, sample: Sample, eta: Predictors) -> Floats:
        if sample.y.ndim == 1:
            return self.deviance(losses)
        return np.asarray(np.tensordot(sample.norm_weights, (sample.y[:, None] - eta()) ** 2, 1))

    @property
    def measures(self) -> dict[str, Measure]:
        return super().measures | by_name(
            Measure.mean_of("deviance", self.wording.deviance, self._row_deviances), R_SQUARED
        )

    def _row_deviances(self, test: Sample, eta: Floats) -> Floats:
        return summed_over_outputs(self._deviances_of(eta - test.y[:, None]))

    def deviance_residuals(self, sample: Sample, eta: Floats) -> Floats:
        gaps = eta - sample.y
        return np.asarray(-np.sign(gaps) * sample.times_root_weights(np.sqrt(self._deviances_of(gaps))))

    def _deviances_of(self, gaps: Floats) -> Floats:
        """Of each value of eta - y."""
        one_row = self.loss_of_residuals(np.zeros(1), np.ones(1))
        return self.deviance(one_row.values(gaps.reshape(-1, 1))).reshape(gaps.shape)


def without_offset(data: RefitData) -> RefitData:
    return data if data.offset is None else data._replace(y=data.y - data.offset, offset=None)


def _refit_least_squares(data: RefitData) -> Any:
    from statsmodels.regression.linear_model import OLS, WLS

    y, X, weights = without_offset(data)[:3]
    return (OLS(y, X) if weights is None else WLS(y, X, weights)).fit(**data.covariance_options)


def _normal_log_likelihood(point: PointFit, n: float) -> float:
    with np.errstate(divide="ignore"):
        return float(-n / 2 * (np.log(2 * np.pi * point.variance) + 1).sum())


def _normal_constant(sample: Sample, trials: Floats | None) -> float:
    return (
        float(sample.y[0].size * np.log(sample.weights / sample.weights.mean()).sum() / 2) / sample.n_tables
    )


class Gaussian(ResidualFamily):
    wording = Wording("regression", deviance="mean squared error", sigma="Residual SD")
    is_least_squares = takes_responses = True
    solvers = ("auto", "picasso", "psna", "ilamm", "scope")
    default_solver = ActiveSetNewton
    likelihood = LogLikelihood(_normal_log_likelihood, _normal_constant)
    inference = Inference()
    refit = Refit("WLS", _refit_least_squares)

    def loss_of_residuals(self, y: Floats, norm_weights: Floats) -> Loss:
        return GaussianLoss(y, norm_weights)

    def loss(self, sample: Sample) -> Loss:
        if sample.y.ndim == 1:
            return super().loss(sample)
        return MultiResponseLoss(np.ascontiguousarray(sample.y.T), sample.norm_weights, None)

    @property
    def measures(self) -> dict[str, Measure]:
        measures, of_loss = super().measures, OfLoss(self.loss, self.deviance)
        return measures | {name: replace(measures[name], of_loss=of_loss) for name in ("deviance", "mse")}

    def _deviances_of(self, gaps: Floats) -> Floats:
        return np.asarray(gaps**2)

    def explains_variance(self, width: int) -> bool:
        return True


GAUSSIAN = Gaussian("gaussian")

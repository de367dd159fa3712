"""The families that compare residuals, and the table of all families."""

from typing import ClassVar

import numpy as np
from scipy import special

from .._core.losses import base, robust
from .._design.sample import Sample
from .._model.path import Path
from .._types import Floats
from . import scale
from .base import Family, Setup, residuals, rounding
from .glm import Binomial, Cox, Multinomial, Poisson

ZERO_RESIDUAL = 1e-7  # as a share of the null model's; below it a root loss's gradient is mostly rounding


class Lq(Family):
    """(The mean of |r|^q)^(1/q). It has the units of y, so lambda has none."""

    noun = "Lq regression"
    units = 1
    solvers: ClassVar[tuple[str, ...]] = ("auto",)

    @property
    def power(self) -> float:
        return self.setting or 2.0

    def loss(self, y: Floats, norm_weights: Floats, tau: float | None) -> base.Loss:
        size = float(norm_weights @ np.abs(y) ** self.power) ** (1 / self.power)
        typical = float(np.median(np.abs(y))) or size or 1.0
        return robust.NormLoss(y, norm_weights, self.power, typical, max(ZERO_RESIDUAL * size, 1e-150))

    def response_scale(self, loss: float, width: int = 1) -> float:
        return loss / width

    def deviance(self, loss: Floats) -> Floats:
        return np.asarray(loss**self.power)

    def row_deviances(self, test: Sample, eta: Floats, tau: float | None) -> Floats:
        return np.asarray(np.abs(test.y[:, None] - eta) ** self.power)

    def deviances(self, test: Sample, eta: Floats, tau: float | None) -> Floats:
        return np.asarray(test.norm_weights @ self.row_deviances(test, eta, tau))

    def reported_losses(self, path: Path, sample: Sample) -> Floats:
        return np.asarray(self.deviances(sample, path.linear_predictor(sample), None) ** (1 / self.power))

    def variances(self, path: Path, sample: Sample) -> Floats:
        q = self.power  # scaled to estimate the variance of normal noise
        return np.asarray(
            path.losses**2 / (2 ** (q / 2) * special.gamma((q + 1) / 2) / np.sqrt(np.pi)) ** (2 / q)
        )


class SquareRoot(Lq):
    """The core takes the root of least squares; see `RootObjective`."""

    noun = "square-root regression"
    solvers = ("auto", "pis2ta")
    loss, reported_losses, variances = Family.loss, Family.reported_losses, Family.variances


class _Resistant(Family):
    """A loss that grows linearly, so that the median is a better start than the mean."""

    def _location(self, y: Floats, norm_weights: Floats) -> float:
        return float(scale.median(y[:, None], norm_weights)[0])


class Quantile(_Resistant):
    """The check loss, or for least absolute deviations twice the median's."""

    noun = "quantile regression"
    units = 1
    solvers = ("auto",)

    @property
    def slopes(self) -> tuple[float, float]:
        """The loss per unit of a negative residual, and of a positive one."""
        return (1 - self.setting, self.setting) if self.name == "quantile" and self.setting else (1.0, 1.0)

    def loss(self, y: Floats, norm_weights: Floats, tau: float | None) -> base.Loss:
        return robust.CheckLoss(y, norm_weights, *self.slopes)

    def setup(self, sample: Sample, intercept: bool, tau: float | None) -> Setup:
        return super().setup(sample, intercept, tau)._replace(rounding=rounding(10, 0))

    def response_scale(self, loss: float, width: int = 1) -> float:
        return loss

    def deviance(self, loss: Floats) -> Floats:
        return loss

    def variances(self, path: Path, sample: Sample) -> Floats:
        below, above = self.slopes  # scaled to estimate the variance of normal noise
        density = np.exp(-(special.ndtri(above / (below + above)) ** 2) / 2) / np.sqrt(2 * np.pi)
        return np.asarray((path.losses / ((below + above) * density)) ** 2)


class Robust(_Resistant):
    solvers = ("auto", "picasso", "ilamm", "scope")
    noun = "robust regression"

    def loss(self, y: Floats, norm_weights: Floats, tau: float | None) -> base.Loss:
        return robust.HuberTypeLoss(y, norm_weights, self.name, tau or 1.0)

    def variances(self, path: Path, sample: Sample) -> Floats:
        return scale.clipped_variance(residuals(path, sample), sample.weights)


GAUSSIAN = Family("gaussian")
FAMILIES = {
    family.name: family
    for family in (
        GAUSSIAN,
        Binomial("binomial"),
        Poisson("poisson"),
        Multinomial("multinomial"),
        Cox("cox"),
        SquareRoot("sqrt"),
        Lq("lq"),
        Quantile("lad"),
        Quantile("quantile"),
        *map(Robust, robust.SHAPES),
    )
}


def with_setting(family: Family, value: float) -> Family:
    """The ends of the Lq family are other kinds of problem."""
    kind = Quantile if family.name == "quantile" or value == 1 else SquareRoot if value == 2 else Lq
    return kind(family.name, value)

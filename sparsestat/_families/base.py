"""What differs between the losses, apart from their arithmetic, which is in the core."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._core.losses import base, glm
from .._design.sample import Sample
from .._model.path import Path
from .._types import Floats


class Setup(NamedTuple):
    """The loss of offset + Z b. `y_offset` was taken out beforehand, and is owed to the intercept."""

    loss: base.Loss
    offset: Floats
    y_offset: Any  # a number, or one for each linear predictor
    y: Floats  # what the loss compares with
    rounding: float  # a gradient on a column of unit norm that is no larger than this may be zero


@dataclass(frozen=True)
class Family:
    """Least squares, and the defaults for the other families."""

    name: str
    setting: float | None = None  # q, or the quantile
    noun: ClassVar[str] = "regression"
    separation_noun: ClassVar[str] = ""  # what the variables may separate
    ratio: ClassVar[str] = ""  # what the exponential of a coefficient is
    response_kind: ClassVar[str] = "numbers"  # the kind of response; see `READERS`
    units: ClassVar[int] = 2  # the power of the response's units that the loss has
    measures: ClassVar[tuple[str, ...]] = ("deviance", "mse", "mae")
    solvers: ClassVar[tuple[str, ...]] = ("auto", "picasso", "psna", "ilamm", "scope")

    def loss(self, y: Floats, norm_weights: Floats, tau: float | None) -> base.Loss:
        """Half the mean deviance."""
        return glm.GaussianLoss(y, norm_weights)

    def loss_of(self, sample: Sample, tau: float | None) -> base.Loss:
        return self.loss(sample.y, sample.norm_weights, tau)

    def setup(self, sample: Sample, intercept: bool, tau: float | None) -> Setup:
        y, norm_weights = sample.y - sample.offset, sample.norm_weights
        y_offset = self._location(y, norm_weights) if intercept else 0.0
        y -= y_offset
        size = np.sqrt(norm_weights @ np.minimum(np.abs(y), tau or np.inf) ** 2)
        return Setup(
            self.loss(y, norm_weights, tau), np.zeros(sample.n), y_offset, y, rounding(size, y_offset)
        )

    def _location(self, y: Floats, norm_weights: Floats) -> float:
        origin = y[np.argmax(norm_weights)]  # measured from one of its own values, a constant is exactly zero
        return float(origin + norm_weights @ (y - origin))

    def mean(self, eta: Floats) -> Floats:
        return eta

    def curvature(self, sample: Sample) -> float:
        return 1.0

    def response_scale(self, loss: float, width: int = 1) -> float:
        """The size of the residuals at this loss, in the units of y. `width` counts the responses."""
        return float(np.sqrt(2 * loss / width))

    def observations(self, sample: Sample) -> float:
        """The n of the criteria. Weights are relative precisions here, so it is the number of rows."""
        return sample.n

    def has_fractional_counts(self, sample: Sample) -> bool:
        """Whether weights that are not whole numbers are being read as counts."""
        return False

    @property
    def power(self) -> float:
        """The deviance is proportional to this power of the loss."""
        return 1.0

    @property
    def label(self) -> str:
        return self.name if self.setting is None else f"{self.name} ({self.setting:g})"

    def deviance(self, loss: Floats) -> Floats:
        """The mean deviance at these values of the path's loss."""
        return 2 * loss

    def deviances(self, test: Sample, eta: Floats, tau: float | None) -> Floats:
        """The mean deviance of each column of linear predictors."""
        by_point = np.ascontiguousarray(np.moveaxis(eta, 0, -1)).reshape(eta.shape[1], -1)
        return self.deviance(self.loss_of(test, tau).values(by_point))

    def row_deviances(self, test: Sample, eta: Floats, tau: float | None) -> Floats | None:
        """What `deviances` averages, by row and column. None if the deviance is no sum over rows."""
        gaps = eta - test.y[:, None]
        one_row = self.loss(np.zeros(1), np.ones(1), tau)
        return self.deviance(one_row.values(gaps.reshape(-1, 1))).reshape(gaps.shape)

    def completed(self, path: Path, sample: Sample) -> Path:
        """With what a reported path and the criteria need, and a fold's path does not."""
        losses = self.reported_losses(path, sample)
        objectives = path.objectives + (losses - path.losses) + self.saturated_loss(sample)
        path = replace(path, losses=losses, objectives=objectives)
        return replace(
            path, likelihoods=self.likelihoods(path, sample), variances=self.variances(path, sample)
        )

    def likelihoods(self, path: Path, sample: Sample) -> Floats:
        """Minus the log-likelihood at each point, over the number of observations."""
        return path.losses + self.saturated_loss(sample)

    def reported_losses(self, path: Path, sample: Sample) -> Floats:
        """The loss at each point, without any smoothing that the core applies."""
        return path.losses

    def saturated_loss(self, sample: Sample) -> float:
        """What the documented loss has beyond the core's: its value at a perfect fit."""
        return 0.0

    def variances(self, path: Path, sample: Sample) -> Floats:
        """RSS / n at each point, or what stands in for it. NaN where the likelihood has no scale."""
        if sample.y.ndim == 1:
            return self.deviance(path.losses)
        return np.asarray(np.tensordot(sample.norm_weights, residuals(path, sample) ** 2, 1))

    def check(self, y: Floats, name: str) -> None:
        """Refuse values that the family cannot have."""

    def boundary(self, y: Floats) -> Floats | None:
        """+1 or -1 for a row that is fitted ever better as eta goes that way, else 0; None if none can be."""
        return None

    def strata(self, y: Floats) -> Floats | None:
        """A label for each kind of outcome that folds should share out evenly."""
        return self.boundary(y)

    def rarest(self, y: Floats) -> int:
        """The rows that limit what can be fitted: all, or those of the rarest outcome that is needed."""
        sides = self.boundary(y)
        return len(y) if sides is None else int(min((sides < 1).sum(), (sides > -1).sum()))


def rounding(size: float, y_offset: float) -> float:
    return 1e-13 * size + 4e-16 * abs(y_offset)


def residuals(path: Path, sample: Sample) -> Floats:
    """Indexed by row and point, and then by response if there are several."""
    return sample.y[:, None] - path.linear_predictor(sample)

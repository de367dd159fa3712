"""What differs between the losses, apart from their arithmetic, which is in the core."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from .._core import losses
from .._design.sample import Sample
from .._types import Floats
from . import robust
from .path import Path

ZERO_RESIDUAL = 1e-7  # as a share of the null model's; below it a root loss's gradient is mostly rounding


class Setup(NamedTuple):
    """The loss of offset + Z b. `level` was taken out beforehand, and is owed to the intercept."""

    loss: losses.Loss
    offset: Floats
    level: float
    y: Floats  # what the loss compares with
    rounding: float  # a pull on a column of unit norm that is no larger than this may be zero


@dataclass(frozen=True)
class Family:
    """Least squares, and the defaults for the other families."""

    name: str
    setting: float | None = None  # q, or the quantile
    noun: ClassVar[str] = "regression"
    sides: ClassVar[str] = ""  # what the variables may separate
    ratio: ClassVar[str] = ""  # what the exponential of a coefficient is
    measures: ClassVar[tuple[str, ...]] = ("deviance", "mse", "mae")
    solvers: ClassVar[tuple[str, ...]] = ("auto", "picasso", "psna", "ilamm", "scope")

    def loss(self, y: Floats, shares: Floats, tau: float | None) -> losses.Loss:
        """Half the mean deviance."""
        return losses.Gaussian(y, shares)

    def setup(self, sample: Sample, intercept: bool, tau: float | None) -> Setup:
        y, shares = sample.y - sample.offset, sample.shares
        level = self._location(y, shares) if intercept else 0.0
        y -= level
        size = np.sqrt(shares @ np.minimum(np.abs(y), tau or np.inf) ** 2)
        return Setup(self.loss(y, shares, tau), np.zeros(sample.n), level, y, rounding(size, level))

    def _location(self, y: Floats, shares: Floats) -> float:
        origin = y[np.argmax(shares)]  # measured from one of its own values, a constant is exactly zero
        return float(origin + shares @ (y - origin))

    def mean(self, eta: Floats) -> Floats:
        return eta

    def curvature(self, sample: Sample) -> float:
        return 1.0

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
        loss = self.loss(test.y, test.shares, tau)
        return self.deviance(np.array([loss.at(column)[0] for column in np.ascontiguousarray(eta.T)]))

    def saturated_loss(self, sample: Sample) -> float:
        """What the documented loss has beyond the core's: its value at a perfect fit."""
        return 0.0

    def variances(self, path: Path, sample: Sample) -> Floats:
        """RSS / n at each point, or what stands in for it. NaN where the likelihood has no scale."""
        if sample.y.ndim == 1:
            return self.deviance(path.losses)
        return np.asarray(np.tensordot(sample.shares, residuals(path, sample) ** 2, 1))

    def check(self, y: Floats, name: str) -> None:
        """Refuse values that the family cannot have."""

    def boundary(self, y: Floats) -> Floats | None:
        """+1 or -1 for a row that is fitted ever better as eta goes that way, else 0; None if none can be."""
        return None


def rounding(size: float, level: float) -> float:
    return 1e-13 * size + 4e-16 * abs(level)


class Lq(Family):
    """(The mean of |r|^q)^(1/q). It has the units of y, so lambda has none."""

    noun = "Lq regression"
    solvers: ClassVar[tuple[str, ...]] = ("auto",)

    @property
    def power(self) -> float:
        return self.setting or 2.0

    def loss(self, y: Floats, shares: Floats, tau: float | None) -> losses.Loss:
        size = float(shares @ np.abs(y) ** self.power) ** (1 / self.power)
        typical = float(np.median(np.abs(y))) or size or 1.0
        return losses.Norm(y, shares, self.power, typical, max(ZERO_RESIDUAL * size, 1e-150))

    def deviance(self, loss: Floats) -> Floats:
        return np.asarray(loss**self.power)

    def deviances(self, test: Sample, eta: Floats, tau: float | None) -> Floats:
        return np.asarray(test.shares @ np.abs(test.y[:, None] - eta) ** self.power)

    def variances(self, path: Path, sample: Sample) -> Floats:
        q = self.power  # scaled to estimate the variance of normal noise
        return np.asarray(
            path.losses**2 / (2 ** (q / 2) * special.gamma((q + 1) / 2) / np.sqrt(np.pi)) ** (2 / q)
        )


class SquareRoot(Lq):
    """The core takes the root of least squares; see `RootObjective`."""

    noun = "square-root regression"
    solvers = ("auto", "pis2ta")
    loss, variances = Family.loss, Family.variances


class Quantile(Family):
    """The check loss, or for least absolute deviations twice the median's."""

    noun = "quantile regression"
    solvers = ("auto",)

    @property
    def slopes(self) -> tuple[float, float]:
        """The loss per unit of a negative residual, and of a positive one."""
        return (1 - self.setting, self.setting) if self.name == "quantile" and self.setting else (1.0, 1.0)

    def loss(self, y: Floats, shares: Floats, tau: float | None) -> losses.Loss:
        return losses.Check(y, shares, *self.slopes)

    def setup(self, sample: Sample, intercept: bool, tau: float | None) -> Setup:
        return super().setup(sample, intercept, tau)._replace(rounding=rounding(10, 0))

    def _location(self, y: Floats, shares: Floats) -> float:
        return float(robust.median(y[:, None], shares)[0])

    def deviance(self, loss: Floats) -> Floats:
        return loss

    def variances(self, path: Path, sample: Sample) -> Floats:
        below, above = self.slopes  # scaled to estimate the variance of normal noise
        density = np.exp(-(special.ndtri(above / (below + above)) ** 2) / 2) / np.sqrt(2 * np.pi)
        return np.asarray((path.losses / ((below + above) * density)) ** 2)


class Robust(Family):
    solvers = ("auto", "picasso", "ilamm", "scope")
    noun = "robust regression"

    def loss(self, y: Floats, shares: Floats, tau: float | None) -> losses.Loss:
        return losses.Robust(y, shares, self.name, tau or 1.0)

    def _location(self, y: Floats, shares: Floats) -> float:
        return float(robust.median(y[:, None], shares)[0])

    def variances(self, path: Path, sample: Sample) -> Floats:
        return robust.clipped_variance(residuals(path, sample), sample.weights)


def residuals(path: Path, sample: Sample) -> Floats:
    """Indexed by row and point, and then by response if there are several."""
    return sample.y[:, None] - path.linear_predictor(sample)


class Likelihood(Family):
    """A generalised linear model with its canonical link."""

    def setup(self, sample: Sample, intercept: bool, tau: float | None) -> Setup:
        level = self._null_intercept(sample) if intercept else 0.0
        size = float(np.sqrt(sample.shares @ sample.y**2))
        return Setup(
            self.loss(sample.y, sample.shares, tau), sample.offset + level, level, sample.y, rounding(size, 0)
        )

    def _null_intercept(self, sample: Sample) -> float:
        """Exact without an offset, and otherwise a start. Zero if there is no finite one."""
        raise NotImplementedError

    def variances(self, path: Path, sample: Sample) -> Floats:
        return np.full(len(path), np.nan)


class Binomial(Likelihood):
    noun = "logistic regression"
    sides = "the classes"
    ratio = "odds_ratio"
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


GAUSSIAN = Family("gaussian")
FAMILIES = {
    family.name: family
    for family in (
        GAUSSIAN,
        Binomial("binomial"),
        Poisson("poisson"),
        SquareRoot("sqrt"),
        Lq("lq"),
        Quantile("lad"),
        Quantile("quantile"),
        *map(Robust, losses.SHAPES),
    )
}


def with_setting(family: Family, value: float) -> Family:
    """The ends of the Lq family are other kinds of problem."""
    kind = Quantile if family.name == "quantile" or value == 1 else SquareRoot if value == 2 else Lq
    return kind(family.name, value)


def is_one_sided(family: Family, y: Floats) -> bool:
    """Whether every row is on the same boundary, as with a single class, so the intercept is infinite."""
    sides = family.boundary(y)
    return sides is not None and abs(sides.sum()) == len(sides)

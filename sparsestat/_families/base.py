"""The interface of a family. Its defaults suit any smooth loss of one linear predictor."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._base.messages import one_of
from .._base.types import Floats, Mask
from .._core.losses.base import Loss
from .._core.solvers.base import Solver
from .._core.solvers.prox_newton import ProximalNewton
from .._design.sample import Sample
from .baseline import Baseline
from .censoring import time_label
from .measures import Measure, OfLoss, Score, by_name, errors_of_the_mean
from .parts import Assumption, Inference, LogLikelihood, Parameter, Refit, Separation, Variant

# Works out the linear predictors of a path, by row, point and any output. That costs a pass over the rows.
Predictors = Callable[[], Floats]


class Wording(NamedTuple):
    """How reports and messages speak of a family."""

    noun: str  # as in "Lasso logistic regression"
    ratio: str = ""  # what the exponential of a coefficient is
    deviance: str = "deviance"
    sigma: str = "Robust SD"
    scarce: str = "rows"  # those that `Family.rarest` counts
    criterion_note: str = ""
    overdispersion_remedy: str = ""
    # Why the null model can be the best, though it leaves residuals. It may name the {response}.
    nothing_enters: str = "none is correlated with the residuals"


class Setup(NamedTuple):
    """The loss of offset + Z b. `y_offset` was taken out beforehand, and is owed to the intercept."""

    loss: Loss
    offset: Floats
    y_offset: Any  # a number, or one for each output
    y: Floats  # what the loss compares with
    rounding: float  # a gradient on a column of unit norm that is no larger than this may be zero
    zero_loss: float = -np.inf  # at or below which the loss has no gradient
    needs_root: bool = False  # whether the objective is the root of twice this loss


@dataclass(frozen=True)
class Family(ABC):
    """A loss, and all that follows from it. `setting` is the value of its `parameter`.

    `word` is that of its `variant`, or None for the default.
    """

    name: str
    setting: float | None = None
    word: str | None = None

    # What it is.
    wording: ClassVar[Wording]
    response_kind: ClassVar[str] = "numbers"  # see `READERS`
    units: ClassVar[int]  # the power of the response's units that the loss has
    has_dispersion: ClassVar[bool]  # whether it is a loss of residuals, whose scale is estimated
    is_least_squares: ClassVar[bool] = False  # so that cross-products stand for the rows
    absorbs_intercept: ClassVar[bool] = False  # in a baseline hazard or in thresholds
    has_pivotal_lambda: ClassVar[bool] = False
    has_outputs_by_class: ClassVar[bool] = False  # so that the columns of y are one response
    is_non_negative: ClassVar[bool] = False
    has_robust_pilot: ClassVar[bool] = True  # whether wild responses must not move the pilot's noise scale

    # What it supports.
    solvers: ClassVar[tuple[str, ...]] = ("auto",)  # with "scope", it takes subsets
    default_solver: ClassVar[type[Solver]] = ProximalNewton
    takes_bounds: ClassVar[bool] = True
    takes_responses: ClassVar[bool] = False

    # ---- Its optional parts

    parameter: ClassVar[Parameter | None] = None
    variant: ClassVar[Variant | None] = None
    separation: ClassVar[Separation | None] = None

    @property
    def likelihood(self) -> LogLikelihood | None:
        return None

    @property
    def inference(self) -> Inference | None:
        return None

    @property
    def refit(self) -> Refit | None:
        return None

    @property
    def assumption(self) -> Assumption | None:
        return None

    @property
    def thresholds(self) -> Score | None:
        """Fits an ordinal model's thresholds, with a row for each column of eta; see `with_thresholds`."""
        return None

    @property
    def baseline(self) -> Callable[[Sample, Floats, list[str] | None], Baseline] | None:
        """Fits a baseline hazard to one model's eta, for the strata of these names."""
        return None

    @property
    def slopes(self) -> tuple[float, float] | None:
        """If it is a linear programme, the loss per unit of a negative residual, and of a positive one."""
        return None

    @property
    def is_linear_program(self) -> bool:
        return self.slopes is not None

    # ---- Its parameter

    def with_setting(self, value: float | None) -> "Family":
        return replace(self, setting=value)

    def with_word(self, word: str | None) -> "Family":
        assert self.variant is not None
        return replace(self, word=None if word == self.variant.words[0] else word)

    @property
    def options(self) -> list[str]:
        """The names of its parameter and of its variant."""
        return [option.name for option in (self.parameter, self.variant) if option is not None]

    @property
    def settings(self) -> dict[str, float | None]:
        return {} if self.parameter is None else {self.parameter.name: self.setting}

    @property
    def title(self) -> str:
        """What a summary's heading calls the regression."""
        return self.wording.noun

    @property
    def needs_tuning(self) -> bool:
        """Whether cross-validation has yet to choose the parameter among several values."""
        parameter = self.parameter
        return parameter is not None and not (self.setting or parameter.estimate or parameter.likelihood)

    @property
    def label(self) -> str:
        if self.parameter is not None and self.setting is not None:
            return f"{self.name}, {self.parameter.name} = {self.setting:.4g}"
        return self.name if self.word is None else f"{self.name} ({self.word})"

    # ---- Its loss

    @abstractmethod
    def loss(self, sample: Sample) -> Loss:
        """The core's loss of these rows, which is zero at a perfect fit."""

    @abstractmethod
    def setup(self, sample: Sample, intercept: bool, has_blocks: bool) -> Setup:
        """`has_blocks` says that the penalty is on groups, or on several outputs."""

    @abstractmethod
    def mean(self, eta: Floats) -> Floats:
        """The inverse of the link."""

    def link_of_chances(self, chances: Floats) -> Floats:
        """The inverse of `mean`, for a family whose mean is the chance of each class."""
        return np.log(chances)

    def curvature(self, sample: Sample) -> float:
        """The loss's second derivative at the null model, apart from any units of y."""
        return 1.0

    def rounding_at(self, rounding: float, loss: float) -> float:
        """`Setup.rounding`, where the loss has this value."""
        return rounding

    def has_vanished(self, scores: Floats, norm_weights: Floats) -> Mask:
        """For each row of scores under a penalty on blocks, whether some residual has reached zero."""
        return np.zeros(len(scores), dtype=bool)

    @property
    def power(self) -> float:
        """The deviance is proportional to this power of the loss."""
        return 1.0

    def deviance(self, loss: Floats) -> Floats:
        """The mean deviance at these values of the loss."""
        return 2 * loss

    def reported_losses(self, losses: Floats, sample: Sample, eta: Predictors) -> Floats:
        """The loss at each point, without any smoothing that the core applies."""
        return losses

    def saturated_loss(self, sample: Sample) -> float:
        """What the documented loss has beyond the core's: its value at a perfect fit."""
        return 0.0

    # ---- Its sample size and its noise

    def observations(self, sample: Sample) -> float:
        """The n of the criteria."""
        return sample.n_obs - sample.n_absorbed

    @property
    def estimates_dispersion(self) -> bool:
        """Whether the variance is an unknown multiple of some function of the mean."""
        return False

    def pearson_rows(self, sample: Sample) -> float:
        """The observations behind Pearson's statistic, or 0 if these rows can show no dispersion."""
        return 0

    def has_fractional_counts(self, sample: Sample) -> bool:
        """Whether weights that are not whole numbers are being read as counts."""
        return False

    @abstractmethod
    def response_scale(self, loss: float, width: int = 1) -> float:
        """The size of the residuals at this loss, in the units of eta. `width` counts the responses."""

    def likelihoods(self, losses: Floats, sample: Sample) -> Floats:
        """Minus the log-likelihood at each point, over the number of observations."""
        return losses + self.saturated_loss(sample)

    @abstractmethod
    def variances(self, losses: Floats, sample: Sample, eta: Predictors) -> Floats:
        """RSS / n at each point, or what stands in for it. NaN without a dispersion."""

    def residual_freedom(self, n: int, coefficients: float) -> float:
        """The divisor of RSS in `Fit.sigma`."""
        return n - coefficients

    def residuals(self, sample: Sample, eta: Floats) -> Floats:
        """Of one model, on rows that may lack weight."""
        return sample.y - self.mean(eta)

    def deviance_residuals(self, sample: Sample, eta: Floats) -> Floats:
        """Their squares add up to the deviance."""
        by_row = self.measures["deviance"].by_row
        if by_row is None:
            raise ValueError(f"family={self.name!r} has no deviance residuals; use type='response'.")
        deviances = by_row(sample, eta[:, None])
        return np.sign(self.residuals(sample, eta)) * sample.times_root_weights(
            np.sqrt(np.maximum(deviances[:, 0], 0))
        )

    def pearson_residuals(self, sample: Sample, eta: Floats) -> Floats:
        """Their squares add up to Pearson's statistic."""
        return sample.times_root_weights(
            self.residuals(sample, eta) / np.sqrt(np.maximum(self.variance(eta), 1e-300))
        )

    def variance(self, eta: Floats) -> Floats:
        """Of y, at a dispersion of 1."""
        return np.ones(eta.shape)

    def variance_of_residuals(self, sample: Sample, eta: Floats) -> Floats:
        """Of `residuals`, at a weight and a dispersion of 1."""
        return self.variance(eta)

    def is_discrete(self, sample: Sample) -> bool:
        """Whether y takes so few values that single residuals would only show which one a row has."""
        return self.response_kind != "numbers"

    def explains_variance(self, width: int) -> bool:
        """Whether the deviance ratio is R-squared."""
        return False

    # ---- Its outcomes

    def check(self, y: Floats, name: str) -> None:  # noqa: B027  (most families take any number)
        """Refuse values that the family cannot have."""

    def check_responses(self, sample: Sample, intercept: bool, labels: list[str]) -> None:  # noqa: B027
        """Refuse one of several responses that cannot be fitted beside the others."""

    def boundary(self, y: Floats) -> Floats | None:
        """That of its `separation`, if it has one."""
        find = self.separation and self.separation.boundary
        return find(y) if find else None

    def strata(self, y: Floats) -> Floats | None:
        """A label for each kind of outcome that folds should share out evenly."""
        return self.boundary(y)

    def rarest(self, y: Floats) -> int:
        """The rows that limit what can be fitted: all, or those of the rarest outcome that is needed."""
        sides = self.boundary(y)
        return len(y) if sides is None else int(min((sides < 1).sum(), (sides > -1).sum()))

    # ---- Its measures

    @property
    def measures(self) -> dict[str, Measure]:
        return by_name(self._deviance_measure(), *errors_of_the_mean(self.mean))

    def measures_at(self, time: float) -> dict[str, Measure]:
        """Those of survival to that time, which have it in their names."""
        raise ValueError(f"A time does not apply to family={self.name!r}, only to 'cox'; leave it out.")

    def measure(self, name: object, to_choose: bool = True) -> Measure:
        """The one that `measure=` names."""
        known = {key: one for key, one in self.measures.items() if one.chooses or not to_choose}
        if timed := re.fullmatch(r"(\w+)\((\d+\.?\d*(?:e[-+]?\d+)?)\)", str(name)):
            known = self.measures_at(float(timed[2]))
            name = f"{timed[1]}({time_label(float(timed[2]))})"
        return known[one_of(f"For family={self.name!r}, measure", name, known)]

    def _deviance_measure(self, by_row: Score | None = None) -> Measure:
        of_loss = OfLoss(self.loss, self.deviance)
        return Measure("deviance", self.wording.deviance, self._mean_deviances, by_row, of_loss=of_loss)

    def _mean_deviances(self, test: Sample, eta: Floats) -> Floats:
        by_point = np.ascontiguousarray(np.moveaxis(eta, 0, -1)).reshape(eta.shape[1], -1)
        return self.deviance(self.loss(test).values(by_point))


def with_thresholds(eta: Floats, thresholds: Floats | None) -> Floats:
    """What a family's `mean`, `residuals` and `measures` take, for eta by row and point.

    Thresholds make it the log odds of each level or a lower one, along a new last axis.
    """
    return eta if thresholds is None else thresholds - eta[..., None]


def rounding(size: float, y_offset: float) -> float:
    return 1e-13 * size + 4e-16 * abs(y_offset)

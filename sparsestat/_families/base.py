"""The interface of a family. Its defaults suit any smooth loss of one linear predictor."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from .._base.types import Floats, Indices, Mask
from .._core.losses.base import Loss
from .._core.solvers.base import Solver
from .._core.solvers.prox_newton import ProximalNewton
from .._design.sample import Sample, Survival

# Works out the linear predictors of a path, by row, point and any output. That costs a pass over the rows.
Predictors = Callable[[], Floats]


class Parameter(NamedTuple):
    """A family's own number, which `fit`, the estimators and the command take under its `name`."""

    name: str
    default: float | None  # None if it is chosen from the data
    check: Callable[[str, Any], float]  # takes the name and the user's value
    help: str


class Variant(NamedTuple):
    """A family's own choice among a few words, which is taken as a `Parameter` is."""

    name: str
    words: tuple[str, ...]  # the default first
    help: str


class Setup(NamedTuple):
    """The loss of offset + Z b. `y_offset` was taken out beforehand, and is owed to the intercept."""

    loss: Loss
    offset: Floats
    y_offset: Any  # a number, or one for each output
    y: Floats  # what the loss compares with
    rounding: float  # a gradient on a column of unit norm that is no larger than this may be zero
    zero_loss: float = -np.inf  # at or below which the loss has no gradient
    needs_root: bool = False  # whether the objective is the root of twice this loss


class PointFit(NamedTuple):
    """How well one model fits: its loss, and its entries of `likelihoods` and `variances`."""

    loss: float
    likelihood: float
    variance: Floats


class RefitData(NamedTuple):
    """What statsmodels is given. `y` and `X` are arrays, or a Series and a frame. `X` has any intercept."""

    y: Any
    X: Any
    weights: Floats | None = None
    offset: Floats | None = None
    survival: Survival | None = None
    covariance: str = "nonrobust"
    clusters: Indices | None = None
    start: Floats | None = None  # the maximum itself, for a family that is not `is_canonical`
    likelihood_constant: float = 0.0

    @property
    def covariance_options(self) -> dict[str, Any]:
        """For the `fit` of a statsmodels model."""
        if self.clusters is None:
            return {"cov_type": self.covariance}
        return {"cov_type": "cluster", "cov_kwds": {"groups": pd.factorize(self.clusters)[0]}}


@dataclass(frozen=True)
class Family(ABC):
    """A loss, and all that follows from it. `setting` is the value of its `parameter`.

    `word` is that of its `variant`, or None for the default.
    """

    name: str
    setting: float | None = None
    word: str | None = None

    # What it is.
    noun: ClassVar[str]  # as in "Lasso logistic regression"
    parameter: ClassVar[Parameter | None] = None
    variant: ClassVar[Variant | None] = None
    response_kind: ClassVar[str] = "numbers"  # see `READERS`
    units: ClassVar[int]  # the power of the response's units that the loss has
    has_dispersion: ClassVar[bool]  # whether it is a loss of residuals, whose scale is estimated
    is_least_squares: ClassVar[bool] = False  # so that cross-products stand for the rows
    is_linear_program: ClassVar[bool] = False
    absorbs_intercept: ClassVar[bool] = False  # in a baseline hazard or in thresholds
    has_baseline_hazard: ClassVar[bool] = False
    has_thresholds: ClassVar[bool] = False
    estimates_setting: ClassVar[bool] = False  # by `likeliest_setting`, and not by comparing `candidates`
    has_pivotal_lambda: ClassVar[bool] = False
    has_outputs_by_class: ClassVar[bool] = False  # so that the columns of y are one response
    is_non_negative: ClassVar[bool] = False
    has_robust_pilot: ClassVar[bool] = True  # whether wild responses must not move the pilot's noise scale

    # What it supports.
    solvers: ClassVar[tuple[str, ...]] = ("auto",)  # with "scope", it takes subsets
    measures: ClassVar[tuple[str, ...]] = ("deviance", "mse", "mae")
    takes_bounds: ClassVar[bool] = True
    takes_responses: ClassVar[bool] = False
    is_canonical: ClassVar[bool] = True  # whether any link is, so that Fisher scoring is Newton's method
    has_variance_formula: ClassVar[bool] = False  # for the debiased lasso and the marginal FDR
    default_solver: ClassVar[type[Solver]] = ProximalNewton

    # How it is spoken of.
    separation_noun: ClassVar[str] = ""  # what the variables may separate; empty if the loss has a minimum
    scarce_noun: ClassVar[str] = "rows"  # those that `rarest` counts
    ratio: ClassVar[str] = ""  # what the exponential of a coefficient is
    deviance_noun: ClassVar[str] = "deviance"
    sigma_noun: ClassVar[str] = "Robust SD"
    criterion_note: ClassVar[str] = ""
    overdispersion_remedy: ClassVar[str] = ""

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
        return self.noun

    @property
    def needs_tuning(self) -> bool:
        """Whether the parameter has yet to be chosen, from `candidates`."""
        return self.parameter is not None and self.setting is None and not self.estimates_setting

    def likeliest_setting(self, sample: Sample, eta: Floats) -> float:
        """The parameter's maximum likelihood estimate, given these means."""
        raise NotImplementedError

    def candidates(self, noise_scale: float, n: int, p: int, cross_validated: bool) -> list[float]:
        """The values to choose from. Without cross-validation there must be one."""
        raise NotImplementedError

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

    def thresholds(self, sample: Sample, eta: Floats) -> Floats:
        """If it `has_thresholds`, a row of them for each column of eta."""
        raise NotImplementedError

    def with_thresholds(self, eta: Floats, thresholds: Floats | None) -> Floats:
        """What `mean`, `residuals` and `likeliest` take, for eta by row and point."""
        return eta

    def likeliest(self, eta: Floats) -> Indices:
        """The position of the likeliest class."""
        raise NotImplementedError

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

    @property
    def slopes(self) -> tuple[float, float]:
        """For a linear programme, the loss per unit of a negative residual, and of a positive one."""
        raise NotImplementedError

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
        return sample.n

    @property
    def estimates_dispersion(self) -> bool:
        """Whether the variance is an unknown multiple of some function of the mean."""
        return False

    def pearson_rows(self, sample: Sample) -> float:
        """The observations behind Pearson's statistic, or 0 if these rows can show no dispersion."""
        return 0

    def pearson(self, sample: Sample, eta: Floats) -> Floats:
        """The mean squared Pearson residual, for each column of eta."""
        raise NotImplementedError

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

    def residual_freedom(self, n: int, coefficients: int) -> int:
        """The divisor of RSS in `Fit.sigma`."""
        return n - coefficients

    def residuals(self, sample: Sample, eta: Floats) -> Floats:
        """Of one model, on rows that may lack weight."""
        return sample.y - self.mean(eta)

    def deviance_residuals(self, sample: Sample, eta: Floats) -> Floats:
        """Their squares add up to the deviance."""
        deviances = self.row_deviances(sample, eta[:, None])
        if deviances is None:
            raise ValueError(f"family={self.name!r} has no deviance residuals; use type='response'.")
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

    def log_likelihood(self, point: PointFit, n: float) -> float | None:
        """Of n observations, apart from the `likelihood_constant`. None if the family has no likelihood."""
        return None

    def likelihood_constant(self, sample: Sample, trials: Floats | None) -> float:
        """What the log-likelihood has beyond `likelihoods` and `variances`, whatever the model."""
        return 0.0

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
        """+1 or -1 for a row that is fitted ever better as eta goes that way, else 0; None if none can be."""
        return None

    def strata(self, y: Floats) -> Floats | None:
        """A label for each kind of outcome that folds should share out evenly."""
        return self.boundary(y)

    def rarest(self, y: Floats) -> int:
        """The rows that limit what can be fitted: all, or those of the rarest outcome that is needed."""
        sides = self.boundary(y)
        return len(y) if sides is None else int(min((sides < 1).sum(), (sides > -1).sum()))

    def why_nothing_enters(self, name: str) -> str:
        """Why the null model can be the best, though it leaves residuals."""
        return "none is correlated with the residuals"

    # ---- Its measures. `eta` is indexed by row and point, and then by output if there are several

    def errors(self, measure: str, test: Sample, eta: Floats) -> Floats:
        """The measure at each point."""
        if measure == "deviance":
            by_point = np.ascontiguousarray(np.moveaxis(eta, 0, -1)).reshape(eta.shape[1], -1)
            return self.deviance(self.loss(test).values(by_point))
        by_row = self.row_errors(measure, test, eta)
        assert by_row is not None
        return test.norm_weights @ by_row

    def row_errors(self, measure: str, test: Sample, eta: Floats) -> Floats | None:
        """What `errors` averages, by row and point. None if the measure compares rows with each other."""
        if measure == "deviance":
            return self.row_deviances(test, eta)
        with np.errstate(over="ignore"):
            errors = np.abs(test.y[:, None] - self.mean(eta)) ** (2 if measure == "mse" else 1)
        return np.asarray(errors.sum(axis=2) if eta.ndim == 3 else errors)

    def row_deviances(self, test: Sample, eta: Floats) -> Floats | None:
        """None leaves the standard error of a validation set to the jackknife."""
        return None

    def needs_training_rows(self, measure: str) -> bool:
        """Whether held-out rows are scored by `errors_beside`."""
        return False

    def errors_beside(self, measure: str, both: Sample, n_trained: int, eta: Floats) -> Floats:
        """The measure on the rows that follow the training rows."""
        raise NotImplementedError

    def obstacle_to_measure(self, measure: str, test: Sample) -> str | None:
        """What the measure needs in every fold, if this one lacks it."""
        return None

    # ---- Its inference

    def obstacle_to_refit(self, weighted: bool) -> str | None:
        """Why statsmodels cannot refit the model, or None."""
        return f"statsmodels has no {self.noun}"

    def refit(self, data: RefitData) -> Any:
        """statsmodels' results of the unpenalised fit."""
        raise NotImplementedError

    def information(self, sample: Sample, eta: Floats) -> Floats | None:
        """The expected second derivative of each row's loss, if that is not the observed one."""
        return None

    def sandwich_scale(self, n: int, freedom: int, n_clusters: int | None) -> float:
        """The correction of a robust variance for a small sample, which is HC1."""
        return n / freedom if n_clusters is None else n_clusters / (n_clusters - 1) * (n - 1) / freedom

    def events(self, sample: Sample) -> float:
        """The count that limits how many coefficients can be estimated well, apart from the rows."""
        return np.inf

    def gradient_scale(self, loss: float) -> float:
        """Times lambda, this is the threshold on the gradient of least squares or of the likelihood."""
        return 1.0


def rounding(size: float, y_offset: float) -> float:
    return 1e-13 * size + 4e-16 * abs(y_offset)

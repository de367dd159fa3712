"""What the likelihoods share, and among them the generalised linear models."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from scipy import special

from .._base.types import Floats
from .._design.sample import Sample
from .base import Family, Predictors, Setup, rounding
from .measures import Measure
from .parts import Inference, LogLikelihood, Refit, RefitData

_MANY_ZEROS = 0.05  # the share of the rows at which they form a band in a plot of residuals


def are_whole(values: Floats) -> bool:
    """Up to the rounding of a division and a product."""
    return bool((np.abs(values - np.round(values)) <= 1e-9 * np.abs(values)).all())


def total_count(sample: Sample) -> float:
    """The weighted sum of y."""
    return sample.total_weight * float(sample.norm_weights @ sample.y)


class Likelihood(Family):
    """Half the mean deviance. A weight counts the observations that its row stands for."""

    units = 0
    has_dispersion = False

    def setup(self, sample: Sample, intercept: bool, has_blocks: bool) -> Setup:
        y_offset = self.null_intercept(sample) if intercept else 0.0
        error = rounding(self._score_size(sample), 0)
        return Setup(self.loss(sample), sample.offset + y_offset, y_offset, sample.y, error)

    def _score_size(self, sample: Sample) -> float:
        return float(np.sqrt(sample.norm_weights @ sample.y**2))

    def null_intercept(self, sample: Sample) -> float:
        """A start for the intercept. Zero will do, and is used if there is no finite one."""
        return 0.0

    def response_scale(self, loss: float, width: int = 1) -> float:
        return 1.0

    def observations(self, sample: Sample) -> float:
        total = sample.total_weight
        return float(round(total)) if total > 0.5 and are_whole(np.array(total)) else total

    def has_fractional_counts(self, sample: Sample) -> bool:
        return not are_whole(sample.weight_scale * sample.weights)

    @property
    def likelihood(self) -> LogLikelihood | None:
        return None if self.estimates_dispersion else LogLikelihood(lambda point, n: -n * point.likelihood)

    def variances(self, losses: Floats, sample: Sample, eta: Predictors) -> Floats:
        return np.full((len(losses), *sample.y.shape[1:]), np.nan)


class ClassLikelihood(Likelihood):
    """Its mean is the probability of each class."""

    def variance(self, eta: Floats) -> Floats:
        chances = self.mean(eta)
        return chances * (1 - chances)

    def pearson_residuals(self, sample: Sample, eta: Floats) -> Floats:
        """One for each class: observed less expected, over the root of the expected."""
        return sample.times_root_weights(
            self.residuals(sample, eta) / np.sqrt(np.maximum(self.mean(eta), 1e-300))
        )


class Glm(Likelihood):
    """Where the dispersion is estimated, a weight is a relative precision and a row is one observation."""

    _is_canonical: ClassVar[bool] = True  # whether its link is, so that Fisher scoring is Newton's method

    @property
    def inference(self) -> Inference:
        return Inference(self._events, None if self._is_canonical else self._information)

    @property
    def refit(self) -> Refit:
        return Refit("GLM", self._refit, needs_start=not self._is_canonical)

    @property
    def measures(self) -> dict[str, Measure]:
        return super().measures | {"deviance": self._deviance_measure(self._row_deviances)}

    @property
    def estimates_dispersion(self) -> bool:
        return self.name.startswith("quasi")

    @property
    def title(self) -> str:
        return f"quasi-{super().title}" if self.name.startswith("quasi") else super().title

    @abstractmethod
    def variance(self, eta: Floats) -> Floats: ...

    @abstractmethod
    def _row_deviances(self, test: Sample, eta: Floats) -> Floats: ...

    @abstractmethod
    def _events(self, sample: Sample) -> float: ...

    @abstractmethod
    def _information(self, sample: Sample, eta: Floats) -> Floats: ...

    @abstractmethod
    def _distribution(self, families: Any) -> Any:
        """From statsmodels' module of families."""

    def observations(self, sample: Sample) -> float:
        return sample.n_obs if self.estimates_dispersion else super().observations(sample)

    def has_fractional_counts(self, sample: Sample) -> bool:
        return not self.estimates_dispersion and super().has_fractional_counts(sample)

    def likelihoods(self, losses: Floats, sample: Sample) -> Floats:
        if self.estimates_dispersion:  # the criteria divide it by the dispersion
            return losses * sample.total_weight / sample.n_obs
        return super().likelihoods(losses, sample)

    def pearson_rows(self, sample: Sample) -> float:
        return self.observations(sample)

    def _refit(self, data: RefitData) -> Any:
        from statsmodels.base.covtype import get_robustcov_results
        from statsmodels.genmod import families
        from statsmodels.genmod.generalized_linear_model import GLM

        model = GLM(
            data.y, data.X, self._distribution(families), offset=data.offset, var_weights=data.weights
        )
        options = data.covariance_options | ({"scale": "X2"} if self.estimates_dispersion else {})
        if not self._is_canonical:  # its steps then converge only linearly, and the deviance settles first
            options |= {"tol_criterion": "params", "atol": 1e-12, "rtol": 1e-9, "maxiter": 500}
            options |= {"start_params": data.start}
        if data.clusters is None:
            return model.fit(**options)
        # Asked for clusters, `fit` would warn of weights in general.
        results = model.fit(**options | {"cov_type": "nonrobust", "cov_kwds": None})
        groups = data.covariance_options["cov_kwds"]
        get_robustcov_results(results._results, "cluster", use_self=True, use_t=False, **groups)
        return results


class LogLinear(Glm):
    """Of a y that cannot be negative, and whose log mean is eta."""

    is_non_negative = True
    solvers = ("auto", "scope")

    def mean(self, eta: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(eta)

    def null_intercept(self, sample: Sample) -> float:
        mean = sample.norm_weights @ sample.y
        return (
            float(np.log(mean) - special.logsumexp(sample.offset, b=sample.norm_weights)) if mean > 0 else 0.0
        )

    def curvature(self, sample: Sample) -> float:
        mean = float(sample.norm_weights @ sample.y)
        return mean * (mean / float(self.variance(np.log(np.array(mean))))) if mean > 0 else 1.0

    def _information(self, sample: Sample, eta: Floats) -> Floats:
        mean = self.mean(eta)
        return sample.norm_weights * mean * (mean / np.maximum(self.variance(eta), 1e-300))

    def is_discrete(self, sample: Sample) -> bool:
        return bool(np.mean(sample.y == 0) > _MANY_ZEROS)

    def check(self, y: Floats, name: str) -> None:
        if y.min() < 0:
            raise ValueError(
                f"For family={self.name!r}, {name!r} must not be negative; its smallest value is "
                f"{y.min():g}. Correct it, or use another family."
            )


def zeros_fall(y: Floats) -> Floats:
    """The `Separation.boundary` of a log link."""
    return np.where(y == 0, -1.0, 0.0)

"""Everything that a fit knows, as plain data that reports can read and pickle can store."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.messages import ConvergenceWarning, counted, warn
from .._base.types import Floats, Indices
from .._families.parts import PointFit
from .._input.dataset import Description
from .._model.path import Path
from .._model.spec import Model
from .._tuning.criteria import candidate_values, criterion_values
from .._tuning.cross_validation import Validation
from .._tuning.relaxation import Relaxation

_LARGEST_LOG = 650  # of a typical risk, which leaves room for the others on either side
_NOTABLE_DISPERSION = 1.25  # at which a test at 5% has become one at 8%


class Trial(NamedTuple):
    """A candidate for what is tuned beside lambda, at its best lambda."""

    alpha: float
    gamma: float | None
    setting: float | None  # of the family's parameter
    lam: float
    n_selected: int
    cv_mean: float
    cv_se: float
    blend: float | None = None


@dataclass(frozen=True)
class Record:
    model: Model
    factor: Floats
    data: Description
    spread: Floats  # of each column, after the intercept's
    null_loss: float
    path: Path
    validation: Validation | None
    folds: NDArray[Any] | None
    pilot_scale: float | None
    trials: list[Trial]
    proven: bool  # whether each subset is known to be the best of its size
    adapted: Floats | None = None  # `factor` times the adaptive lasso's weights
    ridge_added: bool = False  # whether we chose alpha, because separation had ended the path
    center: Floats | None = None  # the columns' means, which a relative risk is measured from
    setting_estimated: bool = False  # whether the family's parameter was, by maximum likelihood
    relaxation: Relaxation | None = None
    blend: float | None = None  # the one whose `path` and `validation` these are
    likelihood_constant: float | None = None  # None if it is 0 for rows of weight 1, or was not stored

    def at_blend(self, k: int) -> "Record":
        relaxation = self.relaxation
        assert relaxation is not None
        validation = None if relaxation.validations is None else relaxation.validations[k]
        return replace(self, blend=relaxation.blends[k], path=relaxation.paths[k], validation=validation)

    @property
    def penalised(self) -> Path:
        """The path before any relaxing."""
        return self.path if self.relaxation is None else self.relaxation.penalised

    @property
    def validations(self) -> list[Validation]:
        """One for each blend of a relaxed fit, from the largest."""
        if self.relaxation is not None:
            return self.relaxation.validations or []
        return [] if self.validation is None else [self.validation]

    @property
    def used_factor(self) -> Floats:
        return self.factor if self.adapted is None else self.adapted

    @property
    def tuned(self) -> dict[str, list[float | None]]:
        """Each trial's value of the options in which they differ."""
        values: dict[str, list[float | None]] = {
            "alpha": [one.alpha for one in self.trials],
            "gamma": [one.gamma for one in self.trials],
        }
        for name in self.model.family.settings:
            values[name] = [one.setting for one in self.trials]
        values["blend"] = [one.blend for one in self.trials]
        return {name: tried for name, tried in values.items() if len(set(tried)) > 1}

    @property
    def threshold_names(self) -> list[str]:
        return [f"{lower}|{upper}" for lower, upper in pairwise(self.data.classes or ())]

    @property
    def p(self) -> int:
        return len(self.factor)

    @property
    def has_larger_subsets(self) -> bool:
        """Whether some variable or group that could enter is not in the path's last subset."""
        usable = (self.spread > 0) & np.isfinite(self.factor)
        labels = np.arange(self.p) if self.model.groups is None else self.model.groups.labels
        return bool(self.path.grid[-1] < len(np.unique(labels[usable])))

    def counts(self, path: Path) -> Indices:
        """How many variables each point selects, or how many groups."""
        if self.model.groups is None:
            return path.sizes
        slopes = path.magnitudes[:, 1:]
        by_point = np.split(self.model.groups.labels[slopes.indices], slopes.indptr[1:-1])
        return np.array([len(np.unique(labels)) for labels in by_point], dtype=np.intp)

    def deviance_ratio(self, path: Path) -> Floats:
        deviance = self.model.family.deviance
        null = deviance(np.array(self.null_loss))
        return 1 - deviance(path.losses) / null if null > 0 else np.zeros(len(path))

    def criterion(self, name: str, path: Path) -> Floats:
        return criterion_values(name, path, self.data.trials, self.p)

    def log_likelihood(self, point: Path) -> float | None:
        data, constant = self.data, self.likelihood_constant
        if constant is None and (data.weighted or data.trials != data.n_obs or point.is_quasi):
            return None
        fit = PointFit(point.losses[0], point.likelihoods[0], np.atleast_1d(point.variances[0]))
        likelihood = self.model.family.likelihood
        return None if likelihood is None else float(likelihood.value(fit, data.trials) + (constant or 0))

    def information(self, point: Path, charge: float) -> float | None:
        """-2 log L, plus the charge for each parameter that was estimated."""
        family, log_likelihood = self.model.family, self.log_likelihood(point)
        if log_likelihood is None or self.model.penalty.is_ridge:
            return None
        outputs = point.width - family.has_outputs_by_class  # one class's coefficients are redundant
        count = int(point.count_slopes(outputs)[0]) + outputs * self.model.intercept + self.setting_estimated
        count += outputs * (family.has_dispersion or family.estimates_dispersion)
        count += 0 if point.thresholds is None else point.thresholds.shape[1]
        return float(charge * count - 2 * log_likelihood)

    def candidates(self, name: str) -> Floats:
        """The criterion along the path, with NaN where it may not choose."""
        return candidate_values(name, self.path, self.model, self.data.trials, self.p)

    def typical_predictor(self, models: Path) -> Floats:
        """For each point of a Cox model, eta at the training means."""
        if self.center is None:
            raise ValueError("This model was stored without its training means; fit it again.")
        return np.asarray(models.coefs @ np.append(0, self.center))

    def means(self, eta: Floats, models: Path) -> Floats:
        """Of eta by row and point. Whether a risk is rescaled depends on the model alone, not on the rows."""
        family = self.model.family
        if self.center is not None and np.abs(typical := self.typical_predictor(models)).max() > _LARGEST_LOG:
            warn(
                "exp(eta) would overflow or vanish, as some predictor lies far from zero. So these risks are "
                "relative to the training means; pass type='risk' to ask for that."
            )
            eta = eta - typical
        means = family.mean(eta)
        if np.isinf(means).any() or (family.baseline and (means[np.isfinite(eta)] == 0).any()):
            remedy = " Use type='risk' or type='link'." if family.baseline else ""
            warn(
                f"Some predictions overflow or vanish; those rows are far outside the training data.{remedy}"
            )
        return means

    def dispersion(self, point: Path) -> float | None:
        """Pearson's estimate, or None if the family has none or the fit no degrees of freedom."""
        if self.model.family.is_least_squares and point.width == 1:
            return None if (sigma := self.sigma(point)) is None else float(sigma) ** 2
        return (
            None
            if point.dispersions is None or np.isnan(point.dispersions[0])
            else float(point.dispersions[0])
        )

    def overdispersion(self, point: Path) -> str | None:
        """Sentences on it, if the family takes the dispersion to be 1 and it is clearly more."""
        family, dispersion = self.model.family, self.dispersion(point)
        if dispersion is None or family.estimates_dispersion or not family.wording.overdispersion_remedy:
            return None
        freedom = max(self.data.n_obs - point.sizes[0] - 1, 1)
        if dispersion <= max(
            _NOTABLE_DISPERSION, 1 + 4 * np.sqrt(2 / freedom)
        ):  # four of its standard errors
            return None
        return (
            f"The dispersion is {dispersion:.3g} where this family assumes 1, so its p-values are too "
            f"small and its criteria select too much. Use {family.wording.overdispersion_remedy}."
        )

    def sigma(self, point: Path) -> Any:
        """One for each response. None where the family has no scale, or the fit no degrees of freedom."""
        n, variance = self.data.n_obs, point.variances[0]
        freedom = self.model.family.residual_freedom(n, int(point.sizes[0]) + self.model.intercept)
        if freedom <= 0 or np.isnan(variance).any():
            return None
        return np.sqrt(n * variance / freedom) if point.width > 1 else float(np.sqrt(n * variance / freedom))


def _some(values: Floats) -> str:
    first = ", ".join(f"{value:.4g}" for value in values[:4])
    return first if len(values) <= 4 else f"{first}, ..., {values[-1]:.4g}"


def warn_if_separated(path: Path, model: Model) -> None:
    if model.family.separation and path.separated.any():
        sizes, outcomes = _some(path.grid[path.separated]), model.family.separation.noun
        warn(
            f"At size {sizes} the variables separate {outcomes}, so the likelihood has no maximum and the "
            "sizes of their coefficients mean nothing. Use a smaller size, or a penalty such as "
            "method='lasso'."
        )


def warn_if_not_refitted(reason: str | None, point: Path, blend: float | None) -> None:
    if reason is not None and blend != 1:
        warn(
            f"At lambda = {point.grid[0]:.4g} there is no refit to blend with, since {reason}. The "
            "coefficients are the penalised ones; give a larger lam to relax them."
        )


def warn_if_unconverged(
    path: Path, model: Model, validation: Validation | None = None, chosen: bool = True
) -> bool:
    """The one warning for a path and its folds. Returns whether it was needed."""
    kkt = path.kkt if validation is None else np.maximum(path.kkt, validation.kkt)
    missed = ~(kkt <= model.tol)
    if not missed.any():
        return False
    lams = path.grid[missed]
    along, unit = model.penalty.path_parameter, model.penalty.kkt_unit(model.family)
    where = " in a cross-validation fold" if (path.kkt <= model.tol).all() else ""
    where += "" if chosen else " for a candidate that was not chosen"
    remedy = f"Raise {model.solver.iteration_limit} or tol, or leave out the {along.last}"
    if early := model.solver.early_stops:
        remedy = f"Raise tol, or take {' and '.join(early)} out of solver_options"
    warn(
        f"The solver did not converge{where} at {counted(len(lams), along.noun)} of {len(path)} "
        f"({_some(lams)}): the largest KKT violation is {kkt.max():.2g}{unit}, and tol is "
        f"{model.tol:.2g}. {remedy}; "
        "fit.path['converged'] flags each point.",
        ConvergenceWarning,
    )
    return True

"""The likelihood of one point of a result, and the size of its noise."""

from typing import Any

import numpy as np

from .._families.parts import PointFit
from .._input.formula.smooths import curve_freedom
from .._model.path import Path
from .result import Result

_NOTABLE_DISPERSION = 1.25  # at which a test at 5% has become one at 8%


def log_likelihood(result: Result, point: Path) -> float | None:
    data, constant = result.data, result.likelihood_constant
    n = data.trials + data.n_absorbed
    if constant is None and (data.weighted or n != data.n_obs or point.is_quasi):
        return None
    fit = PointFit(point.losses[0], point.likelihoods[0], np.atleast_1d(point.variances[0]))
    likelihood = result.model.family.likelihood
    return None if likelihood is None else float(likelihood.value(fit, n) + (constant or 0))


def information(result: Result, point: Path, charge: float) -> float | None:
    """-2 log L, plus the charge for each parameter that was estimated."""
    model, family, value = result.model, result.model.family, log_likelihood(result, point)
    if value is None or model.penalty.is_ridge:
        return None
    outputs = point.width - family.has_outputs_by_class  # one class's coefficients are redundant
    count = int(point.count_slopes(outputs)[0]) + outputs * model.intercept + result.setting_estimated
    count += outputs * (family.has_dispersion or family.estimates_dispersion)
    count += 0 if point.thresholds is None else point.thresholds.shape[1]
    return float(charge * (count + result.data.n_absorbed) - 2 * value)


def sigma(result: Result, point: Path) -> Any:
    """One for each response. None where the family has no scale, or the fit no degrees of freedom."""
    n, variance = result.data.n_obs, point.variances[0]
    used = _effective_size(result, point) + result.model.intercept + result.data.n_absorbed
    freedom = result.model.family.residual_freedom(n, used)
    if freedom <= 0 or np.isnan(variance).any():
        return None
    deviation = np.sqrt(n * variance / freedom)
    return deviation if point.width > 1 else float(deviation)


def _effective_size(result: Result, point: Path) -> float:
    """The selected columns, of which a curve's count for less where the lasso shrinks them."""
    size, model = float(point.sizes[0]), result.model
    if not model.penalty.shrinks_every_coefficient or result.blend not in (None, 1) or model.lasso_share:
        return size
    for columns in result.data.encoder.curves().values():
        spread, count = result.spread[columns], len(columns)
        if norm := np.linalg.norm(point.magnitudes[:, np.add(columns, 1)].toarray() * spread):
            scale = result.used_factor[columns[0]] / (1 if model.standardize else spread.mean())
            size -= count - curve_freedom(count, point.grid[0] * scale * np.sqrt(count) / norm)
    return size


def dispersion(result: Result, point: Path) -> float | None:
    """Pearson's estimate, or None if the family has none or the fit no degrees of freedom."""
    if result.model.family.is_least_squares and point.width == 1:
        deviation = sigma(result, point)
        return None if deviation is None else float(deviation) ** 2
    if point.dispersions is None or np.isnan(point.dispersions[0]):
        return None
    return float(point.dispersions[0])


def overdispersion(result: Result, point: Path) -> str | None:
    """Sentences on it, if the family takes the dispersion to be 1 and it is clearly more."""
    family, found = result.model.family, dispersion(result, point)
    if found is None or family.estimates_dispersion or not family.wording.overdispersion_remedy:
        return None
    standard_error = np.sqrt(2 / max(result.data.n_obs - point.sizes[0] - 1, 1))
    if found <= max(_NOTABLE_DISPERSION, 1 + 4 * standard_error):
        return None
    return (
        f"The dispersion is {found:.3g} where this family assumes 1, so its p-values are too "
        f"small and its criteria select too much. Use {family.wording.overdispersion_remedy}."
    )

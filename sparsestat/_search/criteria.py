"""Information criteria along a path."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import gammaln

from .._base.types import Floats, Indices
from .._design.sample import Sample
from .._families.base import Family
from .._model.grid import default_size, size_limit
from .._model.model import Model
from .._model.path import Path
from .curve import ErrorCurve, Status
from .search import Scoring

_FORMULAS = {
    "aic": "{D} + 2k",
    "bic": "{D} + k log n",
    "ebic": "{D} + k log n + log C(p, k)",
    "hbic": "{D_over_n} + k log(log n) log(p) / n",
    "mbic": "{loss} + k log(n) log(p) / n",
}
CRITERIA = tuple(_FORMULAS)
# A second fall is jagged, so its lowest point can come this far before the largest size.
_NEAR_THE_LIMIT = 0.6
_CLEAR_RISE = 10.0  # in D. On simulated noise, a level criterion wanders by more than half of this


def criterion_formula(name: str, family: Family) -> str:
    if family.estimates_dispersion:
        scaled = "deviance / dispersion"
        return _FORMULAS[name].format(D=scaled, D_over_n=f"{scaled} / n", loss=f"{scaled} / 2n")
    if not family.has_dispersion:
        return _FORMULAS[name].format(D="-2 log L", D_over_n="-2 log L / n", loss="-log L / n")
    return _FORMULAS[name].format(D="n log(RSS/n)", D_over_n="log(RSS/n)", loss="RSS/2n")


def _deviance_and_coefficients(path: Path, n: float, p: int) -> tuple[Floats, Indices]:
    """The D and the k of the formulas.

    Where D has to be divided by a dispersion, it is that of a model which noise could hardly have chosen.
    """
    if not np.isnan(path.variances).all():
        variances = np.maximum(path.variances.reshape(len(path), -1), np.finfo(float).tiny)
        return n * np.log(variances).sum(axis=1), path.count_slopes(path.width)
    # One of a variable's coefficients is redundant if every class has one.
    deviance, k = 2 * n * path.likelihoods, path.count_slopes(path.width - 1)
    if path.is_quasi:
        deviance = _over_own_dispersion(path, n, None, partial(_cautious_criterion, n, p, k))
    return deviance, k


def _cautious_criterion(n: float, p: int, k: Indices, deviance: Floats) -> Floats:
    """It charges log n + 2 log p for a coefficient, which noise hardly ever gains."""
    return np.asarray(deviance + k * np.log(max(n, 1) * p * p))


def _over_own_dispersion(
    path: Path, n: float, start: int | None, criterion: Callable[[Floats], Floats]
) -> Floats:
    """The deviances over the dispersion of the model that the criterion then chooses.

    It is found by turns, from the point `start`, or from the largest model that leaves half of the rows free.
    """
    assert path.dispersions is not None
    deviance, is_known = 2 * n * path.likelihoods, np.isfinite(path.dispersions)
    if not is_known.any():
        return np.full(len(path), np.nan)
    is_modest = is_known & (path.sizes <= max(n / 2, path.sizes[is_known].min()))
    chosen, tried = int(np.flatnonzero(is_modest)[-1] if start is None else start), set[int]()
    while chosen not in tried:
        tried.add(chosen)
        scaled = deviance / max(float(path.dispersions[chosen]), 1e-200)
        values = np.where(is_known, criterion(scaled), np.nan)
        chosen = chosen if np.isnan(values).all() else int(np.nanargmin(values))
    return np.where(is_known, scaled, np.nan)


def criterion_values(name: str, path: Path, n: float, p: int) -> Floats:
    """For n observations. NaN marks a model too large to be considered."""
    deviance, k = _deviance_and_coefficients(path, n, p)
    criterion = partial(_criterion, name, path, n, p, k)
    if path.is_quasi and not np.isnan(deviance).all():
        cautious = np.nanargmin(_cautious_criterion(n, p, k, deviance))
        deviance = _over_own_dispersion(path, n, int(cautious), criterion)
    return criterion(deviance)


def _criterion(name: str, path: Path, n: float, p: int, k: Indices, deviance: Floats) -> Floats:
    log_n = np.log(max(n, 1))
    if name == "aic":
        values = deviance + 2 * k
    elif name == "bic":
        values = deviance + k * log_n
    elif name == "ebic":
        choices = gammaln(p + 1) - gammaln(path.sizes + 1) - gammaln(p - path.sizes + 1)
        values = deviance + k * log_n + choices
    elif name == "hbic":
        values = (deviance + k * np.log(np.log(max(n, 3))) * np.log(p)) / n
    else:
        variances = path.variances.reshape(len(path), -1).sum(axis=1)
        values = np.where(np.isnan(variances), deviance / n, variances) / 2 + k * log_n * np.log(p) / n
    limit = size_limit(n, p)
    return np.asarray(values if limit is None else np.where(path.sizes <= limit, values, np.nan))


def aicc_values(path: Path, model: Model, n: float, p: int) -> Floats:
    """Hurvich and Tsai's AICc, which stays sound as k nears n.

    A coefficient that is chosen and then not shrunk costs more than AIC's 2, and is charged log p more.
    """
    deviance, k = _deviance_and_coefficients(path, n, p)
    charge = 2 * n / np.maximum(n - path.sizes - 1, 1e-9)
    if not model.penalty.shrinks_every_coefficient:
        charge += np.log(p)
    return np.asarray(deviance + charge * k)


def candidate_values(name: str, path: Path, model: Model, n: float, p: int) -> Floats:
    """The criterion, with NaN also for the points of a second fall.

    Among many columns, the best of the noise lowers D by about 2 log p, which is more than most criteria
    charge for it. Shrinkage holds that back, but a subset or a concave penalty goes on falling to the largest
    size allowed. Where it does, the candidates end at the first clear rise, or failing that at the last
    variable that gained more than noise could.
    """
    values, limit = criterion_values(name, path, n, p), size_limit(n, p)
    if limit is None or model.penalty.shrinks_every_coefficient or np.isnan(values).all():
        return values
    best, sizes = int(np.nanargmin(values)), path.sizes
    if sizes[best] < _NEAR_THE_LIMIT * min(limit, default_size(n)):
        return values
    deviance, k = _deviance_and_coefficients(path, n, p)
    beyond_chance = deviance + k * np.log(max(n, 1)) + sizes * 2 * np.log(p)
    last_effect = int(np.nanargmin(np.where(np.isnan(values), np.nan, beyond_chance)))
    if sizes[last_effect] >= sizes[best]:
        return values
    after = values[last_effect:best]
    rises = np.flatnonzero(after - np.fmin.accumulate(after) > _clear_rise(name, path, n, last_effect))
    end = last_effect + (rises[0] if len(rises) else 0)
    return np.where(np.arange(len(path)) <= end, values, np.nan)


def _clear_rise(name: str, path: Path, n: float, k: int) -> float:
    """`_CLEAR_RISE` on the criterion's own scale, near point k."""
    if name == "mbic":
        return float(_CLEAR_RISE / (2 * n) * np.nan_to_num(path.variances[k].mean(), nan=1))
    return _CLEAR_RISE / n if name == "hbic" else _CLEAR_RISE


def criterion_curve(values: Floats, path: Path) -> ErrorCurve:
    return ErrorCurve.of(values, Status.TOO_LARGE, losses=path.losses)


class ByCriterion(Scoring):
    """`values_of` takes a path that is `completed`."""

    def __init__(self, sample: Sample, family: Family, values_of: Callable[[Path], Floats]) -> None:
        self._sample, self._family, self._values_of = sample, family, values_of

    def curve(self, path: Path, count: int) -> ErrorCurve:
        path = path.for_criteria(self._family, self._sample)
        return criterion_curve(self._values_of(path), path)

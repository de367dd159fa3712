"""Information criteria along a path."""

import numpy as np
from scipy.special import gammaln

from .._model.path import Path
from .._model.spec import Model
from .._subsets.sizes import default_size
from .._types import Floats, Indices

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


def criterion_formula(name: str, likelihood: bool) -> str:
    if likelihood:
        return _FORMULAS[name].format(D="-2 log L", D_over_n="-2 log L / n", loss="-log L / n")
    return _FORMULAS[name].format(D="n log(RSS/n)", D_over_n="log(RSS/n)", loss="RSS/2n")


def size_limit(n: float, p: int) -> int | None:
    """With many columns the fit can approach zero residual, which would win under any of the criteria."""
    return int(n / np.log(max(n, 2))) if p > n / 2 else None


def _deviance_and_coefficients(path: Path, n: float) -> tuple[Floats, Indices]:
    """The D and the k of the formulas."""
    if np.isnan(path.variances).all():
        # The classes' coefficients sum to zero.
        return 2 * n * path.likelihoods, path.sizes * max(path.width - 1, 1)
    variances = np.maximum(path.variances.reshape(len(path), -1), np.finfo(float).tiny)
    return n * np.log(variances).sum(axis=1), path.sizes * path.width


def criterion_values(name: str, path: Path, n: float, p: int) -> Floats:
    """For n observations. NaN marks a model too large to be considered."""
    deviance, k = _deviance_and_coefficients(path, n)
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
        values = np.where(np.isnan(variances), path.likelihoods, variances / 2) + k * log_n * np.log(p) / n
    limit = size_limit(n, p)
    return np.asarray(values if limit is None else np.where(path.sizes <= limit, values, np.nan))


def expected_best(path: Path, model: Model, n: float, p: int) -> int:
    """The point that should predict best, by Hurvich and Tsai's AICc, which stays sound as k nears n.

    A coefficient that is chosen and then not shrunk costs more than AIC's 2, and is charged log p more.
    """
    deviance, k = _deviance_and_coefficients(path, n)
    charge = 2 * n / np.maximum(n - path.sizes - 1, 1e-9)
    if not model.penalty.shrinks_every_coefficient:
        charge += np.log(p)
    values = deviance + charge * k
    return len(path) - 1 if np.isnan(values).any() else int(np.argmin(values))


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
    deviance, k = _deviance_and_coefficients(path, n)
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

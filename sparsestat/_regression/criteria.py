"""Information criteria along a path."""

import numpy as np
from scipy.special import gammaln

from .._types import Floats
from .path import Path

_FORMULAS = {
    "aic": "{D} + 2k",
    "bic": "{D} + k log n",
    "ebic": "{D} + k log n + log C(p, k)",
    "hbic": "{D_over_n} + k log(log n) log(p) / n",
    "mbic": "{loss} + k log(n) log(p) / n",
}
CRITERIA = tuple(_FORMULAS)


def criterion_formula(name: str, likelihood: bool) -> str:
    if likelihood:
        return _FORMULAS[name].format(D="-2 log L", D_over_n="-2 log L / n", loss="-log L / n")
    return _FORMULAS[name].format(D="n log(RSS/n)", D_over_n="log(RSS/n)", loss="RSS/2n")


def size_limit(n: int, p: int) -> int | None:
    """With many columns the fit can approach zero residual, which would win under any of the criteria."""
    return int(n / np.log(n)) if p > n / 2 else None


def criterion_values(name: str, path: Path, n: int, p: int, trials: float) -> Floats:
    """A likelihood is that of `trials` observations. NaN marks a model too large to be considered."""
    k, limit = path.sizes * path.width, size_limit(n, p)
    if np.isnan(path.variances).all():
        k = path.sizes * max(path.width - 1, 1)  # the classes' coefficients sum to zero
        deviance, losses = 2 * trials * path.likelihoods, trials / n * path.likelihoods
    else:
        variances = np.maximum(path.variances.reshape(len(path), -1), np.finfo(float).tiny)
        deviance, losses = n * np.log(variances).sum(axis=1), variances.sum(axis=1) / 2
    if name == "aic":
        values = deviance + 2 * k
    elif name == "bic":
        values = deviance + k * np.log(n)
    elif name == "ebic":
        choices = gammaln(p + 1) - gammaln(path.sizes + 1) - gammaln(p - path.sizes + 1)
        values = deviance + k * np.log(n) + choices
    elif name == "hbic":
        values = (deviance + k * np.log(np.log(max(n, 3))) * np.log(p)) / n
    else:
        values = losses + k * np.log(n) * np.log(p) / n
    return np.asarray(values if limit is None else np.where(path.sizes <= limit, values, np.nan))

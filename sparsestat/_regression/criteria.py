"""Information criteria along a path."""

import numpy as np
from scipy.special import gammaln

from .._types import Floats, Indices

FORMULAS = {
    "aic": "n log(RSS/n) + 2k",
    "bic": "n log(RSS/n) + k log n",
    "ebic": "n log(RSS/n) + k log n + log C(p, k)",
    "hbic": "log(RSS/n) + k log(log n) log(p) / n",
    "mbic": "RSS/2n + k log(n) log(p) / n",
}


def size_limit(n: int, p: int) -> int | None:
    """With many columns the fit can approach zero residual, which would win under any of the criteria."""
    return int(n / np.log(n)) if p > n / 2 else None


def criterion_values(name: str, losses: Floats, sizes: Indices, n: int, p: int) -> Floats:
    """NaN marks a model that is too large to be considered."""
    k = sizes
    deviance = n * np.log(np.maximum(2 * losses, np.finfo(float).tiny))
    if name == "aic":
        values = deviance + 2 * k
    elif name == "bic":
        values = deviance + k * np.log(n)
    elif name == "ebic":
        values = deviance + k * np.log(n) + gammaln(p + 1) - gammaln(k + 1) - gammaln(p - k + 1)
    elif name == "hbic":
        values = (deviance + k * np.log(np.log(max(n, 3))) * np.log(p)) / n
    else:
        values = losses + k * np.log(n) * np.log(p) / n
    limit = size_limit(n, p)
    return np.asarray(values if limit is None else np.where(k <= limit, values, np.nan))

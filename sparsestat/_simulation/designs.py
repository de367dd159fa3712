"""Correlated normal predictors, each as an array with a row for every variable."""

import numpy as np

from .._base.checks import real
from .._base.types import Floats


def checked_rho(rho: object) -> float:
    return real("rho", rho, lambda value: 0 <= value < 1, "lie in [0, 1)")


def autoregressive(rng: np.random.Generator, n: int, p: int, rho: float) -> Floats:
    X = rng.standard_normal((p, n))
    for j in range(1, p):
        X[j] = rho * X[j - 1] + np.sqrt(1 - rho**2) * X[j]
    return X


def equicorrelated(rng: np.random.Generator, n: int, p: int, rho: float) -> Floats:
    own, shared = rng.standard_normal((p, n)), rng.standard_normal(n)
    return np.asarray(np.sqrt(1 - rho) * own + np.sqrt(rho) * shared)


def moving_average(rng: np.random.Generator, n: int, p: int, rho: float) -> Floats:
    """Each variable but the first and the last takes on rho times both of its neighbours."""
    X = rng.standard_normal((p, n))
    X[1:-1] += rho * (X[:-2] + X[2:])
    return X

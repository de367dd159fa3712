"""`sparsestat.simulate.regression`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from .._base.checks import integer, non_negative, real, refuse
from .._base.messages import one_of
from .._base.types import Floats
from .designs import autoregressive, checked_rho, equicorrelated

_DESIGNS = {"autoregressive": autoregressive, "equicorrelated": equicorrelated}
_NOISES: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "t": lambda rng, n: rng.standard_t(3, n),
    "laplace": lambda rng, n: rng.laplace(size=n),
    "cauchy": lambda rng, n: rng.standard_cauchy(n),
    "lognormal": lambda rng, n: rng.lognormal(size=n) - np.exp(0.5),
}


class SimulatedRegression(NamedTuple):
    """`data` has the columns x1 to xp, and y."""

    data: pd.DataFrame
    truth: pd.Series[float]


def as_table(X: Floats, y: Any, beta: Floats) -> SimulatedRegression:
    """X has a row for each variable."""
    names = [f"x{j + 1}" for j in range(len(X))]
    return SimulatedRegression(
        pd.DataFrame(X.T, columns=names).assign(y=y), pd.Series(beta, names, name="coef")
    )


def regression(
    n: int = 100,
    p: int = 200,
    size: int = 5,
    *,
    design: str = "autoregressive",
    rho: float = 0.5,
    strength: float = 1.0,
    family: str = "gaussian",
    noise: str = "normal",
    sigma: float = 1.0,
    seed: int = 0,
) -> SimulatedRegression:
    """Draw y = X b + sigma noise, or a binomial or Poisson y with linear predictor X b.

    Parameters
    ----------
    n, p, size : int
        The rows, the columns, and how many of those have an effect.
    design : {"autoregressive", "equicorrelated"}
        Standard normal columns j and k have the correlation rho^|j - k|, or rho.
    rho : float
    strength : float
        The size of each effect. Their places and signs are random.
    family : {"gaussian", "binomial", "poisson"}
    noise : {"normal", "t", "laplace", "cauchy", "lognormal"}
        In its standard form: the t has 3 degrees of freedom, and the log-normal is centred.
    sigma : float
    seed : int

    Returns
    -------
    data : DataFrame
        The columns x1 to xp, and y. It comes in a named tuple with
    truth : Series
        the coefficients b.

    Examples
    --------
    >>> import sparsestat as ss
    >>> data, truth = ss.simulate.regression(200, 50, size=3)
    >>> ss.fit("y ~ .", data, method="mcp", select="ebic").support() == truth.index[truth != 0].tolist()
    True
    """
    n = integer("n", n, 1)
    p = integer("p", p, 1)
    rng = np.random.default_rng(integer("seed", seed, 0))
    rho = checked_rho(rho)
    sigma = non_negative("sigma", sigma)
    family = one_of("family", family, ["gaussian", "binomial", "poisson"])
    noise = one_of("noise", noise, _NOISES)
    refuse(
        "noise or sigma", family != "gaussian" and (noise, sigma) != ("normal", 1), f"to family={family!r}"
    )
    X, beta = _DESIGNS[one_of("design", design, _DESIGNS)](rng, n, p, rho), np.zeros(p)
    effects = rng.choice(p, integer("size", size, 0, p), replace=False)
    beta[effects] = real("strength", strength, bool, "not be zero") * rng.choice([-1, 1], len(effects))
    eta = beta @ X
    y: Any
    if family == "gaussian":
        y = eta + sigma * _NOISES[noise](rng, n)
    else:
        y = rng.binomial(1, expit(eta)) if family == "binomial" else rng.poisson(np.exp(eta))
    return as_table(X, y, beta)

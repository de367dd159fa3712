"""`sparsestat.simulate.paper`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from .._base.checks import flag, integer, non_negative
from .._base.messages import listing, one_of
from .._base.types import Floats
from .designs import autoregressive, checked_rho, equicorrelated, moving_average
from .regressions import SimulatedRegression, as_table

Draw = tuple[Floats, Any, Floats]  # X with a row for each variable, y, and the coefficients


def _with_normal_noise(rng: np.random.Generator, X: Floats, beta: Floats, sigma: object) -> Draw:
    return X, beta @ X + non_negative("sigma", sigma) * rng.standard_normal(X.shape[1]), beta


def _at_random_places(rng: np.random.Generator, p: int, sizes: Floats) -> Floats:
    beta = np.zeros(p)
    beta[rng.choice(p, len(sizes), replace=False)] = sizes * rng.choice([-1, 1], len(sizes))
    return beta


def _picasso(rng: np.random.Generator, *, sigma: float = 2) -> Draw:
    X, beta = equicorrelated(rng, 300, 18_000, 0.75), np.zeros(18_000)
    X /= np.sqrt(np.mean(X**2, axis=1, keepdims=True))
    beta[999::1000] = [3, 2, 1.5, -3, -2, -1.5] * 3
    return _with_normal_noise(rng, X, beta, sigma)


def _psna(
    rng: np.random.Generator, *, design: str = "autoregressive", rho: float = 0.3, sigma: float = 0.2
) -> Draw:
    if one_of("design", design, ["autoregressive", "moving_average"]) == "autoregressive":
        X, size = autoregressive(rng, 600, 3000, checked_rho(rho)), 40
    else:
        X, size = moving_average(rng, 1000, 10_000, checked_rho(rho)), 50
    return _with_normal_noise(rng, X, _at_random_places(rng, len(X), 10 ** rng.uniform(size=size)), sigma)


def _pis2ta(rng: np.random.Generator, *, n: int = 200, sigma: float = 1) -> Draw:
    beta = np.zeros(2000)
    beta[[0, 1, 3]] = 3, -2, 1.5
    return _with_normal_noise(rng, equicorrelated(rng, integer("n", n, 1), 2000, 0.5), beta, sigma)


def _skewed_t(rng: np.random.Generator, n: int) -> Floats:
    """Theodossiou's skewed generalised t with p = 2: a t whose two sides are stretched unequally."""
    skew, q, deviation = 0.75, 2.5, 5
    sizes = np.abs(rng.standard_t(2 * q, n))
    draws = np.where(rng.random(n) < (1 + skew) / 2, 1 + skew, skew - 1) * sizes
    mean_size = 2 * np.sqrt(2 * q) / ((2 * q - 1) * special.beta(0.5, q))
    mean, mean_square = 2 * skew * mean_size, (1 + 3 * skew**2) * q / (q - 1)
    return np.asarray(deviation * (draws - mean) / np.sqrt(mean_square - mean**2))


_ILAMM_NOISES: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "normal": lambda rng, n: 1.5 * rng.standard_normal(n),
    "skewed_t": _skewed_t,
    "lognormal": lambda rng, n: rng.lognormal(0, 1.2, n) - np.exp(1.2**2 / 2),
    "pareto": lambda rng, n: 2 * (rng.pareto(2.2, n) - 1 / (2.2 - 1)),
}


def _ilamm(
    rng: np.random.Generator, *, n: int = 100, noise: str = "normal", heteroscedastic: bool = False
) -> Draw:
    X, beta = rng.standard_normal((1000, integer("n", n, 1))), np.zeros(1000)
    beta[:6] = 4, 3, 2, -2, -2, 2
    signal, errors = beta @ X, _ILAMM_NOISES[one_of("noise", noise, _ILAMM_NOISES)](rng, X.shape[1])
    if flag("heteroscedastic", heteroscedastic):
        errors *= signal**2 / (np.sqrt(3) * beta @ beta)
    return X, signal + errors, beta


def _scope(rng: np.random.Generator, *, n: int = 1000, family: str = "gaussian") -> Draw:
    X, beta = autoregressive(rng, integer("n", n, 1), 500, 0.6), _at_random_places(rng, 500, np.full(50, 100))
    if one_of("family", family, ["gaussian", "binomial"]) == "binomial":
        return X, rng.binomial(1, special.expit(beta @ X)), beta
    return _with_normal_noise(rng, X, beta, np.sqrt(np.mean((beta @ X) ** 2) / 6))


_PAPERS: dict[str, Callable[..., Draw]] = {
    "picasso": _picasso,
    "psna": _psna,
    "pis2ta": _pis2ta,
    "ilamm": _ilamm,
    "scope": _scope,
}


def paper(solver: str, *, seed: int = 0, **settings: Any) -> SimulatedRegression:
    """Draw y = X b + noise as the main simulation of a solver's paper does.

    Parameters
    ----------
    solver : {"picasso", "psna", "pis2ta", "ilamm", "scope"}
        The paper.
    seed : int
    **settings
        What the paper varies. The defaults are given here.

        - ``"picasso"`` has 300 rows of 18,000 columns that all correlate at 0.75, and 18 effects. It takes
          ``sigma=2``, the noise's standard deviation.
        - ``"psna"`` has effects of sizes 1 to 10, and takes ``rho=0.3`` and ``sigma=0.2``. With
          ``design="autoregressive"`` there are 600 rows, 3,000 columns and 40 effects. With
          ``"moving_average"`` there are 1,000, 10,000 and 50, and `rho` is the paper's nu.
        - ``"pis2ta"`` has 2,000 columns that all correlate at 0.5, and three effects. It takes ``n=200``
          and ``sigma=1``.
        - ``"ilamm"`` has 1,000 independent columns and six effects. It takes ``n=100``,
          ``heteroscedastic=False``, and ``noise="normal"``, ``"skewed_t"``, ``"lognormal"`` or
          ``"pareto"``. The skewed t has a standard deviation of 5, which is what the paper's tables fit,
          although its text says a variance of 5.
        - ``"scope"`` has 500 autoregressive columns, 50 effects of size 100, and a signal with six times
          the noise's variance. It takes ``n=1000``, and ``family="gaussian"`` or ``"binomial"``.

    Returns
    -------
    data : DataFrame
        The columns x1 to xp, and y. It comes in a named tuple with
    truth : Series
        the coefficients b.

    Examples
    --------
    >>> import sparsestat as ss
    >>> data, truth = ss.simulate.paper("ilamm", noise="pareto")
    >>> data.shape, truth[truth != 0].tolist()
    ((100, 1001), [4.0, 3.0, 2.0, -2.0, -2.0, 2.0])
    """
    draw = _PAPERS[one_of("solver", solver, _PAPERS)]
    known = draw.__kwdefaults__ or {}
    for name in settings.keys() - known.keys():
        raise TypeError(f"The simulation of {solver!r} has no setting {name!r}; it takes {listing(known)}.")
    return as_table(*draw(np.random.default_rng(integer("seed", seed, 0)), **settings))

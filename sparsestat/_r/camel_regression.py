"""`sparsestat.camel.slim` and `sparsestat.camel.cmr`."""

from __future__ import annotations

import time

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import flag, real
from .._base.messages import one_of, warn
from .._base.types import Floats
from .results import CamelCmr, CamelSlim
from .scaling import check_controls, geometric, given_grid, ratio_or, scaled, solve, spread_of


def slim(
    X: ArrayLike,
    Y: ArrayLike,
    lambda_: ArrayLike | None = None,
    nlambda: int | None = 5,
    lambda_min_ratio: float | None = None,
    method: str = "lq",
    q: float = 2,
    prec: float = 1e-4,
    max_ite: float = 1e4,
    mu: float = 0.01,
    intercept: bool = True,
    verbose: bool = True,
) -> CamelSlim:
    """Fit camel's calibrated linear models.

    With Z the columns standardised (divisor n - 1), ``"lq"`` minimises
    ``||Y - a - Z b||_q / n^(1/q) + lambda ||b||_1``. ``"dantzig"`` minimises
    ``max|Z'(y - Z b)| + lambda ||b||_1`` for the standardised response y, and selects nothing from n - 1 on.

    Parameters
    ----------
    X, Y : array
        The n x d predictors and the response, with no missing values.
    lambda_ : sequence, optional
        The penalties, kept in this order. It overrides the next two.
    nlambda : int
        The length of the grid. It starts at pi sqrt(log(d + intercept) / n) for ``"lq"``, and at the largest
        correlation with Y for ``"dantzig"``.
    lambda_min_ratio : float, optional
        The grid's end over its start; by default 0.25, or 0.8 for ``"dantzig"``.
    method : {"lq", "dantzig"}
    q : {1, 2}
    prec, max_ite, mu : float
        R's solver controls. They are accepted, and never make the answer less exact.
    intercept : bool
        Whether a is free, or zero. X is centred either way.
    verbose : bool
        Whether long work may show a progress bar.

    Returns
    -------
    result
        With ``beta`` (d x K), ``intercept`` (1 x K), ``sparsity``, ``df``, ``q``, ``lambda_``, ``nlambda``,
        ``ite`` and ``runtime``, and the methods ``coef``, ``predict`` and ``plot``.

    Examples
    --------
    >>> import sparsestat as ss
    >>> from sparsestat import camel
    >>> diabetes = ss.datasets.load("diabetes").to_numpy()
    >>> camel.slim(diabetes[:, :10], diabetes[:, 10], lambda_=[0.5]).sparsity.tolist()
    [0.2]
    """
    began = time.perf_counter()
    method, intercept = one_of("method", method, ["lq", "dantzig"]), flag("intercept", intercept)
    check_controls(verbose, prec=prec, max_ite=max_ite, mu=mu)
    data = scaled(X, Y, drop_missing=False)
    (n, d), y = data.Z.shape, data.Y[:, 0]
    lams = None if lambda_ is None else given_grid(lambda_)
    if method == "lq":
        q = real("q", q, lambda value: value in (1, 2), "be 1 or 2 (flare.slim takes those between)")
        if lams is None:
            if d + intercept == 1:
                raise ValueError("R's grid is all zeros for one column and no intercept; give lambda_.")
            top = np.pi * np.sqrt(np.log(d + intercept) / n)
            lams = geometric(top, top * ratio_or(0.25, lambda_min_ratio), nlambda, 5)
        coefs, iterations = solve(data.Z, y, lams, verbose, family="lq", q=q, intercept=intercept)
        beta, intercepts = data.in_data_units(coefs[:, 1:].T, coefs[:, 0])
    else:
        q, unit = 0, spread_of(y)
        standard = (y - y.mean()) / unit
        lams = _dantzig_grid(data.Z, standard, nlambda, lambda_min_ratio) if lams is None else lams
        coefs, iterations = solve(data.Z, standard, lams / n, verbose, method="calibrated_dantzig")
        beta, intercepts = data.in_data_units(unit * coefs[:, 1:].T, y.mean())
    if not intercept:
        warn(
            "As in R, intercept=False still centres X, so the result has an intercept. "
            "sparsestat.fit(X, Y, intercept=False) fits through the origin."
        )
    df = np.count_nonzero(beta, axis=0)
    common = data.X, data.Y, lams, len(lams), beta, intercepts, iterations, time.perf_counter() - began
    return CamelSlim(*common, method, verbose, q=q, sparsity=df / d, df=df, _names=data.names)


def _dantzig_grid(Z: Floats, y: Floats, nlambda: object, ratio: object) -> Floats:
    top, n = float((y @ Z).max()) / (len(y) - 1), len(y)
    remedy = f"Give lambda_ below {n - 1}, or use sparsestat.fit(X, Y, method='calibrated_dantzig')."
    if top <= 0:
        raise ValueError(f"R's grid needs a column that is positively correlated with Y. {remedy}")
    warn(f"R's grid lies below 1, with next to no penalty, though the path starts at {n - 1}. {remedy}")
    return geometric(top, top * ratio_or(0.8, ratio), nlambda, 5)


def cmr(
    X: ArrayLike,
    Y: ArrayLike,
    lambda_: ArrayLike | None = None,
    nlambda: int | None = 10,
    prec: float = 1e-3,
    max_ite: float = 1e3,
    mu: float = 0.01,
    verbose: bool = True,
) -> CamelCmr:
    """Fit calibrated multivariate regression.

    With Z the columns standardised (divisor n - 1) and Y centred, it minimises
    ``sum_k ||Y_k - Z B_k||_2 + lambda sum_j ||row j of B||_2``.

    Parameters
    ----------
    X, Y : array
        The n x d predictors and the n x m responses, with no missing values.
    lambda_ : sequence, optional
        The penalties, kept in this order.
    nlambda : int
        Otherwise, the length of a grid from 32 to 1/16 times sqrt(log(d)) + sqrt(m).
    prec, max_ite, mu : float
        R's solver controls. They are accepted, and never make the answer less exact.
    verbose : bool
        Whether long work may show a progress bar.

    Returns
    -------
    result
        With ``beta`` (K matrices, d x m), ``intercept`` (K vectors), ``sparsity``, ``lambda_``, ``nlambda``,
        ``ite`` and ``runtime``, and the method ``plot``.

    Examples
    --------
    >>> import sparsestat as ss
    >>> from sparsestat import camel
    >>> diabetes = ss.datasets.load("diabetes").to_numpy()
    >>> camel.cmr(diabetes[:, :9], diabetes[:, 9:], lambda_=[12]).beta[0].shape
    (9, 2)
    """
    began = time.perf_counter()
    check_controls(verbose, prec=prec, max_ite=max_ite, mu=mu)
    data = scaled(X, Y, drop_missing=False, several=True)
    (n, d), m = data.Z.shape, data.Y.shape[1]
    middle = np.sqrt(np.log(d)) + np.sqrt(m)
    lams = geometric(32 * middle, middle / 16, nlambda, 10) if lambda_ is None else given_grid(lambda_)
    centre = data.Y.mean(axis=0)
    coefs, iterations = solve(data.Z, data.Y - centre, lams / np.sqrt(n), verbose, family="sqrt")
    models = [data.in_data_units(b[:, 1:].T, centre) for b in coefs.reshape(len(lams), m, d + 1)]
    beta, intercepts = [slopes for slopes, _ in models], [levels[0] for _, levels in models]
    common = data.X, data.Y, lams, len(lams), beta, intercepts, iterations, time.perf_counter() - began
    return CamelCmr(*common, "cmr", verbose, sparsity=np.count_nonzero(beta, axis=(1, 2)) / (d * m))

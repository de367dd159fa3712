"""`sparsestat.flare.slim`."""

from __future__ import annotations

import time

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import flag, positive, real
from .._base.messages import one_of, warn
from .._base.types import Floats
from .results import FlareSlim
from .scaling import check_controls, geometric, given_grid, ratio_or, scaled, solve, spread_of


def slim(
    X: ArrayLike,
    Y: ArrayLike,
    lambda_: ArrayLike | None = None,
    nlambda: int | None = 5,
    lambda_min_value: float | None = None,
    lambda_min_ratio: float | None = None,
    rho: float = 1,
    method: str = "lq",
    q: float = 2,
    res_sd: bool = False,
    prec: float = 1e-5,
    max_ite: float = 1e5,
    verbose: bool = True,
) -> FlareSlim:
    """Fit flare's sparse linear models.

    With Z the columns standardised (divisor n - 1), y the centred response and r = y - Z b, it minimises
    ``||r||_q / n^(1/q) + lambda ||b||_1`` for ``"lq"``, ``||r||^2 / 2n + lambda ||b||_1`` for ``"lasso"``, or
    ``||b||_1`` subject to ``max|Z'r| / n <= lambda`` for ``"dantzig"``. As in R, the fit passes through the
    means even for q < 2; `sparsestat.fit` frees the intercept.

    Parameters
    ----------
    X, Y : array
        The n x d predictors and the response. Incomplete rows are dropped, with a warning.
    lambda_ : sequence, optional
        The penalties, kept in this order. It overrides the next three.
    nlambda : int
        The length of the grid, which falls from the smallest lambda that selects nothing.
    lambda_min_value : float, optional
        The grid's end; by default sqrt(log(d) / n), except for ``"dantzig"``.
    lambda_min_ratio : float, optional
        For ``"dantzig"``, the grid's end over its start; by default 0.5.
    method : {"lq", "lasso", "dantzig"}
    q : float
        From 1 (least absolute deviations) to 2 (the square-root lasso).
    res_sd : bool
        Whether to divide y by its standard deviation.
    rho, prec, max_ite : float
        R's solver controls. They are accepted, and never make the answer less exact.
    verbose : bool
        Whether long work may show a progress bar.

    Returns
    -------
    result
        With ``beta`` (d x K), ``intercept`` (1 x K), ``df``, ``beta0``, ``intercept0``, ``q``, ``lambda_``,
        ``nlambda``, ``ite`` and ``runtime``, and the methods ``coef``, ``predict`` and ``plot``.

    Examples
    --------
    >>> import sparsestat as ss
    >>> from sparsestat import flare
    >>> diabetes = ss.datasets.load("diabetes").to_numpy()
    >>> flare.slim(diabetes[:, :10], diabetes[:, 10], method="dantzig").df.tolist()
    [0, 2, 2, 2, 2]
    """
    began = time.perf_counter()
    method, res_sd = one_of("method", method, ["lq", "lasso", "dantzig"]), flag("res_sd", res_sd)
    q = real("q", q, lambda value: 1 <= value <= 2, "lie in [1, 2]")
    check_controls(verbose, rho=rho, prec=prec, max_ite=max_ite)
    if method != "lq" and q != 2:
        warn(
            f"As in R, q is ignored for method={method!r}. "
            f"For an Lq loss, use sparsestat.fit(X, Y, family='lq', q={q:g})."
        )
    data = scaled(X, Y, drop_missing=True)
    centre, unit = data.Y.mean(), spread_of(data.Y) if res_sd or lambda_ is None else 1
    unit = unit if res_sd else 1
    y = (data.Y[:, 0] - centre) / unit
    if lambda_ is None:
        lams = _grid(data.Z, y, method, q, nlambda, lambda_min_value, lambda_min_ratio)
    else:
        lams = given_grid(lambda_)
    model = {"family": "lq", "q": q} if method == "lq" else {"method": method}
    coefs, iterations = solve(data.Z, y, lams, verbose, **model)
    b = coefs[:, 1:].T
    beta, intercept = data.in_data_units(unit * b, centre)
    common = data.X, data.Y, lams, len(lams), beta, intercept, iterations, time.perf_counter() - began
    return FlareSlim(
        *common,
        method,
        verbose,
        q="infty" if method == "dantzig" else q,
        df=np.count_nonzero(b, axis=0),
        beta0=list(b.T.copy()),
        intercept0=np.zeros(len(lams)),
        res_sd=res_sd,
        _names=data.names,
    )


def _grid(Z: Floats, y: Floats, method: str, q: float, nlambda: object, end: object, ratio: object) -> Floats:
    n, d = Z.shape
    scores = (
        np.sign(y) * (np.abs(y) / np.linalg.norm(y, q)) ** (q - 1) / n ** (1 / q) if method == "lq" else y / n
    )
    top = float(np.abs(scores @ Z).max())
    model = f"family='lq', q={q:g}" if method == "lq" else f"method={method!r}"
    bottom = ratio_or(0.5, ratio) * top
    if end is not None or method != "dantzig":
        bottom = np.sqrt(np.log(d) / n) if end is None else positive("lambda_min_value", end)
        if ratio is not None:
            warn(
                "As in R, lambda_min_ratio is ignored unless it alone ends a Dantzig grid. "
                f"sparsestat.fit(X, Y, {model}, lambda_min_ratio={ratio}) honours it."
            )
    if bottom == 0:
        raise ValueError("R's grid would end at zero for this data; give lambda_ or lambda_min_value.")
    if top < bottom:
        warn(
            f"The grid's end, {bottom:.3g}, is above the lambda that selects nothing, {top:.3g}, so "
            "as in R it falls back to running from 1 to 0.4. "
            f"sparsestat.fit(X, Y, {model}) makes a grid that suits the data."
        )
        top, bottom = 1, 0.4
    return geometric(top, bottom, nlambda, 5)

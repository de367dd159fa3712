"""`sparsestat.flare.sugm` and `sparsestat.camel.tiger`."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import flag, integer, non_negative
from .._base.job import Job, usable_cores
from .._base.messages import one_of, warn
from .._base.types import Floats
from .._graphs.graph_data import as_measurements, largest_correlation, read, read_covariance
from .._graphs.methods.estimator import Tiger
from .._graphs.methods.nodewise import Settings
from .._graphs.result import checked
from .._input.foreign import to_pandas
from .graph_inputs import GraphProblem
from .graph_results import Estimate
from .scaling import check_controls, geometric, given_grid, ratio_or


def sugm(
    data: ArrayLike,
    lambda_: ArrayLike | None = None,
    nlambda: int | None = 5,
    lambda_min_ratio: float | None = 0.4,
    rho: float = 1,
    method: str = "tiger",
    sym: str = "or",
    shrink: float = 0,
    prec: float = 1e-4,
    max_ite: float = 1e4,
    standardize: bool = False,
    perturb: bool | float = True,
    verbose: bool = True,
) -> Estimate:
    """Estimate a sparse precision matrix as flare does.

    ``"tiger"`` minimises ``||z_j - Z b|| / sqrt(n) + lambda ||b||_1`` for each standardised column, and
    ``"clime"`` minimises ``||w||_1`` subject to ``max|(S + perturb I) w - e_j| <= lambda``.

    Parameters
    ----------
    data : array
        n x d observations. CLIME uses missing values pairwise, and takes a symmetric matrix as a covariance.
    lambda_ : sequence, optional
        The penalties, kept in this order; any that has no solution is left out, with a warning.
    nlambda, lambda_min_ratio : number
        Otherwise, the length of R's grid, and its end over its start.
    method : {"tiger", "clime"}
    sym : {"or", "and"}
        Whether an edge of ``path`` needs either or both of its two estimates. ``icov`` keeps the smaller.
    shrink : float
        Lowers the lambda that is used, in steps of `prec`.
    rho, prec, max_ite : float
        R's solver controls. They are accepted, and never make the answer less exact.
    standardize : bool
        Whether CLIME's S is the correlation.
    perturb : bool or float
        What CLIME adds to the diagonal: 1 / sqrt(n), nothing, or this number.
    verbose : bool
        Whether long work may show a progress bar.

    Returns
    -------
    result
        With ``icov``, ``icov1``, ``path``, ``beta``, ``df``, ``sparsity``, ``lambda_``, ``nlambda``,
        ``sigma``, ``sigma2``, ``perturb``, ``cov_input`` and ``data``, and the method ``plot``.

    Examples
    --------
    >>> from sparsestat import flare
    >>> flare.sugm(flare.sugm_generator(d=10).data).df.shape
    (10, 5)
    """
    check_controls(verbose, rho=rho, prec=prec, max_ite=max_ite)
    method = one_of("method", method, ["tiger", "clime"])
    problem = _problem(data, False, method == "clime", standardize, False, perturb)
    return _estimate(
        replace(problem, shift=non_negative("shrink", shrink) * prec),
        method,
        sym,
        verbose,
        lambda_,
        5 if nlambda is None else nlambda,
        lambda_min_ratio,
    )


def tiger(
    data: ArrayLike,
    lambda_: ArrayLike | None = None,
    nlambda: int | None = 10,
    lambda_min_ratio: float | None = None,
    method: str = "slasso",
    sym: str = "or",
    shrink: float = 0,
    prec: float = 1e-4,
    mu: float = 0.01,
    max_ite: float = 1e4,
    standardize: bool = False,
    correlation: bool = False,
    perturb: bool | float = True,
    verbose: bool = True,
) -> Estimate:
    """Estimate a sparse precision matrix as camel does.

    ``"slasso"`` is TIGER, and ``"clime"`` minimises ``max|(S + perturb I) w - e_j| + lambda ||w||_1``.
    It takes no missing values. The other arguments and the result are those of `sparsestat.flare.sugm`.

    Parameters
    ----------
    method : {"slasso", "clime"}
    standardize : bool
        Whether to use z-scores, on whose scale the result then stays.
    correlation : bool
        Whether CLIME's S is the correlation.
    prec, mu, max_ite : float
        R's solver controls. They are accepted, and never make the answer less exact.

    Examples
    --------
    >>> from sparsestat import camel
    >>> len(camel.tiger(camel.tiger_generator(d=10).data).path)
    10
    """
    check_controls(verbose, prec=prec, mu=mu, max_ite=max_ite)
    method = one_of("method", method, ["slasso", "clime"])
    problem = _problem(data, True, method == "clime", standardize, correlation, perturb)
    shift = non_negative("shrink", shrink) * prec / np.sqrt(problem.data.n) * (not problem.clime)
    return _estimate(
        replace(problem, shift=float(shift)),
        method,
        sym,
        verbose,
        lambda_,
        10 if nlambda is None else nlambda,
        lambda_min_ratio,
    )


def _problem(
    data: Any, camel: bool, clime: bool, standardize: object, correlation: object, perturb: object
) -> GraphProblem:
    data = to_pandas(data)
    values = np.asarray(data)
    square = values.ndim == 2 and len(values) == values.shape[1] and values.dtype.kind in "fiu"
    is_covariance = square and np.abs(values - values.T).max() <= 1e-12 * np.abs(values).max()
    if is_covariance and not clime:
        raise ValueError(
            "As in R, only method='clime' takes a covariance; "
            "sparsestat.graph(data, covariance=True, n_obs=...) has every method."
        )
    source = (
        read_covariance(data, len(values))
        if is_covariance
        else read(data, "pairwise" if clime and not camel else "raise", as_measurements)
    )
    if isinstance(perturb, bool | np.bool_):
        ridge = None if perturb else 0.0
    else:
        ridge = non_negative("perturb", perturb)
    problem = GraphProblem(
        source,
        camel,
        clime,
        flag("standardize", standardize),
        flag("correlation", correlation),
        ridge,
        0,
    )
    call = (
        f"sparsestat.graph(data, method={('calibrated_clime' if camel else 'clime') if clime else 'tiger'!r}"
    )
    if is_covariance and ridge is None:
        warn(
            f"As in R, the ridge for a covariance is 1 / sqrt(d). {call}, covariance=True, n_obs=...) uses n."
        )
    if (problem.standardize or (problem.correlation and clime)) and (camel or (clime and not is_covariance)):
        warn(f"As in R, the result is not scaled back to the data's units. {call}) does that.")
    elif not clime and (problem.standardize or problem.correlation or perturb is not True):
        warn(f"As in R, this method ignores standardize, correlation and perturb. See {call}).")
    return problem


def _grid(problem: GraphProblem, count: int, ratio: object) -> Floats:
    n, d = problem.data.n, len(problem.data.names)
    if not problem.clime:
        top = (2 if problem.camel else np.pi) * np.sqrt(np.log(d) / n)
        return np.linspace(top, top * ratio_or(0.4, ratio), integer("nlambda", count, 1, 10_000))
    S = problem.moments(problem.data).S
    top = np.diagonal(S).max() if problem.camel else np.abs(np.triu(S, 1)).max() or 1
    if top >= 1 and not problem.camel:
        warn(
            "As in R, the grid follows the variances, though every lambda from 1 on gives zero. "
            "sparsestat.graph(data, method='clime') stays below 1."
        )
    return geometric(top, top * ratio_or(0.1 if problem.camel else 0.4, ratio), count, count)


def _estimate(
    problem: GraphProblem, method: str, sym: str, verbose: bool, given: object, count: int, ratio: object
) -> Estimate:
    began, data, sym = time.perf_counter(), problem.data, one_of("sym", sym, ["or", "and"])
    lams = _grid(problem, count, ratio) if given is None else given_grid(given)
    if problem.shift > lams.min():
        raise ValueError("shrink takes lambda below zero; use a smaller one.")
    falling, d = np.unique(lams)[::-1].copy(), len(data.names)
    with Job(usable_cores(), progress=None if verbose else False).running():
        if not problem.clime:
            largest_correlation(data.correlation(), data.names)
        path, moments = problem.solve(data, falling, usable_cores())
    checked(path, Tiger(sym, 0, False, Settings()), data.names)
    if path.stop is not None:
        warn(f"The path ended early: {path.stop_reason(data.names)}. The larger lambdas are kept.")
    lams = lams[lams >= falling[len(path) - 1]]
    unscaled = [path.matrices[k].toarray() for k in np.searchsorted(-falling, -lams)]
    columns = [W / np.outer(moments.back, moments.back) for W in unscaled]
    beta = [W - np.diag(np.diagonal(W)) for W in unscaled]
    graphs = [((b != 0) | (b.T != 0) if sym == "or" else (b != 0) & (b.T != 0)).astype(np.intp) for b in beta]
    ridge = problem.perturbation(data) if problem.clime else None
    A = None if ridge is None else moments.S + ridge * np.eye(d)
    sigma = moments.S if problem.clime else moments.S * np.outer(moments.back, moments.back)
    z_scores = not data.is_covariance and (problem.standardize if problem.camel else not problem.clime)
    return Estimate(
        data=data.standardize(data.values) * np.sqrt((data.n - 1) / data.n)
        if z_scores
        else data.values.copy(),
        lambda_=lams,
        nlambda=len(lams),
        icov=[smaller_of_each_pair(W) for W in columns],
        icov1=columns,
        path=graphs,
        beta=beta,
        df=np.count_nonzero(beta, axis=1).T,
        sparsity=np.sum(graphs, axis=(1, 2)) / (d * (d - 1)),
        sigma=A if problem.camel and A is not None else sigma,
        sigma2=A,
        perturb=ridge,
        cov_input=data.is_covariance,
        method=method,
        sym=sym,
        standardize=problem.standardize,
        runtime=time.perf_counter() - began,
        verbose=verbose,
        _problem=problem,
    )


def smaller_of_each_pair(W: Floats) -> Floats:
    return np.where(np.abs(W) <= np.abs(W.T), W, W.T)

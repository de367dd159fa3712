"""`sparsestat.graph`."""

import inspect
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
import psutil
from numpy.typing import ArrayLike

from .._messages import one_of, warn
from .._regression import options
from .._regression.folds import DEFAULT_FOLDS, split_rows
from .._regression.grid import pivotal_lambda
from .._types import Floats
from . import selection
from .data import Data, largest_correlation, read, read_covariance
from .estimator import CLIMES, TITLES, Estimator, default_sizes
from .nodewise import Settings
from .record import GraphRecord
from .result import RULES, Graph, checked, knob_values, require_rule

_NLAMBDA, _THRESHOLD, _RESAMPLES = 20, 0.1, 20


def graph(
    data: Any,
    method: str = "tiger",
    *,
    lam: ArrayLike | None = None,
    size: ArrayLike | None = None,
    nlambda: int = _NLAMBDA,
    lambda_min_ratio: float | None = None,
    select: str | None = "auto",
    threshold: float = _THRESHOLD,
    resamples: int = _RESAMPLES,
    folds: Any = DEFAULT_FOLDS,
    seed: int = 0,
    rule: str = "and",
    ridge: float | None = None,
    fields: bool = True,
    missing: str = "drop",
    covariance: bool = False,
    n_obs: int | None = None,
    solver: str = "auto",
    tol: float = 1e-6,
    n_jobs: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    **unknown: Any,
) -> Graph:
    """Estimate which variables depend on each other, given all the rest.

    With Z the standardised columns, R their correlations and A = R + ridge I, the methods minimise::

        tiger             ||z_j - Z b|| / sqrt(n) + lam ||b||_1           for each node j
        neighborhood      ||z_j - Z b||^2 / 2n + lam ||b||_1
        clime             ||w||_1  subject to  max|A w - e_j| <= lam
        calibrated_clime  max|A w - e_j| + lam ||w||_1
        glasso            tr(R W) - log det W + lam sum_{j != k} |W_jk|
        ising             minus the log pseudo-likelihood, with `size` edges

    Parameters
    ----------
    data : DataFrame, dict of columns or array
        A column per node: numbers, or for ``ising`` any two values, of which the later is spin 1.
    method : {"tiger", "neighborhood", "clime", "calibrated_clime", "glasso", "ising"}
    lam : float or sequence, optional
        By default `nlambda` log-spaced values, down from where the graph is empty.
    size : int or sequence, optional
        For ``ising``, the numbers of edges; by default up to three for each node.
    nlambda : int
    lambda_min_ratio : float, optional
        The grid's last value over its first: 0.1, or 0.25 with more columns than rows.
    select : {"auto", "stars", "cv", "ebic", "pivotal"} or None
        How to choose a graph; ``"auto"`` is StARS, or EBIC for ``ising`` or a covariance. ``"pivotal"`` is
        TIGER's tuning-free lambda.
    threshold, resamples : number
        For StARS, the instability that is too much, and the number of subsamples.
    folds : int, vector of labels or scikit-learn splitter
        For cross-validation.
    seed : int
    rule : {"and", "or"}
        Whether an edge keeps the smaller or the larger of its two estimates.
    ridge : float, optional
        For CLIME; by default 1 / sqrt(n).
    fields : bool
        For ``ising``, whether each node has an unpenalised field.
    missing : {"drop", "raise", "pairwise"}
        The last, for CLIME, takes each correlation from the rows that have both columns.
    covariance : bool
        Whether `data` is a covariance matrix, of `n_obs` rows.
    n_obs : int, optional
    solver : {"auto", "pis2ta", "scope"}
        The last two are the papers' algorithms for ``tiger`` and ``ising``.
    tol, n_jobs, executor, progress
        As in `sparsestat.fit`. Nodes run on threads, and resamples on those or on the executor.

    Returns
    -------
    Graph

    Examples
    --------
    >>> import sparsestat as ss
    >>> chain = ss.simulate.graph(n=500, d=4, graph="band")
    >>> sorted(ss.graph(chain.data, select="pivotal").to_networkx().edges)
    [('x1', 'x2'), ('x2', 'x3'), ('x3', 'x4')]
    """
    options.refuse_unknown(unknown, list(inspect.signature(graph).parameters) if unknown else [], "graph")
    job, method = options.make_job(n_jobs, executor, progress), one_of("method", method, TITLES)
    estimator = _estimator(method, rule, ridge, fields, solver, tol, job.n_jobs)
    criterion = None if select is None else one_of("select", select, ["auto", *RULES])
    if criterion == "auto":
        criterion = "ebic" if estimator.is_ising or covariance else "stars"
    require_rule(criterion, estimator)
    options.refuse(
        "folds",
        criterion != "cv" and not (isinstance(folds, int) and folds == DEFAULT_FOLDS),
        "unless select='cv'",
    )
    options.refuse("threshold", criterion != "stars" and threshold != _THRESHOLD, "unless select='stars'")
    options.refuse("resamples", criterion != "stars" and resamples != _RESAMPLES, "unless select='stars'")
    threshold = options.real("threshold", threshold, lambda value: 0 < value < 1, "lie between 0 and 1")
    resamples, seed = options.integer("resamples", resamples, 2), options.integer("seed", seed, 0)
    source = _read(data, estimator, missing, options.flag("covariance", covariance), n_obs, criterion)
    if ridge is None and method in CLIMES:
        estimator = replace(estimator, ridge=float(source.n**-0.5))
    given = knob_values(estimator, len(source.names), lam, size)
    options.refuse("lam", given is not None and criterion == "pivotal", "with select='pivotal'")
    spaced = given is None and not estimator.is_ising
    options.refuse("nlambda", not spaced and nlambda != _NLAMBDA, "with lam, size or method='ising'")
    options.refuse(
        "lambda_min_ratio",
        lambda_min_ratio is not None and (not spaced or criterion == "pivotal"),
        "with lam, size, method='ising' or select='pivotal'",
    )
    count = options.integer("nlambda", nlambda, 1, 10_000)
    single = (count if given is None else len(np.unique(given))) == 1
    splits = split_rows(folds, source.n, seed) if criterion == "cv" and not single else None

    with job.running():
        job.total = 1 + (len(splits.tests) if splits else resamples * (criterion == "stars" and not single))
        correlation = source.correlation()
        grid = _grid(estimator, source, correlation, given, count, lambda_min_ratio, criterion == "pivotal")
        path = checked(estimator.path(source, grid, correlation, quiet=False), estimator, source.names)
        del correlation  # each resample makes its own
        scores = {}
        if splits:
            scores["cv_mean"], scores["cv_se"] = selection.cross_validate(
                estimator, source, path.grid, splits, job
            )
        elif criterion == "stars" and not single:
            scores["instability"] = selection.stars(estimator, source, path.grid, resamples, seed, job)
    if path.stop is not None and given is not None:
        warn(f"The path ended early: {path.stop_reason(source.names)}. The points before that are kept.")
    record = GraphRecord(
        estimator, source.names, source.spread, source.n, source.n_dropped, path, scores, threshold
    )
    result = Graph(record, None, source)
    if single and criterion != "pivotal":
        return result.select(size=int(grid[0])) if estimator.is_ising else result.select(lam=grid[0])
    return result if criterion is None else result.select(criterion)


def _estimator(
    method: str, rule: str, ridge: object, fields: object, solver: str, tol: float, n_jobs: int
) -> Estimator:
    own = {"tiger": ["pis2ta"], "ising": ["scope"]}.get(method, [])
    solver = one_of(f"For method={method!r}, solver", solver, ["auto", *own])
    rule, fields = one_of("rule", rule, ["and", "or"]), options.flag("fields", fields)
    options.refuse(
        "rule", rule != "and" and method in ("glasso", "ising"), f"to method={method!r}, which is symmetric"
    )
    options.refuse("ridge", ridge is not None and method not in CLIMES, "except to CLIME")
    options.refuse("fields", not fields and method != "ising", "except to method='ising'")
    amount = (
        0.0 if ridge is None else options.real("ridge", ridge, lambda value: value >= 0, "not be negative")
    )
    tol = options.real("tol", tol, lambda value: 0 < value < 1, "lie between 0 and 1")
    return Estimator(method, rule, amount, fields, Settings(tol, solver, n_jobs))


def _read(
    data: Any, estimator: Estimator, missing: str, covariance: bool, n_obs: object, criterion: str | None
) -> Data:
    allowed = ["drop", "raise", *["pairwise"] * (estimator.method in CLIMES)]
    missing = one_of(f"For method={estimator.method!r}, missing", missing, allowed)
    options.refuse("n_obs", n_obs is not None and not covariance, "unless covariance=True")
    options.refuse("covariance", covariance and estimator.is_ising, "to method='ising', which needs the rows")
    if covariance and n_obs is None:
        raise ValueError("With covariance=True, give n_obs, the number of rows that it came from.")
    if covariance and criterion in ("stars", "cv"):
        raise ValueError(f"select={criterion!r} resamples rows, which a covariance lacks; use select='ebic'.")
    source = (
        read_covariance(data, options.integer("n_obs", n_obs, 3))
        if covariance
        else read(data, missing, estimator.is_ising)
    )
    d = len(source.names)
    needed = 8 * d * d * (1 if estimator.method in ("tiger", "neighborhood") else 5)
    if needed > psutil.virtual_memory().available:
        raise ValueError(
            f"A graph on {d:,} columns needs about {needed / 1e9:,.1f} GB, more than is free; use fewer."
        )
    return source


def _grid(
    estimator: Estimator,
    data: Data,
    correlation: Floats,
    given: Floats | None,
    count: int,
    ratio: object,
    pivotal: bool,
) -> Floats:
    d, largest = len(data.names), largest_correlation(correlation, data.names)
    if estimator.is_ising:
        return default_sizes(d) if given is None else np.unique(given)
    if given is not None:
        return np.unique(given)[::-1].copy()
    ratio = (0.1 if data.n >= d else 0.25) if ratio is None else ratio
    share = options.real("lambda_min_ratio", ratio, lambda value: 0 < value < 1, "lie between 0 and 1")
    top = estimator.top(data, correlation, largest)
    if not pivotal:
        return np.geomspace(top, share * top, count)
    end = pivotal_lambda(data.n, d - 1)
    return np.geomspace(end, top, count if top > end else 1)[::-1].copy()

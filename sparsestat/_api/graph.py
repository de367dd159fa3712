"""`sparsestat.graph`."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import Any

from numpy.typing import ArrayLike

from .._base.hints import refuse_unknown
from .._graphs.options import RULE, GraphOptions
from .._graphs.run import run
from .._tuning.folds import DEFAULT_FOLDS
from .graph_object import Graph


def graph(
    data: Any,
    method: str = "tiger",
    *,
    lam: ArrayLike | None = None,
    size: ArrayLike | None = None,
    nlambda: int | None = None,
    lambda_min_ratio: float | None = None,
    select: str | None = "auto",
    ebic_gamma: float = 0.5,
    threshold: float | None = None,
    resamples: int | None = None,
    folds: Any = DEFAULT_FOLDS,
    seed: int = 0,
    rule: str = RULE,
    ridge: float | None = None,
    fields: bool = True,
    correlation: str = "pearson",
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
        By default `nlambda` log-spaced values, down from where the graph is empty. They go on while
        a criterion is still falling, unless `nlambda` or `lambda_min_ratio` is given.
    size : int or sequence, optional
        For ``ising``, the numbers of edges; by default up to three for each node.
    nlambda : int, optional
        The number of lambdas in a grid that does not go on. By default the grid starts with 20.
    lambda_min_ratio : float, optional
        The grid's last value over its first: 0.1, or 0.25 with more columns than rows.
    select : {"auto", "stars", "refit_ebic", "ebic", "cv", "pivotal"} or None
        How to choose a graph. ``"refit_ebic"`` is the EBIC of each node's least-squares fit on its
        neighbours. ``"auto"`` is that rule, or ``"ebic"`` for ``ising`` and wherever no graph of the
        path can be refitted.
        ``"pivotal"`` is TIGER's tuning-free lambda.
    ebic_gamma : float
        The gamma of both EBICs, which charge log n + 4 gamma log d for each edge.
    threshold, resamples : number, optional
        For StARS, the instability that is too much, by default 0.1, and the number of subsamples, by default
        20. Giving either without `select` implies ``select="stars"``.
    folds : int, vector of labels, list of (train, test) pairs or scikit-learn splitter
        For cross-validation.
    seed : int
    rule : {"and", "or"}
        Whether an edge keeps the smaller or the larger of its two estimates.
    ridge : float, optional
        For CLIME; by default 1 / sqrt(n).
    fields : bool
        For ``ising``, whether each node has an unpenalised field.
    correlation : {"pearson", "spearman", "kendall", "normal_scores", "polychoric", "auto"}
        How R is estimated. The rank correlations go through their sine transforms. The last two are
        polychoric between ordinal columns, and polyserial beside a continuous one. Ordered categoricals are
        ordinal; so are whole numbers of up to 7 levels for ``"auto"``, and any numbers of up to 20 levels
        for ``"polychoric"``.
    missing : {"drop", "raise", "pairwise"}
        The last takes each correlation from the rows that have both columns, and the rules count only
        those. It is not for ``ising``.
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
    arguments = dict(locals())
    del arguments["data"], arguments["unknown"]
    refuse_unknown(unknown, graph)
    return Graph(run(data, GraphOptions(**arguments)))

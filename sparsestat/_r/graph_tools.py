"""Selection, ROC, the generator and drawing, which flare and camel share."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from .._base.checks import flag, fraction, integer, non_negative, real
from .._base.job import Job, usable_cores
from .._base.messages import one_of
from .._base.types import Floats, Indices
from .._graphs import roc as rates
from .._graphs import selection
from .._graphs.definite import log_determinant
from .._graphs.graph_path import Sparse, symmetrized
from .._saving.output import replacing
from .._simulation import shapes
from .._tuning.folds import Folds, split_rows
from .graph_estimation import smaller_of_each_pair
from .graph_inputs import GraphProblem
from .graph_results import Estimate, Roc, Selection, Simulation, draw

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def select(
    est: Estimate,
    criterion: str = "stars",
    stars_subsample_ratio: float | None = None,
    stars_thresh: float = 0.1,
    rep_num: int = 20,
    fold: int = 5,
    loss: str = "likelihood",
    verbose: bool = True,
    seed: int = 0,
) -> Selection:
    """Choose one graph of an estimated path. Refits keep every option of the original.

    Parameters
    ----------
    est : result of `flare.sugm` or `camel.tiger`
    criterion : {"stars", "cv"}
        StARS takes the last lambda before the mean of 4 f (1 - f) over the edges' frequencies reaches
        `stars_thresh`. Cross-validation takes the least held-out `loss`, and tests every row.
    stars_subsample_ratio : float, optional
        By default 0.8, or 10 / sqrt(n) beyond 144 rows.
    stars_thresh, rep_num, fold : number
        StARS's threshold and number of subsamples, and the number of folds.
    loss : {"likelihood", "tracel2"}
        tr(C W) - log det W, or the sum of ((C W)_jj - 1)^2. Either is infinite unless W is positive definite.
    verbose : bool
        Whether long work may show a progress bar.
    seed : int

    Returns
    -------
    result
        `est`, with ``criterion``, ``opt_index``, ``opt_lambda``, ``opt_sparsity``, ``opt_icov`` and
        ``refit``; and ``merge`` and ``variability``, or ``loss``.

    Examples
    --------
    >>> from sparsestat import flare
    >>> flare.sugm_select(flare.sugm(flare.sugm_generator(d=10).data)).refit.shape
    (10, 10)
    """
    if not isinstance(est, Estimate):
        raise TypeError(f"est must be the result of sugm or tiger; got {type(est).__name__}.")
    if est.cov_input:
        raise ValueError(
            "Selection resamples rows, which a covariance lacks; use sparsestat.graph(..., select='ebic')."
        )
    criterion = one_of("criterion", criterion, ["stars", "cv"])
    loss = one_of("loss", loss, ["likelihood", "tracel2"])
    problem, seed, extras = est._problem, integer("seed", seed, 0), dict[str, Any]()
    falling, places = np.unique(-est.lambda_, return_inverse=True)
    n, lams = problem.data.n, -falling
    with Job(usable_cores(), progress=None if verbose else False).running() as job:
        if criterion == "stars":
            ratio = (
                selection.subsample_ratio(n)
                if stars_subsample_ratio is None
                else fraction("stars_subsample_ratio", stars_subsample_ratio)
            )
            job.total = count = integer("rep_num", rep_num, 2)
            merged = selection.edge_frequencies(
                partial(_graphs, problem, lams, est.sym), n, ratio, count, seed, job
            )
            values = selection.instability(merged, len(lams))
            best = selection.last_stable(values, fraction("stars_thresh", stars_thresh))
            extras["merge"] = [
                merged[k].toarray() if k < len(merged) else np.full(est.path[0].shape, np.nan) for k in places
            ]
        else:
            job.total = count = integer("fold", fold, 2, n // 2)
            folds = split_rows(count, n, seed)
            values = np.mean(job.map(partial(_losses, problem, lams, loss, folds), range(count)), axis=0)
            if np.isinf(values).all():
                raise ValueError(
                    "No lambda gave a positive definite estimate in every fold; try others, or 'stars'."
                )
            best = int(values.argmin())
    extras["variability" if criterion == "stars" else "loss"] = values[places]
    k = int(np.argmax(places == best))
    original = {name: getattr(est, name) for name in Estimate.__dataclass_fields__}
    chosen: dict[str, Any] = {
        "opt_lambda": float(est.lambda_[k]),
        "opt_sparsity": float(est.sparsity[k]),
        "opt_icov": est.icov[k],
    }
    return Selection(**original, criterion=criterion, opt_index=k, refit=est.path[k], **extras | chosen)


def _graphs(problem: GraphProblem, lams: Floats, sym: str, rows: Indices) -> list[Sparse]:
    return [symmetrized(abs(matrix), sym) for matrix in problem.refit(lams, rows)[0].matrices]


def _losses(problem: GraphProblem, lams: Floats, loss: str, folds: Folds, fold: int) -> Floats:
    (path, moments), test = problem.refit(lams, folds.train(fold)), folds.tests[fold]
    held_out = pd.DataFrame(problem.data.values[test] / moments.unit)
    covariance = held_out.cov().fillna(0).to_numpy() * (1 - 1 / len(test))
    losses = np.full(len(lams), np.inf)
    for k, matrix in enumerate(path.matrices):
        W = smaller_of_each_pair(matrix.toarray() / np.outer(moments.back, moments.back))
        log_det, products = log_determinant(csr_array(W)), (covariance * W).sum(axis=0)
        if log_det > -np.inf:
            losses[k] = products.sum() - log_det if loss == "likelihood" else ((products - 1) ** 2).sum()
    return losses


def roc(path: Sequence[Any], theta: Any, verbose: bool = True) -> Roc:
    """Compare a list of graphs with the true adjacency `theta`.

    The result has each graph's ``tp`` and ``fp`` rates and ``F1`` score, and the ``AUC`` of the curve from
    (0, 0) to (1, 1). Its ``plot`` draws that curve. `verbose` is accepted, and does nothing.

    Examples
    --------
    >>> from sparsestat import flare
    >>> truth = flare.sugm_generator(d=10).theta
    >>> flare.sugm_roc([truth], truth).AUC
    1.0
    """
    if isinstance(path, Estimate) or len(path) == 0:
        raise TypeError("path must be a list of adjacency matrices, such as an estimate's .path.")
    truth = rates.edge_set(theta, "theta")
    table = rates.recovery([rates.edge_set(graph, "Each graph", truth.shape[0]) for graph in path], truth)
    x, y, area = rates.curve(table)
    return Roc(table["tpr"].to_numpy(), table["fpr"].to_numpy(), table["f1"].to_numpy(), area, (x, y))


def generator(
    n: int = 200,
    d: int = 50,
    graph: str = "random",
    v: float | None = 0.3,
    u: float | None = 0.1,
    g: int | None = None,
    prob: float | None = None,
    seed: int | None = 1,
    vis: bool = False,
    verbose: bool = True,
) -> Simulation:
    """Draw n Gaussian rows on a graph of d nodes, leaving the global random state alone.

    Parameters
    ----------
    graph : {"random", "hub", "cluster", "band", "scale-free"}
    v, u : float
        Before scaling to unit variances, the precision is v on the edges, and its least eigenvalue 0.1 + u.
    g : int, optional
        The number of hubs or clusters, or the width of the band.
    prob : float, optional
        The chance of an edge in a random graph or a cluster.
    seed : int or None
    vis : bool
        Whether to draw the result.

    Returns
    -------
    result
        With ``data``, ``sigma``, ``sigmahat``, ``omega``, ``theta``, ``sparsity``, ``graph_type`` and
        ``prob``.

    Examples
    --------
    >>> from sparsestat import flare
    >>> int(flare.sugm_generator(d=10, graph="band").theta.sum())
    18
    """
    n, d, rng = integer("n", n, 2), integer("d", d, 2), np.random.default_rng(seed)
    v = real("v", 0.3 if v is None else v, bool, "not be zero")
    u = non_negative("u", 0.1 if u is None else u)
    edges, chance = shapes.adjacency(rng, d, graph, g, prob)
    rows, sigma, omega = shapes.gaussian(rng, n, edges, v, u)
    result = Simulation(
        rows,
        sigma,
        np.asarray(np.corrcoef(rows.T)),
        omega,
        edges.astype(np.intp),
        float(edges.sum() / (d * (d - 1))),
        graph,
        chance,
    )
    if flag("vis", vis):
        result.plot()
    return result


def plot(
    G: Any,
    epsflag: bool = False,
    graph_name: str = "default",
    cur_num: int = 1,
    location: str | Path | None = None,
) -> Axes:
    """Draw a matrix's off-diagonal non-zeros as an unlabelled graph, and return the axes.

    With `epsflag`, it is also written to ``<graph_name><cur_num>.eps`` in `location`, by default the working
    directory.

    Examples
    --------
    >>> from sparsestat import flare
    >>> flare.sugm_plot([[0, 1], [1, 0]]).get_title()
    '1 edge among 2 nodes'
    """
    ax = draw(G, None)
    if flag("epsflag", epsflag):
        figure: Any = ax.figure
        for artist in ax.collections:
            artist.set_alpha(None)  # PostScript has no transparency
        with replacing(Path(location or ".") / f"{graph_name}{cur_num}.eps") as file:
            figure.savefig(file, format="eps")
    return ax

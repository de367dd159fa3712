"""`sparsestat.simulate.graph`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from .._base.checks import integer, real, refuse
from .._base.messages import one_of
from .._base.types import Floats
from . import shapes

_SWEEPS = 300


class SimulatedGraph(NamedTuple):
    """`truth` is the precision, or the couplings."""

    data: pd.DataFrame
    truth: pd.DataFrame


def graph(
    n: int = 200,
    d: int = 50,
    graph: str = "random",
    *,
    family: str = "gaussian",
    strength: float | None = None,
    groups: int | None = None,
    prob: float | None = None,
    edges: int | None = None,
    seed: int = 0,
) -> SimulatedGraph:
    """Draw n rows from a graphical model on d nodes.

    Parameters
    ----------
    n, d : int
    graph : {"random", "hub", "cluster", "band", "scale-free"}
    family : {"gaussian", "ising"}
        A Gaussian precision is `strength` on the edges, with a diagonal that makes its least eigenvalue 0.2,
        rescaled to unit variances. Ising couplings are `strength` with random signs, and no fields; each row
        ends its own Gibbs chain of 300 sweeps.
    strength : float, optional
        By default 0.3, or 0.5 for ``"ising"``.
    groups : int, optional
        The number of hubs or clusters, or the width of the band.
    prob, edges : number, optional
        The chance of an edge in a random graph or a cluster, or a random graph's exact number of edges.
    seed : int

    Returns
    -------
    data, truth : DataFrame
        As a named tuple. `truth` is the precision, or the couplings.

    Examples
    --------
    >>> import sparsestat as ss
    >>> data, truth = ss.simulate.graph(100, 20, family="ising", edges=40)
    >>> data.shape, int((truth != 0).sum().sum())
    ((100, 20), 80)
    """
    n = integer("n", n, 1)
    d = integer("d", d, 2)
    family = one_of("family", family, ["gaussian", "ising"])
    size = (
        {"gaussian": 0.3, "ising": 0.5}[family]
        if strength is None
        else real("strength", strength, bool, "not be zero")
    )
    rng, graph = np.random.default_rng(integer("seed", seed, 0)), one_of("graph", graph, shapes.KINDS)
    refuse("groups", groups is not None and graph in ("random", "scale-free"), f"to graph={graph!r}")
    refuse("prob", prob is not None and graph not in ("random", "cluster"), f"to graph={graph!r}")
    refuse(
        "edges",
        edges is not None and (graph != "random" or prob is not None),
        "except to a random graph without prob",
    )
    joined = shapes.adjacency(rng, d, graph, groups, prob)[0]
    if edges is not None:
        pairs = np.column_stack(np.triu_indices(d, 1))
        first, second = rng.permutation(pairs)[: integer("edges", edges, 0, len(pairs))].T
        joined[:] = False
        joined[first, second] = joined[second, first] = True
    if family == "gaussian":
        rows, _, truth = shapes.gaussian(rng, n, joined, size, 0.1)
    else:
        truth = np.triu(size * joined * rng.choice([-1, 1], (d, d)))
        truth = truth + truth.T + 0.0
        rows = _gibbs(rng, n, truth)
    names = [f"x{j + 1}" for j in range(d)]
    return SimulatedGraph(pd.DataFrame(rows, columns=names), pd.DataFrame(truth, names, names))


def _gibbs(rng: np.random.Generator, n: int, couplings: Floats) -> Floats:
    spins = rng.choice([-1.0, 1.0], (len(couplings), n))
    neighbours = [np.flatnonzero(row) for row in couplings]
    for _ in range(_SWEEPS):
        for j, near in enumerate(neighbours):
            spins[j] = np.where(rng.random(n) < expit(2 * couplings[j, near] @ spins[near]), 1, -1)
    return spins.T

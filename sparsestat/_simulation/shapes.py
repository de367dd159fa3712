"""Five kinds of graph, and a Gaussian model on each, as flare and camel define them."""

import numpy as np

from .._base.checks import integer, real
from .._base.messages import one_of
from .._base.types import Floats, Mask

KINDS = ("random", "hub", "cluster", "band", "scale-free")


def adjacency(
    rng: np.random.Generator, d: int, kind: str, groups: object, prob: object
) -> tuple[Mask, float | None]:
    """The edges, and the probability that was used, if one was."""
    kind = one_of("graph", kind, KINDS)
    default_groups = 1 if kind == "band" else 2 if d <= 40 else -(-d // 20)
    g = default_groups if groups is None else integer("The number of groups", groups, 1, d)
    default_prob = min(1, 3 / d) if kind == "random" else 0.3 if d / g > 30 else min(1, 6 * g / d)
    chance = real("prob", default_prob if prob is None else prob, lambda p: 0 <= p <= 1, "lie in [0, 1]")
    nodes, group = np.arange(d), np.repeat(np.arange(g), d // g + (np.arange(g) >= g - d % g))
    together = group[:, None] == group
    if kind == "band":
        edges = np.abs(nodes[:, None] - nodes) <= g
    elif kind == "hub":
        edges = together & (np.diff(group, prepend=-1) > 0)[:, None]
    elif kind == "scale-free":
        edges = _preferential(rng, d)
    else:
        edges = (rng.random((d, d)) < chance) & (together | (kind == "random"))
    upper = np.triu(edges, 1)
    return upper | upper.T, chance if kind in ("random", "cluster") else None


def _preferential(rng: np.random.Generator, d: int) -> Mask:
    """A node is in `tickets` once for each of its edges, and the first two once more."""
    edges, tickets = np.zeros((d, d), dtype=bool), [0, 0, 1, 1]
    edges[0, 1] = True
    for node in range(2, d):
        earlier = tickets[rng.integers(len(tickets))]
        edges[earlier, node] = True
        tickets += [earlier, node]
    return edges


def gaussian(
    rng: np.random.Generator, n: int, edges: Mask, v: float, u: float
) -> tuple[Floats, Floats, Floats]:
    """Rows, their covariance, which has a unit diagonal, and its inverse, which has exact zeros."""
    precision = v * edges + (abs(np.linalg.eigvalsh(v * edges)[0]) + 0.1 + u) * np.eye(len(edges))
    covariance = np.linalg.inv(precision)
    scales = np.sqrt(np.outer(np.diagonal(covariance), np.diagonal(covariance)))
    covariance = (covariance + covariance.T) / (2 * scales)
    return (
        rng.standard_normal((n, len(edges))) @ np.linalg.cholesky(covariance).T,
        covariance,
        precision * scales,
    )

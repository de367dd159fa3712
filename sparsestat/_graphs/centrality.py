"""How central each node of a graph is."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array

from .._base.types import Floats

MEASURES = ("strength", "expected_influence", "closeness", "betweenness", "predictability")


def centralities(weights: "coo_array[np.float64]", predictable: Floats) -> Floats:
    """A column for each of `MEASURES`. `weights` has each edge once, and its length is 1 / |weight|."""
    import networkx

    d, sizes = weights.shape[0], np.abs(weights.data)
    ends = np.append(weights.row, weights.col)
    network: Any = networkx.empty_graph(d)
    is_known = sizes > 0
    lengths = zip(
        weights.row[is_known].tolist(),
        weights.col[is_known].tolist(),
        (1 / sizes[is_known]).tolist(),
        strict=True,
    )
    network.add_weighted_edges_from(lengths, weight="length")
    closeness = networkx.closeness_centrality(network, distance="length")
    betweenness = networkx.betweenness_centrality(network, weight="length")
    return np.column_stack(
        [
            np.bincount(ends, np.tile(sizes, 2), d),
            np.bincount(ends, np.tile(weights.data, 2), d),
            [closeness[node] for node in range(d)],
            [betweenness[node] for node in range(d)],
            predictable,
        ]
    )

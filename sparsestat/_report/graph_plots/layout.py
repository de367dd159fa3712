"""Where the nodes of a network are drawn."""

from collections.abc import Mapping
from typing import Any

import networkx
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..._base.messages import listing, one_of
from ..._base.types import Floats

Places = dict[Any, Floats]

_AREA = 1.3  # the side of the square that each node has, on average
_LEAST_GAP = 0.68  # between two nodes
_MOST_STARTED = 200  # nodes for which a start by Kamada and Kawai's method is quick


def places_for(graph: Any, layout: Any, groups: "pd.Series[Any] | None") -> Places:
    """`layout` is as the user gave it."""
    if layout is None or isinstance(layout, str):
        if layout is None or one_of("layout", layout, ["spring", "circle"]) == "spring":
            return spring_layout(graph)
        order = list(graph) if groups is None else groups.sort_values(kind="stable").index.tolist()
        return dict(networkx.circular_layout(networkx.empty_graph(order)))
    if not isinstance(layout, pd.DataFrame | Mapping):
        raise TypeError("layout must be another graph, a table from layout(), a dict of (x, y), or 'circle'.")
    given = (
        dict(zip(layout.index, layout.to_numpy(), strict=True))
        if isinstance(layout, pd.DataFrame)
        else layout
    )
    if absent := [node for node in graph if node not in given]:
        raise ValueError(f"layout has no place for {listing(absent)}; give an x and a y for every node.")
    places = {node: np.asarray(given[node], dtype=float) for node in graph}
    if not all(place.shape == (2,) and np.isfinite(place).all() for place in places.values()):
        raise ValueError("layout must have two finite numbers for each node, its x and its y.")
    return places


def spring_layout(graph: Any) -> Places:
    """Each component on its own, with an area that follows its size, packed in rows from the largest."""
    places: Places = {}
    x, y, row_height, width = 0.0, 0.0, 0.0, _AREA * np.sqrt(len(graph)) + 1
    for members in sorted(networkx.connected_components(graph), key=len, reverse=True):
        nodes = [node for node in graph if node in members]
        side = _AREA * np.sqrt(len(nodes)) if len(nodes) > 1 else 1.0
        if x + side > width:
            x, y, row_height = 0.0, y - row_height, 0.0
        spread = _within(_apart(_by_springs(graph, nodes) * side / 2)) * (side - 0.9) / 2
        places |= dict(zip(nodes, np.array([x + side / 2, y - side / 2]) + spread, strict=True))
        x, row_height = x + side, max(row_height, side)
    return {node: places[node] for node in graph}


def _by_springs(graph: Any, nodes: list[Any]) -> Floats:
    """Of one component, within a square from -1 to 1."""
    if len(nodes) == 1:
        return np.zeros((1, 2))
    part: Any = networkx.Graph()
    part.add_nodes_from(nodes)
    edges = list(graph.edges(nodes, data="weight", default=1))
    sizes = np.abs(np.nan_to_num([weight for _, _, weight in edges])) + 1e-12
    pulls = (sizes / np.sqrt(np.mean(sizes**2))) ** 2 + 0.02  # the floor keeps a weak leaf near
    for (one, other, _), pull in zip(edges, pulls.tolist(), strict=True):
        part.add_edge(one, other, pull=pull, length=pull**-0.5)
    start = networkx.kamada_kawai_layout(part, weight="length") if len(nodes) <= _MOST_STARTED else None
    steps = int(np.clip(1e8 / len(nodes) ** 2 / 2, 10, 200))
    found = networkx.spring_layout(part, pos=start, weight="pull", iterations=steps, seed=0)
    places = np.array([found[node] for node in nodes], dtype=float)
    # Loosely tied nodes drift far out, and would leave the rest a small blot in the middle.
    places -= np.median(places, axis=0)
    radii = np.linalg.norm(places, axis=1, keepdims=True) + 1e-12
    reach = np.quantile(radii, 0.85)
    places *= np.minimum(radii, reach + 0.25 * reach * np.tanh(4 * (radii / reach - 1)).clip(0)) / radii
    return _within(places)


def _within(places: Floats) -> Floats:
    """Moved and scaled to fill a square from -1 to 1."""
    places = places - (places.max(axis=0) + places.min(axis=0)) / 2
    return np.asarray(places / (np.abs(places).max() or 1))


def _apart(places: Floats) -> Floats:
    """Pushes apart the nodes that would touch."""
    for _ in range(60):
        first, second = KDTree(places).query_pairs(0.98 * _LEAST_GAP, output_type="ndarray").T
        if len(first) == 0:
            break
        gaps = places[first] - places[second] + 1e-9
        pushes = gaps * (_LEAST_GAP / np.linalg.norm(gaps, axis=1, keepdims=True) - 1) / 3
        np.add.at(places, first, pushes)
        np.subtract.at(places, second, pushes)
    return places

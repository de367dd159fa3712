"""Plots of a graph."""

from typing import Any

import matplotlib.pyplot as plt
import networkx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from .._graphs.graph_record import GraphChoice, GraphRecord
from .._messages import counted
from .._types import Floats
from .drawing import AS_TEXT, axes, label
from .graph_summary import RULE_NAMES

_NAMED = 60  # nodes; in a larger graph, those of highest degree
_POSITIVE, _NEGATIVE = "#b2182b", "#2166ac"


def layout(graph: Any) -> dict[Any, Floats]:
    """Each component on its own, with an area that follows its size, packed in rows from the largest."""
    places, x, y, row_height, width = {}, 0.0, 0.0, 0.0, 1.3 * np.sqrt(len(graph)) + 1
    for nodes in sorted(networkx.connected_components(graph), key=len, reverse=True):
        part: Any = networkx.Graph()
        part.add_nodes_from(node for node in graph if node in nodes)
        part.add_edges_from(graph.edges(part))
        side = 1.3 * np.sqrt(len(part)) if len(part) > 1 else 1.0
        if x + side > width:
            x, y, row_height = 0.0, y - row_height, 0.0
        spread = (
            networkx.kamada_kawai_layout(part)
            if len(part) <= 200
            else networkx.spring_layout(part, seed=0, iterations=30)
        )
        for node, place in spread.items():
            places[node] = np.array([x + side / 2, y - side / 2]) + np.asarray(place) * (side - 0.9) / 2 * (
                len(part) > 1
            )
        x, row_height = x + side, max(row_height, side)
    return places


def network(graph: Any, ax: Axes | None, places: dict[Any, Floats] | None = None, named: bool = True) -> Axes:
    """Edges that have weights are drawn by their size and sign."""
    ax, places = axes(ax, 6.5), layout(graph) if places is None else places
    edges = list(graph.edges(data="weight"))
    weights = np.nan_to_num(np.array([weight for _, _, weight in edges], dtype=float))
    widths = 0.6 + 3.5 * np.abs(weights) / (np.abs(weights).max(initial=0) or 1)
    for chosen, colour, name in (
        (weights > 0, _POSITIVE, "positive"),
        (weights < 0, _NEGATIVE, "negative"),
        (weights == 0, "0.5", None),
    ):
        if chosen.any():
            segments = [(places[edges[k][0]], places[edges[k][1]]) for k in np.flatnonzero(chosen)]
            ax.add_collection(
                LineCollection(segments, colors=colour, linewidths=widths[chosen], alpha=0.6, label=name)
            )
    x, y = np.transpose([places[node] for node in graph])
    ax.scatter(x, y, s=min(60, 4000 / len(graph)), color="0.25", zorder=3)
    box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5}
    for node in sorted(graph, key=lambda node: -graph.degree[node])[
        : (_NAMED if len(graph) <= _NAMED else 15) * named
    ]:
        ax.annotate(
            label(str(node), 24),
            tuple(places[node]),
            (0, 6),
            textcoords="offset points",
            ha="center",
            fontsize="small",
            bbox=box,
            **AS_TEXT,
        )
    if weights.any():
        ax.legend(loc="upper right", bbox_to_anchor=(1, 0), ncols=2, fontsize="small", frameon=False)
    ax.set_title(f"{counted(len(edges), 'edge')} among {len(graph):,} nodes", fontsize="medium")
    ax.margins(0.1)
    ax.set_axis_off()
    return ax


def matrix(record: GraphRecord, edges: pd.DataFrame, ax: Axes | None) -> Axes:
    """Beyond 500 nodes, a cell shows the strongest weight of a block."""
    ax, names, d = axes(ax, 6.5), pd.Index(record.names), len(record.names)
    step = -(-d // 500)
    rows, columns = (names.get_indexer(pd.Index(edges[end]))[::-1] // step for end in ("source", "target"))
    weights = np.zeros((-(-d // step),) * 2)
    weights[rows, columns] = weights[columns, rows] = edges["weight"].to_numpy()[::-1]
    largest, extent = np.nanmax(np.abs(weights)) or 1, (-0.5, d - 0.5, d - 0.5, -0.5)
    image = ax.imshow(
        weights, cmap="RdBu_r", vmin=-largest, vmax=largest, interpolation="nearest", extent=extent
    )
    plt.colorbar(
        image, ax=ax, shrink=0.8, label="Coupling" if record.estimator.is_ising else "Partial correlation"
    )
    ticks = np.arange(0, d, -(-d // 40))
    ax.set_xticks(
        ticks, [label(name, 24) for name in names[ticks]], rotation=90, fontsize="x-small", **AS_TEXT
    )
    ax.set_yticks(ticks, [label(name, 24) for name in names[ticks]], fontsize="x-small", **AS_TEXT)
    return ax


def along_path(record: GraphRecord, choice: GraphChoice | None, kind: str, ax: Axes | None) -> Axes:
    ax, grid, scores = axes(ax), record.path.grid, record.scores
    column, title = {
        "stars": ("instability", "Instability"),
        "cv": ("cv_mean", "Held-out deviance"),
        "ebic": ("ebic", "EBIC"),
    }.get(kind, ("", "Edges"))
    values = np.where(np.isfinite(scores[column]), scores[column], np.nan) if column else record.path.edges
    ax.plot(grid, values, marker="o", markersize=3, linewidth=1)
    if kind == "cv":
        ax.fill_between(grid, values - scores["cv_se"], values + scores["cv_se"], alpha=0.2, label="± 1 SE")
    if kind == "stars":
        ax.axhline(record.threshold, color="0.5", linewidth=0.8, label="Threshold")
    if choice is not None:
        name = f"{RULE_NAMES[choice.rule]}: {choice.point.edges[0]:,} edges"
        ax.axvline(choice.point.grid[0], color="0.25", linestyle="--", linewidth=1, label=name)
        ax.legend(loc="best", fontsize="small")
    if not record.estimator.is_ising:
        ax.set_xscale("log" if grid.min() > 0 else "linear")
        ax.xaxis.set_inverted(True)
    ax.set(xlabel="Edges allowed" if record.estimator.is_ising else "λ", ylabel=title)
    return ax

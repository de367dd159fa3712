"""Draws a network's nodes, edges and labels."""

from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgba_array

from ..._base.messages import counted, listing, suggestion
from ..._base.types import Floats
from ..drawing import AS_TEXT, axes, label, legend_beside
from .layout import places_for

_POSITIVE, _NEGATIVE = "#2166ac", "#b2182b"
_ALL_NAMED, _SOME_NAMED = 60, 25  # nodes; in a larger graph, the strongest are named
_SHORT = 4  # letters that fit inside a node
_MOST_GROUPS = 20


def network(graph: Any, ax: Axes | None, layout: Any = None, groups: Any = None, named: bool = True) -> Axes:
    """Edges that have weights are drawn by their size and sign."""
    nodes, members = list(graph), None if groups is None else _group_of_each(groups, list(graph))
    places, is_own = places_for(graph, layout, members), ax is None
    ax = axes(ax, 6.5)
    if is_own and len(nodes) > _ALL_NAMED:
        ax.figure.set_size_inches(11, 8.8)  # type: ignore[union-attr]
    _edges(graph, places, ax)
    points, texts = np.array([places[node] for node in nodes]), [label(str(node), 24) for node in nodes]
    are_inside = named and len(nodes) <= _ALL_NAMED and max(map(len, texts)) <= _SHORT
    area = min(520, 16_000 / len(nodes)) if are_inside else min(90, 16_000 / len(nodes))
    style: dict[str, Any] = {"s": area, "zorder": 3, "edgecolors": "0.25", "linewidths": 0.5}
    ungrouped = np.ones(len(nodes), dtype=bool) if members is None else members.isna().to_numpy()
    ax.scatter(*points[ungrouped].T, color="0.92" if are_inside or members is not None else "0.4", **style)
    for k, group in enumerate([] if members is None else members.cat.categories):
        colour = to_rgba_array(matplotlib.colormaps["tab20"](2 * k % 20 + k // 10))[0]
        colour[:3] += (1 - colour[:3]) * 0.45 * are_inside  # so that the name can be read on it
        ax.scatter(*points[np.asarray(members == group)].T, color=colour, label=label(str(group)), **style)
    legend_beside(ax)
    for handle in getattr(ax.get_legend(), "legend_handles", ()):
        if isinstance(handle, PathCollection):
            handle.set_sizes([60])
    ax.set_title(f"{counted(graph.number_of_edges(), 'edge')} among {len(nodes):,} nodes", fontsize="medium")
    ax.margins(0.05 if are_inside or len(nodes) > _ALL_NAMED else 0.12)
    ax.set_axis_off()
    if are_inside:
        for text, point in zip(texts, points, strict=True):
            size = min(8, np.sqrt(area) / max(len(text), 2) * 1.3)
            ax.text(
                point[0], point[1], text, ha="center", va="center_baseline", fontsize=size, c="k", **AS_TEXT
            )
    elif named:
        strengths = [sum(abs(weight) for _, _, weight in graph.edges(node, data="weight")) for node in nodes]
        _labels_beside(texts, points, np.argsort(-np.array(strengths), kind="stable"), np.sqrt(area) / 2, ax)
    return ax


def _group_of_each(groups: Any, nodes: list[Any]) -> "pd.Series[Any]":
    """A categorical, which is missing for a node in no group."""
    if isinstance(groups, pd.Series) and not isinstance(groups.index, pd.RangeIndex):
        groups = groups.to_dict()
    if isinstance(groups, Mapping):
        if all(pd.api.types.is_list_like(value) for value in groups.values()):
            groups = {node: group for group, names in groups.items() for node in names}
        by_node = {str(node): group for node, group in groups.items()}
        if unknown := [node for node in by_node if node not in set(nodes)]:
            raise ValueError(
                f"groups names {listing(unknown)}, which is no node.{suggestion(unknown[0], nodes)}"
            )
        groups = [by_node.get(node) for node in nodes]
    if isinstance(groups, str) or np.shape(groups) != (len(nodes),):
        raise ValueError(f"groups must be a dict, or have a label for each of the {len(nodes):,} nodes.")
    codes, names = pd.factorize(pd.Series(list(groups), dtype=object))
    if len(names) > _MOST_GROUPS:
        raise ValueError(
            f"groups has {len(names):,} labels, and only {_MOST_GROUPS} colours can be told apart."
        )
    return pd.Series(pd.Categorical.from_codes(codes, names), nodes)


def _edges(graph: Any, places: Mapping[Any, Floats], ax: Axes) -> None:
    """Weak ones are thin and pale, and lie under the strong ones."""
    edges = list(graph.edges(data="weight"))
    weights = np.nan_to_num(np.array([weight for _, _, weight in edges], dtype=float))
    largest, order = np.abs(weights).max(initial=0), np.argsort(np.abs(weights), kind="stable")
    shares, widest = np.abs(weights) / (largest or 1), 5 if len(graph) <= _ALL_NAMED else 2.5
    palest = float(np.clip(20 / max(len(edges), 1), 0.1, 0.5))  # many weak edges would hide the others
    colours = to_rgba_array([_POSITIVE, _NEGATIVE, "0.3"])[np.select([weights > 0, weights < 0], [0, 1], 2)]
    colours[:, 3] = np.minimum(palest + 1.2 * shares, 0.9) if largest else 0.6
    widths = 0.3 + widest * shares if largest else np.full(len(edges), 0.7)
    segments = [(places[edges[k][0]], places[edges[k][1]]) for k in order]
    ax.add_collection(LineCollection(segments, colors=colours[order], linewidths=widths[order]))
    for colour, name, weight in (
        (_POSITIVE, "Positive", weights.max(initial=0)),
        (_NEGATIVE, "Negative", weights.min(initial=0)),
    ):
        if weight != 0:
            ax.plot(
                [],
                [],
                color=colour,
                lw=0.3 + widest * abs(weight) / largest,
                label=f"{name}, up to {weight:.2g}",
            )


def _labels_beside(texts: list[str], points: Floats, order: Any, radius: float, ax: Axes) -> None:
    """Each takes the nearest spot that is free of labels, and if it can of nodes. Lengths are in points."""
    is_crowded, figure = len(texts) > _ALL_NAMED, ax.figure.figure  # the whole of any subfigure
    figure.draw_without_rendering()  # which settles the size of the axes
    scale, frame = 72 / figure.dpi, ax.get_window_extent().get_points() * 72 / figure.dpi
    centres = ax.transData.transform(points) * scale
    turns = np.pi / 2 + np.pi / 4 * np.array([0, 4, 2, 6, 1, 3, 5, 7])
    directions = np.tile(np.column_stack([np.cos(turns), np.sin(turns)]), (5, 1))
    distances = np.repeat(radius + 1 + 9 * np.arange(5), 8)[:, None]
    taken, halves = np.empty((0, 2)), np.empty((0, 2))
    box = {"facecolor": figure.get_facecolor(), "alpha": 0.75, "linewidth": 0, "pad": 0.5}
    for j in order[: _SOME_NAMED if is_crowded else None]:
        line = {"arrowstyle": "-", "linewidth": 0.5, "color": "0.3", "shrinkA": 0, "shrinkB": radius}
        text = ax.annotate(
            texts[j],
            tuple(points[j]),
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=8,
            bbox=box,
            zorder=4,
            **AS_TEXT,
        )
        half = np.asarray(text.get_window_extent().size) * scale / 2 + 1
        offsets = directions * distances + np.round(directions) * half
        spots = centres[j] + offsets
        on_labels = (np.abs(spots[:, None] - taken) < half + halves).all(axis=2).sum(axis=1)
        on_nodes = (np.abs(spots[:, None] - centres) < half + radius - 1).all(axis=2).sum(axis=1)
        is_outside = ((spots - half < frame[0]) | (spots + half > frame[1])).any(axis=1)
        costs = 1000 * on_labels + (2 if is_crowded else 30) * on_nodes + 50 * is_outside + distances[:, 0]
        best = int(np.argmin(costs))
        if is_crowded and on_labels[best]:
            text.remove()
            continue
        text.set(position=tuple(offsets[best]), in_layout=False)
        if best >= len(turns):
            ax.annotate(
                "",
                tuple(points[j]),
                tuple(directions[best] * distances[best]),
                textcoords="offset points",
                arrowprops=line,
            ).set_in_layout(False)
        taken, halves = np.vstack([taken, spots[best]]), np.vstack([halves, half])

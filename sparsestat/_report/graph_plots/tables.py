"""Plots of a graph's tables: its weights, its centralities and its edges' intervals."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..._base.messages import percentage
from ..._graphs.graph_record import GraphRecord
from ..drawing import (
    AS_TEXT,
    axes,
    label,
    legend_below,
    letters_across,
    longest_row_name,
    name_rows,
    rows_that_fit,
)

_ROWS = 50  # that can be named


def matrix(record: GraphRecord, edges: pd.DataFrame, ax: Axes | None) -> Axes:
    """Beyond 500 nodes, a cell shows the strongest weight of a block."""
    names, d, n_named = pd.Index(record.names), len(record.names), rows_that_fit(ax, 40)
    ax = axes(ax, 6.5)
    step = -(-d // 500)
    rows, columns = (names.get_indexer(pd.Index(edges[end]))[::-1] // step for end in ("source", "target"))
    weights = np.zeros((-(-d // step),) * 2)
    weights[rows, columns] = weights[columns, rows] = edges["weight"].to_numpy()[::-1]
    largest, extent = np.nanmax(np.abs(weights)) or 1, (-0.5, d - 0.5, d - 0.5, -0.5)
    image = ax.imshow(
        weights, cmap="RdBu", vmin=-largest, vmax=largest, interpolation="nearest", extent=extent
    )
    ax.figure.colorbar(image, ax=ax, shrink=0.8, label=record.estimator.network.weight_name)
    ticks = np.arange(0, d, -(-d // n_named))
    ax.set_xticks(
        ticks, [label(name, 24) for name in names[ticks]], rotation=90, fontsize="x-small", **AS_TEXT
    )
    ax.set_yticks(ticks, [label(name, 24) for name in names[ticks]], fontsize="x-small", **AS_TEXT)
    return ax


def centrality(table: pd.DataFrame, ax: Axes | None) -> Axes:
    """A strip for each measure, from its least value to its greatest, with the strongest nodes first."""
    strongest_first = table.sort_values("strength", ascending=False, kind="stable")
    shown = strongest_first.head(rows_that_fit(ax, _ROWS)).dropna(axis=1, how="all")
    ax, places = axes(ax, max(1.6 + 0.2 * len(shown), 2.8)), -np.arange(len(shown))
    ticks, values = [], []
    rotation = 90 if letters_across(ax, "small") < 14 * shown.shape[1] else 0
    for k, (name, column) in enumerate(shown.items()):
        low, high = min(column.min(), 0), max(column.max(), 0)
        left, scale = 1.35 * k, 1 / ((high - low) or 1)
        zero, across = left - low * scale, left + (column - low) * scale
        ax.hlines(places, zero, across, color="0.75", linewidth=1)
        ax.axvline(zero, color="0.4", linewidth=0.6)
        ax.plot(across, places, "o", color="C0", markersize=4)
        ax.text(
            left + 0.5,
            1.01,
            str(name).replace("_", "\n").capitalize(),
            ha="center",
            va="bottom",
            fontsize="x-small" if rotation else "small",
            rotation=rotation,
            transform=ax.get_xaxis_transform(),
        )
        ticks += [left, left + 1]
        values += [f"{low:.2g}", f"{high:.2g}"]
    ax.set_xticks(ticks, values, fontsize="x-small", rotation=rotation)
    name_rows(ax, places, shown.index, "small")
    ax.set_ylim(places[-1] - 0.7, 0.7)
    part = f"The {len(shown)} strongest of {len(table):,} nodes. " if len(shown) < len(table) else ""
    ax.set(xlabel=f"{part}Each measure has its own scale.", ylabel="Node")
    return ax


def intervals(record: GraphRecord, table: pd.DataFrame, ax: Axes | None) -> Axes:
    """Of the graph's own edges, or the strongest of them."""
    if not isinstance(table, pd.DataFrame) or "resamples" not in table.attrs:
        raise ValueError("bootstrap must be a table that the graph's bootstrap() returned.")
    edges = table[table["weight"] != 0]
    shown = edges.loc[edges["weight"].abs().nlargest(rows_that_fit(ax, _ROWS)).index].sort_values("weight")
    ax, places = axes(ax, max(2 + 0.17 * len(shown), 3)), np.arange(len(shown))
    name = f"Middle {percentage(table.attrs['level'])} of {table.attrs['resamples']:,} resamples"
    ax.hlines(places, shown["lower"], shown["upper"], color="0.55", linewidth=2, label=name)
    ax.plot(shown["weight"], places, "o", markersize=4, label="This graph")
    ax.axvline(0, color="0.4", linewidth=0.6)
    longest = (longest_row_name(ax, "x-small") + 4) // 2
    ends = shown[["source", "target"]].to_numpy()
    pairs = [f"{label(one, longest)} -- {label(other, longest)}" for one, other in ends]
    ax.set_yticks(places, pairs, fontsize="x-small", **AS_TEXT)
    ax.set(xlabel=record.estimator.network.weight_name, ylabel="Edge", ylim=(-0.7, max(len(shown), 1) - 0.3))
    right = ax.secondary_yaxis("right")
    right.set_yticks(places, [f"{share:.0%}" for share in shown["frequency"]], fontsize="x-small")
    right.set_ylabel("Selected in")
    if len(shown) < len(edges):
        ax.set_title(f"The {len(shown)} strongest of {len(edges):,} edges", fontsize="medium")
    legend_below(ax, "The intervals show how much each weight varies. They do not test whether it is zero.")
    return ax

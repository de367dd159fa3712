"""A graph's edges or scores along its path."""

import numpy as np
from matplotlib.axes import Axes

from ..._graphs.graph_record import GraphChoice, GraphRecord
from ..._graphs.selection import COLUMNS
from ..drawing import AS_TEXT, axes, legend_below, plain_log_axis
from ..graph_summary import RULE_NAMES

_TITLES = {"stars": "Instability", "cv": "Held-out deviance", "path": "Edges"}


def along_path(record: GraphRecord, choice: GraphChoice | None, kind: str, ax: Axes | None) -> Axes:
    ax, grid, scores = axes(ax), record.path.grid, record.scores
    column, title = COLUMNS.get(kind), _TITLES.get(kind) or RULE_NAMES[kind]
    values = np.where(np.isfinite(scores[column]), scores[column], np.nan) if column else record.path.edges
    ax.plot(grid, values, marker="o", markersize=3, linewidth=1)
    if kind == "cv":
        ax.fill_between(grid, values - scores["cv_se"], values + scores["cv_se"], alpha=0.2, label="± 1 SE")
    if kind == "stars":
        ax.axhline(record.threshold, color="0.5", linewidth=0.8, label="Threshold")
    if choice is not None:
        name = f"{RULE_NAMES[choice.rule]}: {choice.point.edges[0]:,} edges"
        ax.axvline(choice.point.grid[0], color="0.25", linestyle="--", linewidth=1, label=name)
    legend_below(ax)
    axis = record.estimator.axis
    if axis.is_logarithmic and grid.min() > 0:
        plain_log_axis(ax, "x")
    if axis.is_reversed:
        ax.xaxis.set_inverted(True)
    ax.set_xlabel(axis.label, **AS_TEXT)
    ax.set_ylabel(title)
    return ax

"""What all plots share."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import offset_copy

from .._base.types import Floats, Indices
from .summary import shortened

AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
COLOURS = 10  # in Matplotlib's cycle, and so the most curves that can be told apart
_OWN = "sparsestat"


def label(name: str, longest: int = 32) -> str:
    """A legend would skip a name that starts with an underscore."""
    text = shortened(name, longest)
    return f" {text}" if text.startswith("_") else text


def axes(ax: Axes | None, height: float = 4.5) -> Axes:
    if ax is not None:
        return ax
    return plt.subplots(figsize=(7.5, height), layout="constrained", subplot_kw={"gid": _OWN})[1]


def has_own_figure(ax: Axes) -> bool:
    """Otherwise the room around it belongs to the user's other plots."""
    return ax.get_gid() == _OWN


def legend_below(ax: Axes, remark: str = "") -> None:
    """Under the axis's label, where it hides nothing. In a user's axes there is no room for the remark."""
    if not has_own_figure(ax):
        legend_within(ax)
        return
    count = len(ax.get_legend_handles_labels()[0])
    below = offset_copy(ax.transAxes, ax.figure, y=-34, units="points")  # type: ignore[arg-type]
    _legend(
        ax, remark, loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below, ncols=2 + (count > 6)
    )


def legend_beside(ax: Axes, title: str = "") -> None:
    if has_own_figure(ax):
        _legend(ax, title, loc="upper left", bbox_to_anchor=(1.01, 1))
    else:
        legend_within(ax, title)


def legend_within(ax: Axes, title: str = "") -> None:
    """It takes no part in the layout, which would shrink a small plot to make room for it."""
    _legend(ax, title, loc="best", fontsize="x-small", handlelength=1.4, labelspacing=0.25)
    if legend := ax.get_legend():
        legend.set_in_layout(False)


def _legend(ax: Axes, title: str, **placing: Any) -> None:
    if ax.get_legend_handles_labels()[0]:
        style: dict[str, Any] = {"frameon": False, "fontsize": "small", "title_fontsize": "small"}
        legend = ax.legend(title=title or None, **style | placing)
        plt.setp([legend.get_title(), *legend.get_texts()], **AS_TEXT)


def plain_log_axis(ax: Axes, which: str) -> None:
    """With its ticks written as ordinary numbers."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    ax.set(**{f"{which}scale": "log"})

    def minor(value: float, position: int) -> str:
        decades, digit = np.ptp(np.log10(axis.get_view_interval())), f"{value:e}"[0]
        return f"{value:g}" if decades < 0.8 or (decades < 3 and digit in "25") else ""

    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(FuncFormatter(minor))


def equal_bins(values: Floats, weights: Floats, count: int) -> Indices:
    """Numbers up to so many runs of rising values, of about equal weight. Equal values stay together."""
    ranks = np.unique(values, return_inverse=True)[1]
    totals = np.bincount(ranks, weights)
    middles = (np.cumsum(totals) - totals / 2) / totals.sum()
    return np.unique(np.minimum(middles * count, count - 1).astype(np.intp), return_inverse=True)[1][ranks]


def split_at_half(bins: Indices, chances: Floats) -> Indices:
    """Where classes are easy to tell apart, a bin could otherwise average chances near 0 with some near 1."""
    return np.unique(2 * bins + (chances > 0.5), return_inverse=True)[1]

"""What all plots share."""

import textwrap
from collections.abc import Iterable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import offset_copy
from numpy.typing import ArrayLike

from .summary import shortened

AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
COLOURS = 10  # in Matplotlib's cycle, and so the most curves that can be told apart
_OWN = "sparsestat"
_LAID_OUT = 0.8  # the share of its height that a layout may leave to an axes, once all the labels are there
_LETTER, _LINE = 0.56, 1.3  # the width of a letter and the height of a line, over the font's size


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


def _points(size: str | float) -> float:
    return FontProperties(size=size).get_size_in_points()


def letters_across(ax: Axes, size: str | float) -> int:
    """About how many letters of that size fill the width of the axes."""
    return int(ax.bbox.width * 72 / ax.figure.dpi / (_LETTER * _points(size)))


def lines_down(ax: Axes, size: str | float) -> float:
    """About how many lines of that size fill the height of the axes."""
    return ax.bbox.height * 72 / ax.figure.dpi / (_LINE * _points(size))


def rows_that_fit(ax: Axes | None, most: int) -> int:
    """A new figure is made as tall as its rows need, but a user's axes cannot grow."""
    return most if ax is None else int(np.clip(_LAID_OUT * lines_down(ax, "x-small"), 3, most))


def longest_row_name(ax: Axes, size: str) -> int:
    """In a user's axes the names are shorter, since they take their room from the plot."""
    return 44 if has_own_figure(ax) else int(np.clip(0.45 * letters_across(ax, size), 16, 44))


def name_rows(ax: Axes, places: ArrayLike, names: Iterable[object], size: str = "medium") -> None:
    if not has_own_figure(ax):
        size = "small" if np.size(places) < 0.7 * lines_down(ax, "small") else "x-small"
    longest = longest_row_name(ax, size)
    ax.set_yticks(places, [label(str(name), longest) for name in names], fontsize=size, **AS_TEXT)


def with_titles_wrapped(ax: Axes) -> Axes:
    """Those of a user's small axes would otherwise run into the plots beside it."""
    if not has_own_figure(ax):
        upright = ax.bbox.height / ax.bbox.width
        for text, share in ((ax.title, 0.95), (ax.xaxis.label, 0.95), (ax.yaxis.label, 1.1 * upright)):
            longest = max(int(share * letters_across(ax, text.get_fontsize())), 20)
            words = text.get_text()
            if "\n" not in words and not (
                text.get_parse_math() and "$" in words
            ):  # as the user may have set it
                text.set_text(textwrap.fill(words, longest, break_long_words=False))
    return ax


def make_room(axis: Axis, last: float, share: float) -> None:
    """Leaves that share of the axis free past the data's `last` value, unless a plot that shares it has."""
    axis.axes.get_xlim(), axis.axes.get_ylim()  # these settle any automatic limits
    scale = axis.get_transform()
    start, end, reached = scale.transform(np.append(axis.get_view_interval(), last))
    used = np.clip(np.nan_to_num((reached - start) / (end - start), nan=1), 0, 1)
    if used > 1 - share:
        limits = scale.inverted().transform(np.array([start, start + (end - start) * used / (1 - share)]))
        (axis.axes.set_xlim if axis is axis.axes.xaxis else axis.axes.set_ylim)(*limits, auto=None)


def legend_below(ax: Axes, remark: str = "") -> None:
    """Under the axis's label, where it hides nothing. Call it once the limits are set.

    A user's axes have no room there, nor any for the remark, so their top is raised to hold the legend.
    """
    count = len(ax.get_legend_handles_labels()[0])
    if has_own_figure(ax):
        below = offset_copy(ax.transAxes, ax.figure, y=-34, units="points")  # type: ignore[arg-type]
        placing = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        _legend(ax, remark, ncols=2 if count <= 6 else 3, **placing)
    elif count:
        n_columns = 1 if count <= 4 else 2
        share = min((np.ceil(count / n_columns) + 1.5) / (_LAID_OUT * lines_down(ax, "x-small")), 0.45)
        make_room(ax.yaxis, ax.dataLim.y1, share)
        legend_within(ax, loc="upper left", ncols=n_columns)


def legend_beside(ax: Axes, title: str = "", within: str = "best") -> None:
    """`within` is its place in a user's axes."""
    if has_own_figure(ax):
        _legend(ax, title, loc="upper left", bbox_to_anchor=(1.01, 1))
    else:
        legend_within(ax, title, within)


def legend_within(ax: Axes, title: str = "", loc: str = "best", ncols: int = 1) -> None:
    """It takes no part in the layout, which would shrink a small plot to make room for it."""
    spacing = {"handlelength": 1.4, "labelspacing": 0.25, "columnspacing": 1}
    _legend(ax, title, loc=loc, ncols=ncols, fontsize="x-small", frameon=True, edgecolor="none", **spacing)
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

"""The chosen model's largest coefficients, on a common scale."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..._base.messages import percentage
from ..._base.types import Mask
from ..._regression.result import Result
from ..coefficient_table import coefficient_table, forced_names, with_smooths_as_terms
from ..drawing import (
    AS_TEXT,
    axes,
    has_own_figure,
    label,
    legend_below,
    letters_across,
    name_rows,
    rows_that_fit,
)
from .along_path import chosen_label, coefficient_label

_ROWS = 30
_RARE = 0.2  # the spread of an indicator of one row in 24, which is likelier to mark a unit than a treatment
_REACH = 2.5  # times the largest coefficient, beyond which the axis does not follow an interval


def largest(result: Result, ax: Axes | None) -> "pd.Series[float]":
    """The largest standardised coefficients, and the largest of those forced in, rising in size."""
    values = with_smooths_as_terms(coefficient_table(result), result).iloc[:, -1].dropna()
    values = values.iloc[np.argsort(np.abs(values.to_numpy()), kind="stable")]
    forced = np.flatnonzero(values.index.isin(forced_names(result)))
    spread = pd.Series(result.spread, result.data.encoder.names).reindex(values.index[forced]).to_numpy()
    forced = forced[np.argsort(~(spread < _RARE), kind="stable")]  # dummies made by hand give way first
    n_rows = rows_that_fit(ax, _ROWS)
    return values.iloc[np.union1d(forced[-n_rows:], np.arange(len(values))[-n_rows:])]


def coefficients(result: Result, inferred: pd.DataFrame | None, ax: Axes | None) -> Axes:
    if inferred is not None and "lower" not in inferred:
        raise ValueError(
            f"{inferred.attrs['method']!r} gives no intervals to draw; use 'debiased' or 'split'."
        )
    shown, n_rows = largest(result, ax), rows_that_fit(ax, _ROWS)
    ax = axes(ax, max(1.9 + 0.22 * len(shown), 2.8))
    spread = pd.Series(result.spread, result.data.encoder.names).reindex(shown.index)
    if result.model.family.has_outputs_by_class and len(shown) and spread.notna().all():
        by_class = coefficient_table(result).iloc[:, :-1].loc[shown.index]
        names = _by_class(by_class.mul(spread, axis=0), ax)
    else:
        names, places = shown.index, np.arange(len(shown))
        is_curve = _is_curve(result, names)
        ax.plot(shown[~is_curve], places[~is_curve], "o", label="Fitted coefficient", zorder=3)
        if is_curve.any():
            ax.plot(
                shown[is_curve], places[is_curve], "s", label="Size of a curve, which has no sign", zorder=3
            )
        ax.axvline(0, color="0.4", linewidth=0.6)
        ax.set_ylim(-0.7, max(len(shown), 1) - 0.3)
        ax.set_xlabel(coefficient_label(result))
        if inferred is None or shown.empty:
            ax.hlines(places, 0, shown, linewidth=1)
            if is_curve.any():
                legend_below(ax)
        else:
            forced = np.array(result.data.encoder.names)[result.model.factor == 0]
            _intervals(inferred, spread, float(shown.abs().max()), bool(shown.index.isin(forced).any()), ax)
    name_rows(ax, np.arange(len(names)), names)
    if has_own_figure(ax):
        ax.set_ylabel("Variable")
    if shown.empty:
        ax.text(
            0.5,
            0.5,
            "No variable was selected",
            ha="center",
            transform=ax.transAxes,
            backgroundcolor=ax.get_facecolor(),
        )
    title = chosen_label(result)
    if n_rows <= len(shown) < result.chosen.point.sizes[0]:
        also = f" and {len(shown) - n_rows} forced in" if len(shown) > n_rows else ""
        title += f"; the largest {n_rows}{also} are shown"
    ax.set_title(title, fontsize="medium", **AS_TEXT)
    return ax


def _is_curve(result: Result, names: "pd.Index[str]") -> Mask:
    shapes = with_smooths_as_terms(coefficient_table(result), result).get("shape", pd.Series(dtype=str))
    return np.asarray(shapes.reindex(names) == "curved")


def _by_class(scaled: pd.DataFrame, ax: Axes) -> "pd.Index[str]":
    """A grid of colours, with the variables that favour a class together. Gives their order."""
    values = scaled.to_numpy()
    order = np.lexsort((values.max(axis=1), -values.argmax(axis=1)))
    limit = np.abs(values).max()
    cells = ax.imshow(values[order], "RdBu", vmin=-limit, vmax=limit, aspect="auto", origin="lower")
    classes = [label(str(name), 20) for name in scaled.columns]
    turned: dict[str, Any] = {
        "rotation": 45 if len(classes) < 16 else 90,
        "ha": "right",
        "rotation_mode": "anchor",
    }
    size = "medium" if has_own_figure(ax) else "x-small"
    is_crowded = max(map(len, classes)) * len(classes) > 0.65 * letters_across(ax, size)
    ax.set_xticks(
        np.arange(len(classes)), classes, fontsize=size, **AS_TEXT, **(turned if is_crowded else {})
    )
    ax.set_xlabel("Class")
    ax.figure.colorbar(cells, ax=ax, label="Standardised coefficient\n(blue favours the class)")
    return scaled.index[order]


def _intervals(
    inferred: pd.DataFrame, spread: "pd.Series[float]", largest_size: float, has_forced: bool, ax: Axes
) -> None:
    """They are for the model with every column, where collinear ones can be far wider than any effect."""
    scaled = inferred.reindex(spread.index)[["lower", "upper", "estimate"]].mul(spread, axis=0).to_numpy()
    places, reach = np.arange(len(scaled)), _REACH * largest_size
    ends = scaled[:, :2]
    fits = (np.abs(ends) <= reach).all(axis=1)
    ax.update_datalim([(end, 0) for end in ends[fits].ravel()] or [(0, 0)])
    ax.autoscale_view(scaley=False)
    left, right = ax.set_xlim(ax.get_xlim())
    lower, upper = ends.clip(left, right).T
    ax.hlines(places, lower, upper, colors=np.where(fits, "0.3", "0.8").tolist(), linewidth=1.2)
    attrs = inferred.attrs
    name = f"{attrs['method'].capitalize()} estimate and {percentage(attrs['interval_level'])} interval"
    ax.plot(scaled[:, 2], places, "|", color="0.2", markersize=8, label=name)
    for edge, is_beyond, marker in ((left, ends[:, 0] < left, "<"), (right, ends[:, 1] > right, ">")):
        if is_beyond.any():  # an empty line would stretch the layout to the figure's corner
            ax.plot(
                np.full(is_beyond.sum(), edge), places[is_beyond], marker, color="0.6", ms=5, clip_on=False
            )
    remarks = ["The intervals allow for every other column, selected or not."]
    if attrs["interval_level"] != attrs["level"]:
        remarks.append(
            f"They are widened from {percentage(attrs['level'])}, as the data chose these variables."
        )
        if has_forced:
            remarks.append(f"Those that were forced in keep their {percentage(attrs['level'])} intervals.")
    if (np.abs(ends) > reach).any():
        remarks.append("A pale one runs off the plot, as when other columns can stand in.")
    legend_below(ax, "\n".join(remarks))

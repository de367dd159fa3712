"""The plots of a validation and of a comparison."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._base.checks import non_negative, refuse
from .._base.messages import one_of
from .._base.types import Mask
from .._families.measures import Measure
from .._validation.held_out import has_prediction
from .._validation.validate import Validated
from .bins import equal_bins
from .drawing import (
    AS_TEXT,
    axes,
    label,
    legend_below,
    legend_beside,
    name_rows,
    rows_that_fit,
    with_titles_wrapped,
)
from .fit_plots import classes
from .validation_summary import NOISE

KINDS = ("calibration", "roc", "selected")
_ROWS, _MOST_POINTS, _BINS = 30, 5000, 10


def plot(validated: Validated, kind: str, time: object, times: list[float], ax: Axes | None) -> Axes:
    """`times` are those that were scored, of which the first is drawn by default."""
    return with_titles_wrapped(_draw(validated, one_of("kind", kind, KINDS), time, times, ax))


def _draw(validated: Validated, kind: str, time: object, times: list[float], ax: Axes | None) -> Axes:
    result, rows = validated.result, validated.repeats[0]
    if kind == "selected":
        refuse("time", time is not None, "to kind='selected'")
        return _selected(validated, ax)
    if kind == "calibration" and time is None and result.model.family.response_kind == "numbers":
        return _observed(validated, ax)
    when = next(iter(times), None) if time is None else non_negative("time", time)
    when = classes.plotted_time(result, kind, when, result.chosen.baseline)
    eta = rows.eta(when)

    def predictions(which: Mask) -> classes.Predictions:
        at = np.flatnonzero(which & has_prediction(eta))
        return classes.predictions(result, rows.sample.take(at), eta[at], "Held-out predictions", when)

    pooled = predictions(rows.parts >= 0)
    if kind == "calibration":
        return classes.calibration(pooled, ax)
    measure = None if when is None else result.model.family.measure(f"auc({when!r})")
    parts = [(rows.parts == k) & has_prediction(eta) for k in rows.fitted]
    usable = [
        at
        for at in parts
        if at.any() and not (measure and measure.obstacle_in(rows.sample.take(np.flatnonzero(at))))
    ]
    return classes.roc(list(map(predictions, usable)), ax, pooled)


def _observed(validated: Validated, ax: Axes | None) -> Axes:
    result, rows = validated.result, validated.repeats[0]
    eta = rows.eta()
    at = np.flatnonzero(has_prediction(eta))
    sample, ax = rows.sample.take(at), axes(ax, 5.2)
    predicted, y = result.model.family.mean(eta[at, 0]).reshape(sample.n, -1), sample.y.reshape(sample.n, -1)
    shown = np.unique(np.linspace(0, sample.n - 1, _MOST_POINTS).astype(np.intp))
    names = result.data.response_labels
    style = {
        "markersize": 5,
        "markeredgewidth": 0,
        "alpha": float(np.clip(12 / np.sqrt(len(shown)), 0.15, 0.7)),
    }
    for k, name in enumerate(names or ["A held-out row"]):
        ax.plot(predicted[shown, k], y[shown, k], "o", label=label(name), **style)  # type: ignore[arg-type]
    if names is None:
        bins = equal_bins(predicted[:, 0], sample.weights, int(np.clip(sample.n // 15, 2, _BINS)))
        means = [
            np.bincount(bins, sample.weights * v[:, 0]) / np.bincount(bins, sample.weights)
            for v in (predicted, y)
        ]
        ax.plot(*means, marker="o", markersize=4, color="C1", label="Mean of similar rows")
    middle = float(np.median(predicted))
    ax.axline(
        (middle, middle), slope=1, color="0.5", linestyle="--", linewidth=0.8, label="Perfect prediction"
    )
    name = "" if names else f" {label(result.data.response_name)}"
    ax.set_xlabel(f"Predicted{name}", **AS_TEXT)
    ax.set_ylabel(f"Observed{name}", **AS_TEXT)
    ax.set_title("Held-out predictions", fontsize="medium")
    legend_beside(ax)
    return ax


def _selected(validated: Validated, ax: Axes | None) -> Axes:
    result, shares = validated.result, validated.selected()
    ever = shares[shares > 0]
    shown = ever.head(rows_that_fit(ax, _ROWS))
    ax, places = axes(ax, max(1.9 + 0.22 * len(shown), 2.8)), -np.arange(len(shown))
    is_chosen = shown.index.isin(result.selected_names())
    for which, colour, text in ((is_chosen, "C0", "In the fitted model"), (~is_chosen, "0.65", "Not in it")):
        if which.any():
            ax.barh(places[which], shown[which], 0.7, color=colour, label=text)
    name_rows(ax, places, shown.index)
    ax.set(
        xlim=(0, 1),
        ylim=(0.3 - max(len(shown), 1), 0.7),
        xlabel="Share of the training parts that selected it",
    )
    part = f"The commonest {len(shown)} of the " if len(shown) < len(ever) else "The "
    ax.set_title(f"{part}{len(ever):,} variables that some part selected", fontsize="medium")
    legend_below(ax)
    return ax


def comparison(scores: pd.DataFrame, measure: Measure, ax: Axes | None) -> Axes:
    """The bars are those of the differences, since all the fits share the noise of the rows."""
    ax, places = axes(ax, max(1.9 + 0.35 * len(scores), 2.8)), -np.arange(len(scores))
    best = float(scores["held_out"].iloc[np.nanargmin(measure.shortfall(scores["held_out"].to_numpy()))])
    ax.axvline(best, color="0.5", linestyle="--", linewidth=0.8, label="The best")
    bars = f"Score ± {NOISE} SE of its difference from the best"
    ax.errorbar(scores["held_out"], places, xerr=NOISE * scores["difference_se"], fmt="o", label=bars)
    name_rows(ax, places, scores.index)
    for place, score, count in zip(places, scores["held_out"], scores["n_selected"], strict=True):
        above: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "fontsize": "x-small"}
        ax.annotate(f"{count:,} selected", (score, place), (0, 6), **above)
    ax.margins(x=0.15)
    ax.set_ylim(places[-1] - 0.7, 0.7)
    ax.set_xlabel(f"Held-out {measure.title} ({measure.direction} is better)")
    legend_below(ax)
    return with_titles_wrapped(ax)

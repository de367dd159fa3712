"""What the chosen model predicts as one variable changes, and a Cox model's survival curves."""

import math

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from ..._families.baseline import Baseline
from ..._regression.effect import Effect
from ..._regression.result import Result
from ..drawing import (
    AS_TEXT,
    COLOURS,
    axes,
    has_own_figure,
    label,
    legend_beside,
    legend_within,
    name_rows,
    plain_log_axis,
    rows_that_fit,
)
from .along_path import chosen_label

MOST_PANELS, _PANEL_LEVELS = 24, 10
_OTHERS_HELD = "With the other variables at their medians or commonest levels"
_TAIL = 0.01  # the share of the rows at each end
_RUG = 500  # marks, at evenly spaced quantiles


def effect(result: Result, found: Effect, ax: Axes | None) -> Axes:
    n_levels, found = len(found.curves), _commonest(found, rows_that_fit(ax, len(found.curves)))
    ax = axes(ax, 4.5 if found.counts is None else float(np.clip(1.6 + 0.22 * len(found.curves), 2.8, 12)))
    _draw(result, found, ax, label(str(found.curves.index.name), 60))
    (ax.set_ylabel if found.counts is None else ax.set_xlabel)(_predicted(result), **AS_TEXT)
    part = f"; {len(found.curves)} of the {n_levels:,} levels" if len(found.curves) < n_levels else ""
    bars = "" if found.counts is None else ". Grey bars count the rows."
    ax.set_title(f"{_OTHERS_HELD}{part}{bars}", fontsize="medium", wrap=has_own_figure(ax))
    if found.curves.shape[1] > 1:
        legend_beside(ax, label(str(found.curves.columns.name or "")))
    return ax


def panels(result: Result, effects: list[Effect], n_terms: int) -> Axes:
    """All on one scale of the prediction, so that the effects can be compared. It returns the first."""
    width = min(math.ceil(math.sqrt(len(effects))), 4)
    height = math.ceil(len(effects) / width)
    figure = plt.figure(figsize=(3.3 * width + 0.5, 2.5 * height + 0.8), layout="constrained")
    drawn = [figure.add_subplot(height, width, k + 1) for k in range(len(effects))]
    for found, ax in zip(effects, drawn, strict=True):
        _draw(result, _commonest(found, _PANEL_LEVELS), ax, label(str(found.curves.index.name)))
        if found.curves.columns.name is not None or (found.curves.shape[1] > 1 and ax is drawn[0]):
            legend_within(ax, label(str(found.curves.columns.name or "")))
    _share_the_scale(effects, drawn)
    part = f"\nThe {len(effects)} most important of {n_terms:,} terms" if n_terms > len(effects) else ""
    figure.suptitle(
        f"{_predicted(result)}, {_OTHERS_HELD.lower()}{part}", fontsize="medium", wrap=True, **AS_TEXT
    )
    return drawn[0]


def _share_the_scale(effects: list[Effect], drawn: list[Axes]) -> None:
    """It leaves out the far tails of a variable, where a curve that rests on a row or two can be wild."""
    scales, usual = [], []
    for found, ax in zip(effects, drawn, strict=True):
        curves = _commonest(found, _PANEL_LEVELS).curves.iloc[:, :COLOURS]
        if found.observed is not None:
            low, high = np.quantile(found.observed, [_TAIL, 1 - _TAIL])
            places = np.searchsorted(curves.index, [low, high])
            curves = curves.iloc[max(places[0] - 1, 0) : places[1] + 1]
        scales.append(ax.xaxis if found.observed is None else ax.yaxis)
        usual += [curves.to_numpy().min(), curves.to_numpy().max()]
    transform = scales[0].get_transform()
    low, high = transform.transform(np.array([min(usual), max(usual)]))
    if high > low:
        limits = transform.inverted().transform(np.array([low, high]) + (high - low) * np.array([-0.2, 0.08]))
        for axis, ax in zip(scales, drawn, strict=True):
            (ax.set_xlim if axis is ax.xaxis else ax.set_ylim)(*limits)


def _commonest(found: Effect, most: int) -> Effect:
    """Of a factor, the levels that there is room for."""
    if found.counts is None:
        return found
    kept = np.sort(np.argsort(-found.counts, kind="stable")[:most])
    return Effect(found.curves.iloc[kept], None, found.counts[kept])


def _draw(result: Result, found: Effect, ax: Axes, name: str) -> None:
    """With the data's distribution along the variable's axis."""
    curves = found.curves.iloc[:, :COLOURS]
    names = [label(f"{column:.4g}" if isinstance(column, float) else str(column)) for column in curves]
    if found.observed is None:  # a factor, whose levels are easiest to read in rows
        places, counts = -np.arange(len(curves)), np.asarray(found.counts)
        for column, text in zip(curves, names, strict=True):
            ax.plot(curves[column], places, "o", label=text)
        ax.hlines(
            places,
            0,
            0.1 * counts / counts.max(),
            transform=ax.get_yaxis_transform(),
            color="0.8",
            linewidth=5,
        )
        name_rows(ax, places, curves.index)
        ax.margins(x=0.18)  # so that no point lies under the bars
        ax.set_ylim(places[-1] - 0.7, 0.7)
        ax.grid(axis="y", alpha=0.3)
        ax.set_ylabel(name, **AS_TEXT)
    else:
        for column, text in zip(curves, names, strict=True):
            ax.plot(curves.index, curves[column], label=text)
        marks = np.quantile(
            found.observed, np.linspace(0, 1, min(len(found.observed), _RUG)), method="nearest"
        )
        ax.vlines(marks, 0, 0.025, transform=ax.get_xaxis_transform(), color="0.45", linewidth=0.5, alpha=0.5)
        ax.set_xlabel(name, **AS_TEXT)
    if result.model.family.baseline:
        plain_log_axis(ax, "x" if found.observed is None else "y")


def _predicted(result: Result) -> str:
    data = result.data
    if result.model.family.baseline:
        return "Hazard, relative to the training means"
    if data.classes is None:
        return f"Predicted {label(data.response_name)}"
    if result.model.family.response_kind == "binary":
        return f"Probability that {label(data.response_name)} is {label(str(data.classes[1]))}"
    return "Probability"


def survival(result: Result, baseline: Baseline, ax: Axes | None) -> Axes:
    """At the training means, with a curve for each of the largest strata."""
    ax, eta = axes(ax), result.typical_predictor(result.chosen.point)
    events = np.bincount(baseline.strata)
    shown = np.sort(np.argsort(-events, kind="stable")[: min(COLOURS, np.count_nonzero(events))])
    for stratum in shown:
        times = baseline.times[baseline.strata == stratum]
        end = times[-1] if baseline.last_times is None else baseline.last_times[stratum]
        hazards = baseline.hazards(eta, np.array([stratum]), np.append(times, end)[None])[0]
        name = None if baseline.names is None else label(baseline.names[stratum])
        ax.step(np.r_[min(0, times[0]), times, end], np.exp(-np.append(0, hazards)), where="post", label=name)
    if baseline.names is not None:
        legend_beside(ax)
    ax.set_ylim(0, 1.03)
    ax.set_xlabel("Time")
    ax.set_ylabel("Survival at the predictors' means")
    part = f"{len(shown)} of {len(events):,} strata; " if np.count_nonzero(events) > len(shown) else ""
    ax.set_title(f"{part}{chosen_label(result)}", fontsize="medium")
    return ax

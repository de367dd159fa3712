"""Plots of a regression."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._families.cox import Baseline
from .._model.penalties import SIZE
from .._model.spec import Groups
from .._regression.choice import Choice
from .._regression.fit_record import Record
from .._tuning import measures
from .._tuning.criteria import CRITERIA
from .._types import Floats
from .drawing import AS_TEXT, axes, label
from .fit_summary import coefficient_table, rule_name

_NAMED = 10  # variables on a path plot, one for each of Matplotlib's colours
_BARS = 30


def _coefficient_label(record: Record) -> str:
    return "Standardised coefficient" if record.path.width == 1 else "Norm of the standardised coefficients"


def _along_path(record: Record, choice: Choice | None, ax: Axes) -> None:
    if choice is not None:
        ax.axvline(
            choice.point.grid[0],
            color="0.25",
            linestyle="--",
            linewidth=1,
            label=f"{rule_name(record, choice)}: {_chosen(record, choice)}",
        )
        ax.legend(loc="best", fontsize="small")
    ax.margins(x=0.02)
    if record.model.penalty.path_parameter is SIZE:
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
        ax.set_xlabel("Subset size")
    else:
        _against_lambda(record, choice, ax)


def _chosen(record: Record, choice: Choice) -> str:
    selected = f"{choice.point.sizes[0]:,} selected"
    return (
        selected
        if record.model.penalty.path_parameter is SIZE
        else f"{selected} at λ = {choice.point.grid[0]:.3g}"
    )


def _against_lambda(record: Record, choice: Choice | None, ax: Axes) -> None:
    """Lambda falls from left to right, so that models grow; their sizes run along the top."""
    lams, sizes = record.path.grid, record.path.sizes
    shown = lams if choice is None else np.append(lams, choice.point.grid)
    if shown.min() > 0:
        ax.set_xscale("log")
    else:
        ax.set_xscale("symlog", linthresh=shown[shown > 0].min() if shown.any() else 1)
    ax.xaxis.set_inverted(True)
    ax.set_xlabel("λ")
    top = ax.secondary_xaxis("top")
    marks = np.unique(np.linspace(0, len(lams) - 1, 10).round().astype(int))
    top.set_xticks(lams[marks], [f"{size:,}" for size in sizes[marks]])
    top.minorticks_off()
    top.set_xlabel("Variables selected")


def path(record: Record, choice: Choice | None, ax: Axes | None) -> Axes:
    ax = axes(ax)
    lams, slopes = record.path.grid, record.path.magnitudes[:, 1:]
    entered = np.unique(slopes.indices)
    curves = slopes[:, entered].toarray() * record.spread[entered]
    # The chosen model's variables come first, and then those that are large for longest.
    chosen = np.zeros(len(entered)) if choice is None else choice.point.magnitudes.toarray()[0, entered + 1]
    order = np.lexsort((-np.abs(curves).sum(axis=0), -np.abs(chosen) * record.spread[entered]))
    groups = record.model.groups or Groups(np.arange(record.p), record.data.encoder.names)
    # A group's curves share a colour, and the first of them bears its name.
    ranks = pd.factorize(groups.labels[entered[order]])[0]
    named, rest = order[np.unique(ranks, return_index=True)[1][:_NAMED]], order[ranks >= _NAMED]
    style: dict[str, Any] = {"marker": "o"} if len(lams) == 1 else {}
    if len(rest):  # as one broken line, since there may be thousands
        broken = np.vstack([curves[:, rest], np.full(len(rest), np.nan)])
        ax.plot(np.tile(np.append(lams, np.nan), len(rest)), broken.T.ravel(), color="0.75", lw=0.6, **style)
    lines = [ax.plot(lams, curves[:, j], linewidth=1.6, **style)[0] for j in named]
    for rank, (j, line) in enumerate(zip(named, lines, strict=True)):
        ax.plot(
            lams, curves[:, order[(ranks == rank) & (order != j)]], lw=1.6, color=line.get_color(), **style
        )
    ax.plot(lams, np.zeros(len(lams)), color="0.4", linewidth=0.6)
    ax.set_ylabel(_coefficient_label(record))
    _along_path(record, choice, ax)
    low, high = ax.get_ylim()
    ends = curves[-1, named]
    for j, line, height in zip(named, lines, _spread_out((ends - low) / (high - low), 0.045), strict=True):
        ax.annotate(
            label(groups.names[groups.labels[entered[j]]]),
            (lams[-1], curves[-1, j]),
            (1.03, height),
            textcoords="axes fraction",
            color=line.get_color(),
            fontsize="small",
            verticalalignment="center",
            arrowprops={"arrowstyle": "-", "color": line.get_color(), "linewidth": 0.5, "relpos": (0, 0.5)},
            **AS_TEXT,
        )
    return ax


def _spread_out(heights: Floats, gap: float) -> Floats:
    """Heights in the same order, at least `gap` apart, within [0, 1]."""
    order = np.argsort(heights)
    steps = gap * np.arange(len(heights))
    slack = heights[order] - steps
    middle = (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2
    spread = np.empty(len(heights))
    spread[order] = np.clip(middle, 0, 1 - steps.max(initial=0)) + steps
    return spread


def validation(record: Record, choice: Choice | None, ax: Axes | None) -> Axes:
    result = record.validation
    if result is None:
        raise ValueError("This fit was not cross-validated; fit several lambdas with select='cv'.")
    ax = axes(ax)
    lams = record.path.grid
    ax.plot(lams, result.mean, marker="o", markersize=3, linewidth=1, label="Mean over the folds")
    ax.fill_between(lams, result.mean - result.se, result.mean + result.se, alpha=0.2, label="± 1 SE")
    if result.ended_early:
        ax.axvspan(lams[~np.isnan(result.mean)][-1], lams[-1], color="0.92", label="Not scored")
    ax.set_ylabel(f"Cross-validated {measures.NAMES[result.measure]}")
    _along_path(record, choice, ax)
    return ax


def criterion(record: Record, choice: Choice | None, ax: Axes | None) -> Axes:
    name = choice.rule if choice is not None and choice.rule in CRITERIA else "bic"
    if record.model.penalty.is_ridge:
        raise ValueError("The criteria count selected variables, and ridge selects all; use plot('cv').")
    ax = axes(ax)
    values = record.criterion(name, record.path)
    ax.plot(record.path.grid, values, marker="o", markersize=3, linewidth=1)
    ax.update_datalim([(record.path.grid[-1], 0)], updatey=False)
    ax.set_ylabel(name.upper())
    _along_path(record, choice, ax)
    return ax


def false_discoveries(record: Record, choice: Choice | None, rates: list[float], ax: Axes | None) -> Axes:
    ax = axes(ax)
    ax.plot(record.path.grid, rates, marker="o", markersize=3, linewidth=1)
    ax.set_ylim(-0.03, 1.03)
    ax.set_ylabel("Marginal false discovery rate")
    _along_path(record, choice, ax)
    return ax


def largest(record: Record, choice: Choice) -> "pd.Series[float]":
    """The standardised coefficients that the plot has room for, rising in size."""
    values = coefficient_table(record, choice).iloc[:, -1].dropna()
    return values.iloc[np.argsort(np.abs(values.to_numpy()), kind="stable")[-_BARS:]]


def coefficients(record: Record, choice: Choice, inferred: pd.DataFrame | None, ax: Axes | None) -> Axes:
    if inferred is not None and "lower" not in inferred:
        raise ValueError(
            f"{inferred.attrs['method']!r} gives no intervals to draw; use 'debiased' or 'split'."
        )
    shown = largest(record, choice)
    ax = axes(ax, max(1.4 + 0.22 * len(shown), 2.5))
    places = np.arange(len(shown))
    ax.plot(shown, places, "o", label="Fitted", zorder=3)
    ax.axvline(0, color="0.4", linewidth=0.6)
    if inferred is None:
        ax.hlines(places, 0, shown, linewidth=1)
    else:
        spread = pd.Series(record.spread, record.data.encoder.names)[shown.index]
        _intervals(inferred.reindex(shown.index).mul(spread, axis=0), inferred.attrs, ax)
    ax.set_yticks(places, [label(name) for name in shown.index], **AS_TEXT)
    ax.set_ylim(-0.7, max(len(shown), 1) - 0.3)
    ax.set_xlabel(_coefficient_label(record))
    ax.set_ylabel("Variable")
    part = f"The largest {len(shown)} of " if len(shown) < choice.point.sizes[0] else ""
    ax.set_title(f"{part}{_chosen(record, choice)}", fontsize="medium")
    return ax


def _intervals(scaled: pd.DataFrame, attrs: Mapping[Any, Any], ax: Axes) -> None:
    places, ends = np.arange(len(scaled)), scaled[["lower", "upper"]].to_numpy()
    name = f"{attrs['method'].capitalize()} estimate, {100 * attrs['level']:g}% interval"
    ax.plot(scaled["estimate"], places, "|", color="0.2", markersize=8)
    ax.update_datalim([(end, 0) for end in ends[np.isfinite(ends)]])
    ax.autoscale_view()
    left, right = ax.set_xlim(ax.get_xlim())  # an unbounded interval runs to the edge
    ax.hlines(places, *ends.clip(left, right).T, color="0.2", linewidth=1.2, label=name)
    ax.legend(loc="lower right", fontsize="small")


def survival(record: Record, choice: Choice, baseline: Baseline, ax: Axes | None) -> Axes:
    """At the training means, with a curve for each of the largest strata."""
    ax, eta = axes(ax), record.typical_predictor(choice.point)
    events = np.bincount(baseline.strata)
    shown = np.sort(np.argsort(-events, kind="stable")[: min(_NAMED, np.count_nonzero(events))])
    curves = []
    for stratum in shown:
        times = baseline.times[baseline.strata == stratum]
        end = times[-1] if baseline.last_times is None else baseline.last_times[stratum]
        hazards = baseline.hazards(eta, np.array([stratum]), np.append(times, end)[None])[0]
        curves += ax.step(np.r_[min(0, times[0]), times, end], np.exp(-np.append(0, hazards)), where="post")
    if baseline.names is not None:
        legend = ax.legend(curves, [label(baseline.names[stratum]) for stratum in shown], fontsize="small")
        plt.setp(legend.get_texts(), **AS_TEXT)
    ax.set_ylim(0, 1.03)
    ax.set_xlabel("Time")
    ax.set_ylabel("Survival at the predictors' means")
    part = f"{len(shown)} of {len(events):,} strata; " if np.count_nonzero(events) > len(shown) else ""
    ax.set_title(f"{part}{_chosen(record, choice)}", fontsize="medium")
    return ax


def residuals(record: Record, fitted: Floats, residual: Floats, ax: Axes | None) -> Axes:
    ax, data = axes(ax), record.data
    across, up = f"Fitted {label(data.response_name)}", "Residual"
    if record.model.family.has_baseline_hazard:
        ax.set_xscale("log")
        across, up = "Relative risk", "Martingale residual"
    elif fitted.ndim > 1 and data.classes:
        across = "Fitted probability"
    elif data.response_labels:  # each may have its own units
        y = fitted + residual
        spread = np.where(y.std(axis=0) > 0, y.std(axis=0), 1)
        fitted, residual = (fitted - y.mean(axis=0)) / spread, residual / spread
        across, up = "Fitted value of the standardised response", "Residual of the standardised response"
    style: dict[str, Any] = {"s": 14, "alpha": 0.6, "linewidths": 0, "rasterized": fitted.size > 5000}
    clouds = [
        ax.scatter(x, y, **style)
        for x, y in zip(np.atleast_2d(fitted.T), np.atleast_2d(residual.T), strict=True)
    ]
    if fitted.ndim > 1 and data.predicted is not None:
        legend = ax.legend(
            clouds[:_NAMED], [label(str(name)) for name in data.predicted[:_NAMED]], fontsize="small"
        )
        plt.setp(legend.get_texts(), **AS_TEXT)
    ax.axhline(0, color="0.4", linewidth=0.8)
    ax.set_xlabel(across, **AS_TEXT)
    ax.set_ylabel(up)
    return ax

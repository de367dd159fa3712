"""What the chosen model predicts as one variable changes, and a Cox model's survival curves."""

import numpy as np
from matplotlib.axes import Axes

from ..._families.baseline import Baseline
from ..._regression.effect import Effect
from ..._regression.result import Result
from ..drawing import AS_TEXT, COLOURS, axes, label, legend_beside, plain_log_axis
from .along_path import chosen_label

_RUG = 500  # marks, at evenly spaced quantiles


def effect(result: Result, found: Effect, ax: Axes | None) -> Axes:
    curves, name = found.curves.iloc[:, :COLOURS], label(str(found.curves.index.name), 60)
    is_several, measured = curves.shape[1] > 1, _predicted(result)
    if found.observed is None:  # a factor, whose levels are easiest to read in rows
        ax = axes(ax, float(np.clip(1.6 + 0.22 * len(curves), 2.8, 12)))
        places = -np.arange(len(curves))
        for column, values in curves.items():
            ax.plot(values, places, "o", label=label(str(column)))
        ax.set_yticks(places, [label(str(level)) for level in curves.index], **AS_TEXT)
        ax.set_ylim(places[-1] - 0.7, 0.7)
        ax.grid(axis="y", color="0.92")
        across, up = measured, name
    else:
        ax = axes(ax)
        for column, values in curves.items():
            ax.plot(curves.index, values, label=label(str(column)))
        marks = np.quantile(
            found.observed, np.linspace(0, 1, min(len(found.observed), _RUG)), method="nearest"
        )
        ax.vlines(marks, 0, 0.025, transform=ax.get_xaxis_transform(), color="0.3", linewidth=0.5, alpha=0.5)
        across, up = name, measured
    if result.model.family.baseline:
        plain_log_axis(ax, "x" if found.observed is None else "y")
    ax.set_xlabel(across, **AS_TEXT)
    ax.set_ylabel(up, **AS_TEXT)
    ax.set_title("With the other variables at their medians or commonest levels", fontsize="medium")
    if is_several:
        legend_beside(ax, label(str(curves.columns.name or "")))
    return ax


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

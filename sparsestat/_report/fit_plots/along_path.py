"""Plots against lambda, or against the size of a subset."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..._base.messages import counted
from ..._base.types import Floats
from ..._model.path_parameter import LAMBDA, SIZE
from ..._model.structure import Groups
from ..._regression.result import Result
from ..._search.criteria import CRITERIA
from ..._search.curve import ErrorCurve, Status
from ..._tuning.choice import BY_CV
from ..drawing import AS_TEXT, COLOURS, axes, has_own_figure, label, legend_below
from ..fit_summary import rule_name, selected_count

_BEYOND_NAMED = 1.5  # times the largest named curve: how far the axis follows the others


def coefficient_label(result: Result) -> str:
    return "Standardised coefficient" if result.path.width == 1 else "Norm of the standardised coefficients"


def _mark(result: Result, name: str, ax: Axes, linestyle: str = "--") -> None:
    text = f"{name}: {chosen_label(result)}"
    ax.axvline(result.chosen.point.grid[0], color="0.25", linestyle=linestyle, linewidth=1, label=text)


def _mark_choice(result: Result, ax: Axes, linestyle: str = "--") -> None:
    if result.choice is not None:
        _mark(result, rule_name(result), ax, linestyle)


def _along_path(result: Result, ax: Axes) -> None:
    legend_below(ax)
    ax.ticklabel_format(axis="y", scilimits=(-5, 12), useOffset=False)  # or it would run into the top axis
    ax.margins(x=0.02)
    {LAMBDA: _against_lambda, SIZE: _against_size}[result.model.method.parameter](result, ax)


def _against_size(result: Result, ax: Axes) -> None:
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.set_xlabel("Subset size")


def chosen_label(result: Result) -> str:
    count = int(result.counts(result.chosen.point)[0])
    text = f"{count:,} selected" if result.model.groups is None else counted(count, "group")
    if result.is_told_by_term:
        text = selected_count(result)
    if result.lam is not None:
        text += f" at λ = {result.lam:.4g}"
    return text if result.blend is None else f"{text}, blend {result.blend:g}"


def _against_lambda(result: Result, ax: Axes) -> None:
    """Lambda falls from left to right, so that models grow; their sizes run along the top."""
    lams, sizes = result.path.grid, result.counts(result.path)
    shown = lams if result.choice is None else np.append(lams, result.chosen.point.grid)
    if shown.min() > 0:
        ax.set_xscale("log")
    else:
        ax.set_xscale("symlog", linthresh=shown[shown > 0].min() if shown.any() else 1)
    ax.xaxis.set_inverted(True)
    ax.set_xlabel("λ", **AS_TEXT)
    top = ax.secondary_xaxis("top")
    marks = np.unique(np.linspace(0, len(lams) - 1, 10).round().astype(int))
    top.set_xticks(lams[marks], [f"{size:,}" for size in sizes[marks]])
    top.minorticks_off()
    top.set_xlabel("Variables selected" if result.model.groups is None else "Groups selected")


def path(result: Result, ax: Axes | None) -> Axes:
    ax = axes(ax)
    lams, slopes = result.path.grid, result.standardised(result.path)
    entered = np.unique(slopes.indices)
    curves = slopes[:, entered].toarray()
    # The chosen model's variables come first, and then those that are large for longest.
    chosen = (
        np.zeros(len(entered))
        if result.choice is None
        else result.standardised(result.chosen.point).toarray()[0, entered]
    )
    order = np.lexsort((-np.abs(curves).sum(axis=0), -np.abs(chosen)))
    groups = result.model.groups or Groups(np.arange(result.p), result.data.encoder.names)
    # A group's curves share a colour, and the first of them bears its name.
    ranks = pd.factorize(groups.labels[entered[order]])[0]
    named, rest = order[np.unique(ranks, return_index=True)[1][:COLOURS]], order[ranks >= COLOURS]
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
    ax.set_ylabel(coefficient_label(result))
    _mark_choice(result, ax)
    _along_path(result, ax)
    low, high = ax.get_ylim()
    if reach := _BEYOND_NAMED * np.abs(curves[:, order[ranks < COLOURS]]).max(initial=0):
        low, high = ax.set_ylim(max(low, -reach), min(high, reach))
    ends, start, gap, longest = curves[-1, named], 1.03, 0.045, 32
    if not has_own_figure(ax):  # the names go inside, past the end of the path
        scale, start, gap, longest = ax.xaxis.get_transform(), 0.8, 0.07, 10
        left, right = scale.transform(np.array(ax.get_xlim()))
        ax.set_xlim(*scale.inverted().transform(np.array([left, left + (right - left) / (start - 0.02)])))
    for j, line, height in zip(named, lines, _spread_out((ends - low) / (high - low), gap), strict=True):
        ax.annotate(
            label(groups.names[groups.labels[entered[j]]], longest),
            (lams[-1], curves[-1, j]),
            (start, height),
            textcoords="axes fraction",
            color=line.get_color(),
            fontsize="small" if start > 1 else "x-small",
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


def validation(result: Result, ax: Axes | None) -> Axes:
    if result.validation is None:
        raise ValueError("This fit was not cross-validated; fit several lambdas with select='cv'.")
    ax, measure = axes(ax), result.model.family.measure(result.validation.measure)
    lams, curves, mean, se = (
        result.path.grid,
        result.validation.curves,
        result.cv_mean,
        result.curve_of("cv").se,
    )
    name = "Mean over the folds" if result.blend is None else f"Blend {result.blend:g}"
    ax.plot(lams, mean, marker="o", markersize=3, linewidth=1, label=name, zorder=3)
    ax.fill_between(lams, mean - se, mean + se, alpha=0.2, label="± 1 SE")
    for blend, other in zip(result.model.blends, curves, strict=False):
        if blend != result.blend:
            ax.plot(lams, measure.signed(other.errors), linewidth=1, label=f"Blend {blend:g}")
    if curves[0].status[-1] == Status.SKIPPED:
        ax.axvspan(lams[curves[0].status != Status.SKIPPED][-1], lams[-1], color="0.92", label="Not scored")
    if np.isnan(mean).all():
        _mark_choice(result, ax)
    else:
        _mark(result.select("cv"), "Best", ax)
        _mark(result.select("cv_1se"), "Within 1 SE", ax, ":")
        if result.choice is not None and result.choice.rule not in BY_CV:
            _mark_choice(result, ax, "-.")
    ax.set_ylabel(f"Cross-validated {measure.title}")
    _along_path(result, ax)
    if not np.isnan(mean).all() and not measure.larger_is_better:  # such a measure is bounded
        _show_the_turn(result, curves, ax)
    return ax


def _show_the_turn(result: Result, curves: list[ErrorCurve], ax: Axes) -> None:
    """An overfitted model's error can be many times the empty model's, and would flatten the rest."""
    means, errors = np.array([curve.errors for curve in curves]), np.array([curve.se for curve in curves])
    first, best, errors = means[0, 0], np.nanmin(means), np.nan_to_num(errors)
    top = 2 * first - best + errors[0, 0]
    if best < top < ax.get_ylim()[1]:
        bottom = (means - errors)[means <= first].min()
        ax.set_ylim(bottom - 0.05 * (top - bottom), top)
        grid, is_shown = result.path.grid, (means - errors <= top).any(axis=0)
        if result.choice is not None:
            is_shown |= grid == result.chosen.point.grid[0]
        if (end := np.flatnonzero(is_shown)[-1] + 1) < len(grid) and (
            result.choice is None or result.chosen.rule
        ):
            ax.set_xlim(right=grid[end])


def criterion(result: Result, ax: Axes | None) -> Axes:
    name = result.chosen.rule if result.choice is not None and result.chosen.rule in CRITERIA else "bic"
    if result.model.penalty.is_ridge:
        raise ValueError("The criteria count selected variables, and ridge selects all; use plot('cv').")
    ax = axes(ax)
    values = result.criterion(name, result.path)
    ax.plot(result.path.grid, values, marker="o", markersize=3, linewidth=1)
    ax.update_datalim([(result.path.grid[-1], 0)], updatey=False)
    ax.set_ylabel(name.upper())
    if len(result.curve_of(name).scored):
        _mark(result.select(name), name.upper(), ax)
    if result.choice is not None and result.chosen.rule != name:
        _mark_choice(result, ax, ":")
    _along_path(result, ax)
    return ax


def false_discoveries(result: Result, rates: list[float], ax: Axes | None) -> Axes:
    ax = axes(ax)
    ax.plot(result.path.grid, rates, marker="o", markersize=3, linewidth=1)
    ax.set_ylim(-0.03, 1.03)
    ax.set_ylabel("Marginal false discovery rate")
    _mark_choice(result, ax)
    _along_path(result, ax)
    return ax

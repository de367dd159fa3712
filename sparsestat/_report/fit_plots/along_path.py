"""Plots against lambda, or against the size of a subset."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..._base.messages import counted
from ..._base.types import Floats
from ..._model.penalties import SIZE
from ..._model.spec import Groups
from ..._regression.choice import BY_CV, Choice, choose
from ..._regression.fit_record import Record
from ..._tuning.criteria import CRITERIA
from ..drawing import AS_TEXT, COLOURS, axes, label, legend_below
from ..fit_summary import rule_name

_BEYOND_NAMED = 1.5  # times the largest named curve: how far the axis follows the others


def coefficient_label(record: Record) -> str:
    return "Standardised coefficient" if record.path.width == 1 else "Norm of the standardised coefficients"


def _mark(record: Record, choice: Choice, name: str, ax: Axes, linestyle: str = "--") -> None:
    text = f"{name}: {chosen_label(record, choice)}"
    ax.axvline(choice.point.grid[0], color="0.25", linestyle=linestyle, linewidth=1, label=text)


def _mark_choice(record: Record, choice: Choice | None, ax: Axes, linestyle: str = "--") -> None:
    if choice is not None:
        _mark(record, choice, rule_name(record, choice), ax, linestyle)


def _along_path(record: Record, choice: Choice | None, ax: Axes) -> None:
    legend_below(ax)
    ax.ticklabel_format(axis="y", scilimits=(-5, 12), useOffset=False)  # or it would run into the top axis
    ax.margins(x=0.02)
    if record.model.penalty.path_parameter is SIZE:
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
        ax.set_xlabel("Subset size")
    else:
        _against_lambda(record, choice, ax)


def chosen_label(record: Record, choice: Choice) -> str:
    count = int(record.counts(choice.point)[0])
    text = f"{count:,} selected" if record.model.groups is None else counted(count, "group")
    if record.model.penalty.path_parameter is not SIZE:
        text += f" at λ = {choice.point.grid[0]:.4g}"
    return text if record.blend is None else f"{text}, blend {record.blend:g}"


def _against_lambda(record: Record, choice: Choice | None, ax: Axes) -> None:
    """Lambda falls from left to right, so that models grow; their sizes run along the top."""
    lams, sizes = record.path.grid, record.counts(record.path)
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
    top.set_xlabel("Variables selected" if record.model.groups is None else "Groups selected")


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
    ax.set_ylabel(coefficient_label(record))
    _mark_choice(record, choice, ax)
    _along_path(record, choice, ax)
    low, high = ax.get_ylim()
    if reach := _BEYOND_NAMED * np.abs(curves[:, order[ranks < COLOURS]]).max(initial=0):
        low, high = ax.set_ylim(max(low, -reach), min(high, reach))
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
    blends = [] if record.relaxation is None else record.relaxation.blends
    name = "Mean over the folds" if record.blend is None else f"Blend {record.blend:g}"
    ax.plot(lams, result.mean, marker="o", markersize=3, linewidth=1, label=name, zorder=3)
    ax.fill_between(lams, result.mean - result.se, result.mean + result.se, alpha=0.2, label="± 1 SE")
    for blend, other in zip(blends, record.validations, strict=False):
        if blend != record.blend:
            ax.plot(lams, other.mean, linewidth=1, label=f"Blend {blend:g}")
    if result.ended_early:
        ax.axvspan(
            lams[~np.isnan(record.validations[0].mean)][-1], lams[-1], color="0.92", label="Not scored"
        )
    if np.isnan(result.mean).all():
        _mark_choice(record, choice, ax)
    else:
        _mark(*choose("cv", record), "Best", ax)
        _mark(*choose("cv_1se", record), "Within 1 SE", ax, ":")
        if choice is not None and choice.rule not in BY_CV:
            _mark_choice(record, choice, ax, "-.")
    ax.set_ylabel(f"Cross-validated {record.model.family.measures[result.measure].title}")
    _along_path(record, choice, ax)
    if not np.isnan(result.mean).all():
        _show_the_turn(record, choice, ax)
    return ax


def _show_the_turn(record: Record, choice: Choice | None, ax: Axes) -> None:
    """An overfitted model's error can be many times the empty model's, and would flatten the rest."""
    if record.model.family.measures[
        record.validations[0].measure
    ].larger_is_better:  # AUC and concordance are bounded
        return
    means, errors = (np.array([getattr(one, part) for one in record.validations]) for part in ("mean", "se"))
    first, best, errors = means[0, 0], np.nanmin(means), np.nan_to_num(errors)
    top = 2 * first - best + errors[0, 0]
    if best < top < ax.get_ylim()[1]:
        bottom = (means - errors)[means <= first].min()
        ax.set_ylim(bottom - 0.05 * (top - bottom), top)
        grid, is_shown = record.path.grid, (means - errors <= top).any(axis=0)
        if choice is not None:
            is_shown |= grid == choice.point.grid[0]
        if (end := np.flatnonzero(is_shown)[-1] + 1) < len(grid) and (choice is None or choice.rule):
            ax.set_xlim(right=grid[end])


def criterion(record: Record, choice: Choice | None, ax: Axes | None) -> Axes:
    name = choice.rule if choice is not None and choice.rule in CRITERIA else "bic"
    if record.model.penalty.is_ridge:
        raise ValueError("The criteria count selected variables, and ridge selects all; use plot('cv').")
    ax = axes(ax)
    values = record.criterion(name, record.path)
    ax.plot(record.path.grid, values, marker="o", markersize=3, linewidth=1)
    ax.update_datalim([(record.path.grid[-1], 0)], updatey=False)
    ax.set_ylabel(name.upper())
    if not np.isnan(record.candidates(name)).all():
        _mark(*choose(name, record), name.upper(), ax)
    if choice is not None and choice.rule != name:
        _mark_choice(record, choice, ax, ":")
    _along_path(record, choice, ax)
    return ax


def false_discoveries(record: Record, choice: Choice | None, rates: list[float], ax: Axes | None) -> Axes:
    ax = axes(ax)
    ax.plot(record.path.grid, rates, marker="o", markersize=3, linewidth=1)
    ax.set_ylim(-0.03, 1.03)
    ax.set_ylabel("Marginal false discovery rate")
    _mark_choice(record, choice, ax)
    _along_path(record, choice, ax)
    return ax

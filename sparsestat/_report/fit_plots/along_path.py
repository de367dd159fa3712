"""Plots against lambda, or against the size of a subset."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.sparse import csr_array

from ..._base.messages import counted
from ..._base.types import Floats
from ..._model.path import Path
from ..._model.path_parameter import LAMBDA, SIZE
from ..._model.structure import Groups
from ..._regression.result import Result
from ..._search.criteria import CRITERIA
from ..._search.curve import ErrorCurve, Status
from ..._tuning.choice import BY_CV
from ..drawing import (
    AS_TEXT,
    COLOURS,
    axes,
    has_own_figure,
    label,
    legend_below,
    letters_across,
    lines_down,
    make_room,
)
from ..titles import rule_name, selected_count

_BEYOND_NAMED = 1.5  # times the largest named curve: how far the axis follows the others
_PAST_CHOSEN, _WILD = (
    12,
    5,
)  # a path is drawn until it is so many times its size so many points past the choice


def coefficient_label(result: Result) -> str:
    return "Standardised coefficient" if result.path.width == 1 else "Norm of the standardised coefficients"


def _mark(result: Result, name: str, ax: Axes, linestyle: str = "--") -> None:
    text = f"{name}: {chosen_label(result) if has_own_figure(ax) else _chosen_count(result)}"
    ax.axvline(result.chosen.point.grid[0], color="0.25", linestyle=linestyle, linewidth=1, label=text)


def _mark_choice(result: Result, ax: Axes, linestyle: str = "--") -> None:
    if result.choice is not None:
        _mark(result, rule_name(result), ax, linestyle)


def _along_path(result: Result, ax: Axes) -> None:
    if ax.get_yscale() == "linear":  # an offset would run into the top axis
        ax.ticklabel_format(axis="y", scilimits=(-5, 12), useOffset=False)
    ax.margins(x=0.02)
    {LAMBDA: _against_lambda, SIZE: _against_size}[result.model.method.parameter](result, ax)


def _against_size(result: Result, ax: Axes) -> None:
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.set_xlabel("Subset size")


def _chosen_count(result: Result) -> str:
    if result.is_told_by_term:
        return selected_count(result)
    count = int(result.counts(result.chosen.point)[0])
    return f"{count:,} selected" if result.model.groups is None else counted(count, "group")


def _units(result: Result) -> tuple[Groups, str]:
    """What a path is counted, coloured and named by, and the word for them."""
    encoder = result.data.encoder
    if result.is_told_by_term:
        labels, names = pd.factorize(pd.Series(encoder.term_names()))
        return Groups(labels, names.tolist()), "Terms"
    if result.model.groups is not None:
        return result.model.groups, "Groups"
    return Groups(np.arange(result.p), encoder.names), "Variables"


def chosen_label(result: Result) -> str:
    text = _chosen_count(result)
    if result.lam is not None:
        text += f" at λ = {result.lam:.4g}"
    return text if result.blend is None else f"{text}, blend {result.blend:g}"


def _against_lambda(result: Result, ax: Axes) -> None:
    """Lambda falls from left to right, so that models grow; their sizes run along the top."""
    lams, (units, noun) = result.path.grid, _units(result)
    shown = lams if result.choice is None else np.append(lams, result.chosen.point.grid)
    if np.ptp(shown) == 0:
        ax.set_xlim((shown[0] / 2, 2 * shown[0]) if shown[0] else (-1, 1))
    if shown.min() > 0:
        ax.set_xscale("log")
    else:
        ax.set_xscale("symlog", linthresh=shown[shown > 0].min() if shown.any() else 1)
    ax.xaxis.set_inverted(True)
    ax.set_xlabel("λ", **AS_TEXT)
    top = ax.secondary_xaxis("top")
    n_marks = int(np.clip(letters_across(ax, "medium") // 6, 3, 10))
    marks = np.unique(np.linspace(0, len(lams) - 1, n_marks).round().astype(int))
    sizes = [len(np.unique(units.labels[result.path.at(k).selected])) for k in marks]
    top.set_xticks(lams[marks], [f"{size:,}" for size in sizes])
    top.minorticks_off()
    top.set_xlabel(f"{noun} selected")


def _sizes(result: Result, path: Path) -> "csr_array[np.float64]":
    """The standardised coefficients. A curve's mean nothing singly, so its first column gets their norm."""
    slopes = result.standardised(path)
    if not (curves := result.data.encoder.curves()):
        return slopes
    sizes = slopes.toarray()
    for columns in curves.values():
        norms = np.linalg.norm(sizes[:, columns], axis=1)
        sizes[:, columns] = 0
        sizes[:, columns[0]] = norms
    return csr_array(sizes)


def path(result: Result, ax: Axes | None) -> Axes:
    ax = axes(ax)
    lams, slopes = result.path.grid, _sizes(result, result.path)
    entered = np.unique(slopes.indices)
    curves = slopes[:, entered].toarray()
    # The chosen model's variables come first, and then those that are large for longest.
    chosen = np.zeros(len(entered))
    if result.choice is not None:
        chosen = _sizes(result, result.chosen.point).toarray()[0, entered]
    n_drawn = _before_it_runs_wild(result, np.abs(curves).max(axis=1, initial=0))
    lams, curves = lams[:n_drawn], curves[:n_drawn]
    order = np.lexsort((-np.abs(curves).sum(axis=0), -np.abs(chosen)))
    groups = _units(result)[0]
    n_named = COLOURS if has_own_figure(ax) else int(np.clip(0.5 * lines_down(ax, "x-small"), 3, COLOURS))
    # A group's curves share a colour, and the first of them bears its name.
    ranks = pd.factorize(groups.labels[entered[order]])[0]
    named, rest = order[np.unique(ranks, return_index=True)[1][:n_named]], order[ranks >= n_named]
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
    of_curves = ", or a curve's norm" if result.data.encoder.curves() else ""
    ax.set_ylabel(f"{coefficient_label(result)}{of_curves}")
    _mark_choice(result, ax)
    _along_path(result, ax)
    if reach := _BEYOND_NAMED * np.abs(curves[:, order[ranks < n_named]]).max(initial=0):
        low, high = ax.get_ylim()
        ax.set_ylim(max(low, -reach), min(high, reach))
    legend_below(ax)
    _name_the_ends(lines, [groups.names[groups.labels[j]] for j in entered[named]], ax)
    return ax


def _before_it_runs_wild(result: Result, largest: Floats) -> int:
    """How many points to draw. Far past the chosen model, the coefficients can dwarf all the earlier ones."""
    if result.choice is None or result.chosen.rule is None or not result.chosen.point.sizes[0]:
        return len(largest)
    end = int(np.argmin(np.abs(result.path.grid - result.chosen.point.grid[0]))) + _PAST_CHOSEN
    is_wild = largest > _WILD * largest[:end].max()
    return int(np.argmax(is_wild)) if is_wild.any() else len(largest)


def _name_the_ends(lines: list[Line2D], names: list[str], ax: Axes) -> None:
    """Beside the axes; or within a user's, which are extended past the end of the path."""
    size, longest, start, gap = "small", 32, 1.03, 0.045
    if not has_own_figure(ax):
        size, room = "x-small", letters_across(ax, "x-small")
        longest = int(np.clip(max(map(len, names), default=0), 4, max(0.3 * room, 10)))
        start, gap = max(1 - 1.2 * (longest + 1) / room, 0.55), min(1.1 / lines_down(ax, size), 0.2)
        if lines:
            make_room(ax.xaxis, np.asarray(lines[0].get_xdata())[-1], 1.03 - start)
    ends, (low, high) = np.array([np.asarray(line.get_xydata())[-1] for line in lines]), ax.get_ylim()
    heights = _spread_out((ends.reshape(-1, 2)[:, 1] - low) / (high - low), gap)
    for line, name, end, height in zip(lines, names, ends, heights, strict=True):
        ax.annotate(
            label(name, longest),
            tuple(end),
            (start, height),
            textcoords="axes fraction",
            color=line.get_color(),
            fontsize=size,
            verticalalignment="center",
            arrowprops={"arrowstyle": "-", "color": line.get_color(), "linewidth": 0.5, "relpos": (0, 0.5)},
            **AS_TEXT,
        )


def _spread_out(heights: Floats, gap: float) -> Floats:
    """Heights in the same order, at least `gap` apart, and half as far from 0 and 1."""
    order = np.argsort(heights)
    steps = gap * np.arange(len(heights))
    slack = heights[order] - steps
    middle = (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2
    spread = np.empty(len(heights))
    spread[order] = np.clip(middle, gap / 2, 1 - gap / 2 - steps.max(initial=0)) + steps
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
    legend_below(ax)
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
    legend_below(ax)
    return ax


def false_discoveries(result: Result, rates: list[float], ax: Axes | None) -> Axes:
    ax = axes(ax)
    ax.plot(result.path.grid, rates, marker="o", markersize=3, linewidth=1)
    ax.set_ylim(-0.03, 1.03)
    ax.set_ylabel("Marginal false discovery rate")
    _mark_choice(result, ax)
    _along_path(result, ax)
    legend_below(ax)
    return ax

"""How a term's effect in a Cox model changes with time."""

import numpy as np
from matplotlib.axes import Axes
from scipy.interpolate import CubicSpline

from ..._base.types import Floats
from ..._families.assumptions.hazards import EffectOverTime
from ..drawing import AS_TEXT, axes, label, legend_below

_KNOTS, _TICKS = 4, 7
_REACH = 4  # standard deviations of a residual; the axis does not follow any that lie further out


def hazards(found: EffectOverTime, p_value: float, ax: Axes | None) -> Axes:
    ax, g = axes(ax), found.g
    ax.plot(
        g,
        found.residuals,
        ".",
        color="0.6",
        markersize=3 if len(g) > 500 else 5,
        label="Scaled Schoenfeld residual",
    )
    knots = np.unique(np.quantile(g, np.linspace(0, 1, _KNOTS)))
    if 1 < len(knots) <= len(np.unique(g)):
        grid = np.linspace(g.min(), g.max(), 100)
        curve, variances = _smoothed(g, found.residuals, knots, grid)
        reach = 1.96 * np.sqrt(found.variance * variances)
        (line,) = ax.plot(grid, curve, label="Effect at that time, with its 95% band")
        ax.fill_between(grid, curve - reach, curve + reach, color=line.get_color(), alpha=0.2, linewidth=0)
    level = 1.0 if found.coef is None else found.coef
    ax.axhline(level, color="C1", linestyle="--", linewidth=1, label="Constant effect")
    (low, high), reach = ax.get_ylim(), _REACH * np.sqrt(found.variance)
    ax.set_ylim(max(low, level - reach), min(high, level + reach))
    order = np.argsort(found.times)
    ticks = np.unique(
        [float(f"{t:.2g}") for t in np.interp(np.linspace(0, g.max(), _TICKS), g[order], found.times[order])]
    )
    ax.set_xticks(np.interp(ticks, found.times[order], g[order]), [f"{t:g}" for t in ticks])
    ax.set_xlabel("Time, spaced by the Kaplan-Meier curve")
    what = "Multiple of the fitted effect" if found.coef is None else "Log hazard ratio"
    ax.set_ylabel(f"{what} of {label(found.term)}", **AS_TEXT)
    ax.set_title(f"Test of a constant effect: p = {p_value:.2g}", fontsize="medium")
    legend_below(ax)
    return ax


def _smoothed(x: Floats, y: Floats, knots: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """The least-squares natural spline on the grid, and its variance if each y has a variance of 1."""
    basis = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
    weights = basis(grid) @ np.linalg.pinv(basis(x))
    return weights @ y, (weights**2).sum(axis=1)

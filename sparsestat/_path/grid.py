"""Spaces the lambdas of a path."""

import numpy as np
from scipy.special import ndtri

from .._base.types import Floats, Mask
from .._model.grid import Grid
from .spectrum import Spectrum

_FURTHEST = 1e-8  # the factor by which the default grid may go on below its last value
# Ridge runs from this many degrees of freedom to where it shrinks no direction by more than this share.
_NEGLIGIBLE = 0.01
_STRONG = 0.1  # a ridge term, as a share of the mean eigenvalue, at which no grid should end
# The last lambda over the first. Smaller ones are lost in the Hessian's rounding, and sooner if it varies.
_WIDEST_RIDGE, _WIDEST_VARYING_RIDGE = 1e-12, 1e-8
_WIDEST_STEP = 0.7  # the ratio of neighbours beyond which a warm start is no longer warm


def default_ratio(n: float, p: int) -> float:
    return 0.01 if n < p else 1e-4


def automatic_grid(lam_max: float, count: int, ratio: float) -> Floats:
    return np.geomspace(lam_max, lam_max * ratio, count) if lam_max > 0 else np.zeros(1)


def pivotal_lambda(n: int, p: int) -> float:
    """Belloni, Chernozhukov and Wang's (2011) choice for the square-root lasso."""
    return float(1.1 * ndtri(1 - 0.05 / (2 * p)) / np.sqrt(n))


def planned_lambdas(grid: Grid, lam_max: float, spectrum: Spectrum, alpha: float, n: float, p: int) -> Floats:
    if grid.given is not None:
        return grid.given[: len(grid.given) - grid.reserve]
    if grid.pivotal:
        end = pivotal_lambda(int(n), p)
        return np.geomspace(end, lam_max, grid.count)[::-1].copy() if lam_max > end else np.array([end])
    if lam_max == 0:
        return np.zeros(1)
    if alpha == 0:
        top = spectrum.total / _NEGLIGIBLE
        widest = _WIDEST_RIDGE if spectrum.is_constant else _WIDEST_VARYING_RIDGE
        ratio = grid.ratio or max(_NEGLIGIBLE * spectrum.least / top, widest)
        return automatic_grid(top, grid.count, ratio)
    ratio = default_ratio(n, p)
    # For a large y, the ridge term is still strong where the sparse one has faded.
    if alpha < 1 and (1 - alpha) * lam_max * ratio > _STRONG * spectrum.mean:
        ratio = _NEGLIGIBLE * spectrum.mean / ((1 - alpha) * lam_max)
    return automatic_grid(lam_max, grid.count, grid.ratio or ratio)


def with_reserve(grid: Grid, values: Floats) -> Floats:
    """The values, and after them any by which the grid may go on."""
    if grid.given is not None:
        return grid.given
    if not grid.is_default or len(values) < 2:
        return values
    step = values[1] / values[0]
    count = round(np.log(_FURTHEST) / np.log(step))
    return np.append(values, values[-1] * step ** np.arange(1, count + 1))


def with_warm_starts(lams: Floats, start: float, warm_starts: Floats) -> tuple[Floats, Mask]:
    """Add those `warm_starts` that lead from `start` down to the grid, or across a wide gap in it.

    The warm starts are the default grid, so a concave penalty reaches the same local optimum at a lambda
    whether it is asked for alone or on a path. Returns the longer grid, and which points were asked for.
    """
    after = np.searchsorted(-lams, -warm_starts)
    warm_starts, after = warm_starts[after < len(lams)], after[after < len(lams)]
    above, below = np.where(after > 0, lams[after - 1], start), lams[after]
    needed = (after == 0) | (below < _WIDEST_STEP * above)
    inside = (warm_starts > below * (1 + 1e-9)) & (warm_starts < np.minimum(above, start) * (1 - 1e-9))
    everything = np.append(lams, warm_starts[needed & inside])
    order = np.argsort(-everything, kind="stable")
    return everything[order], order < len(lams)

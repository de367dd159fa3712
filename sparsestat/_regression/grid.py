"""Grids of lambda."""

import numpy as np

from .._types import Floats, Mask

NLAMBDA = 100
_WIDEST_STEP = 0.7  # the ratio of neighbours beyond which a warm start is no longer warm


def default_ratio(n: int, p: int) -> float:
    return 0.01 if n < p else 1e-4


def automatic_grid(lam_max: float, count: int, ratio: float) -> Floats:
    return np.geomspace(lam_max, lam_max * ratio, count) if lam_max > 0 else np.zeros(1)


def with_stepping_stones(lams: Floats, start: float, stones: Floats) -> tuple[Floats, Mask]:
    """Add those `stones` that lead from `start` down to the grid, or across a wide gap in it.

    The stones are the default grid, so a concave penalty reaches the same local optimum at a lambda
    whether it is asked for alone or on a path. Returns the longer grid, and which points were asked for.
    """
    after = np.searchsorted(-lams, -stones)
    stones, after = stones[after < len(lams)], after[after < len(lams)]
    above, below = np.where(after > 0, lams[after - 1], start), lams[after]
    needed = (after == 0) | (below < _WIDEST_STEP * above)
    inside = (stones > below * (1 + 1e-9)) & (stones < np.minimum(above, start) * (1 - 1e-9))
    everything = np.append(lams, stones[needed & inside])
    order = np.argsort(-everything, kind="stable")
    return everything[order], order < len(lams)

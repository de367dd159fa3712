"""Grids of lambda."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from .._types import Floats, Mask

NLAMBDA = 100
_WIDEST_STEP = 0.7  # the ratio of neighbours beyond which a warm start is no longer warm


def default_ratio(n: int, p: int) -> float:
    return 0.01 if n < p else 1e-4


def automatic_grid(lam_max: float, count: int, ratio: float) -> Floats:
    return np.geomspace(lam_max, lam_max * ratio, count) if lam_max > 0 else np.zeros(1)


def pivotal_lambda(n: int, p: int) -> float:
    """Belloni, Chernozhukov and Wang's (2011) choice for the square-root lasso."""
    return float(1.1 * ndtri(1 - 0.05 / (2 * p)) / np.sqrt(n))


@dataclass(frozen=True)
class Grid:
    """The user's own falling values, or how to space `count` of them."""

    given: Floats | None
    count: int
    ratio: float | None
    pivotal: bool  # whether it ends at the pivotal lambda

    @property
    def is_single(self) -> bool:
        return (self.count if self.given is None else len(self.given)) == 1

    @property
    def ends_when_saturated(self) -> bool:
        return self.given is None and not self.pivotal

    def values(self, lam_max: float, n: int, p: int) -> Floats:
        if self.given is not None:
            return self.given
        if not self.pivotal:
            return automatic_grid(lam_max, self.count, self.ratio or default_ratio(n, p))
        end = pivotal_lambda(n, p)
        return np.geomspace(end, lam_max, self.count)[::-1].copy() if lam_max > end else np.array([end])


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

"""The grid that a path is asked to follow."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Floats

NLAMBDA = 100


@dataclass(frozen=True)
class Grid:
    """Values in the order of a path, or how the method is to space `count` of them."""

    given: Floats | None = None
    count: int = NLAMBDA
    ratio: float | None = None  # of the last lambda to the first
    pivotal: bool = False  # whether it ends at the pivotal lambda
    is_default: bool = False  # whether the user left all of that to us, so that it may go on
    reserve: int = 0  # how many of the given values, at their end, are only for going on

    @property
    def is_single(self) -> bool:
        return (self.count if self.given is None else len(self.given)) == 1

    @property
    def ends_when_saturated(self) -> bool:
        return self.given is None and not self.pivotal


def default_size(n: float) -> int:
    """How many variables the default grid of subsets adds to those that are forced in."""
    return int(min(n / 2, 3 * np.sqrt(n)))


def size_limit(n: float, p: int) -> int | None:
    """With many columns the fit can approach zero residual, which would win under any of the criteria."""
    return int(n / np.log(max(n, 2))) if p > n / 2 else None

"""How the standardised columns Z relate to the user's X."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Floats, Indices, Mask
from .._core.matrix.scaling import scaling


class UnusableColumnsError(ValueError):
    """Some columns hold NaN or infinity, or have a scale that double precision cannot square."""

    def __init__(self, columns: Indices) -> None:
        super().__init__(columns)
        self.columns = columns

    def __str__(self) -> str:
        return f"Columns {self.columns[:6]} (from 0) are too large or too small to square; rescale them."


@dataclass(frozen=True)
class Scaling:
    """Z[:, j] = (X[:, j - 1] - center[j]) * multiplier[j], and Z[:, 0] is the intercept's column of ones.

    A multiplier of zero marks a column that can never enter: a constant, or an absent intercept.
    """

    center: Floats
    multiplier: Floats
    spread: Floats  # of X's column about its center, as a root mean square

    @classmethod
    def from_moments(
        cls, mean: Floats, variance: Floats, intercept: bool, standardize: bool, centered: bool = False
    ) -> "Scaling":
        """Columns are centred if there is an intercept, or if asked."""
        rows, n_unusable = scaling(mean, variance, intercept, standardize, centered or intercept)
        if n_unusable:
            raise UnusableColumnsError(np.flatnonzero(rows[1, 1:] < 0))
        return cls(rows[0], rows[1], rows[2])

    @property
    def live(self) -> Mask:
        return self.multiplier > 0

    @property
    def norm(self) -> Floats:
        """The root mean square of each column of Z."""
        return self.spread * self.multiplier

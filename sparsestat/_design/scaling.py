"""How the standardised columns Z relate to the user's X."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Floats, Indices, Mask

# A spread this small beside the mean is the rounding of a constant.
_CONSTANT = 1e-15
# Beyond these, a product of two entries overflows or loses its digits.
_LARGEST, _SMALLEST = 1e280, 1e-280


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
        centered |= intercept
        with np.errstate(over="ignore", invalid="ignore"):
            square = variance + mean * mean
            tiny = (square < _SMALLEST) & (mean != 0)
        unusable = ~(square < _LARGEST) | tiny
        if unusable.any():
            raise UnusableColumnsError(np.flatnonzero(unusable))
        spread = np.sqrt(np.maximum(variance, 0) if centered else square)
        spread[spread <= _CONSTANT * np.abs(mean)] = 0
        multiplier = (spread > 0).astype(float)
        if standardize:
            np.divide(1, spread, out=multiplier, where=spread > 0)
        return cls(
            np.append(0.0, mean if centered else np.zeros_like(mean)),
            np.append(float(intercept), multiplier),
            np.append(1.0, spread),
        )

    @property
    def live(self) -> Mask:
        return self.multiplier > 0

    @property
    def norm(self) -> Floats:
        """The root mean square of each column of Z."""
        return self.spread * self.multiplier

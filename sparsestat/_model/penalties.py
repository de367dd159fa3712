"""The shapes of penalty."""

import math
from dataclasses import dataclass
from typing import ClassVar

Piece = tuple[float, float, float]


@dataclass(frozen=True)
class Penalty:
    """The elastic net, and the defaults for the others."""

    alpha: float = 1.0
    gamma: float | None = None

    least_gamma: ClassVar[float] = 0.0  # which any gamma must exceed

    @property
    def is_convex(self) -> bool:
        return self.gamma is None or self.alpha == 0

    @property
    def shrinks_every_coefficient(self) -> bool:
        return self.is_convex

    @property
    def is_ridge(self) -> bool:
        """Whether it selects every variable."""
        return self.alpha == 0

    def pieces(self, curvature: float) -> list[Piece]:
        """(start, slope0, slope1) at lambda = 1: from `start` on, the slope at t is slope0 + slope1 t."""
        return [(0, 1, 0)]

    def flat_from(self, curvature: float) -> float:
        """The size, in units of its lambda, beyond which a coefficient can grow at no cost."""
        start, slope0, _ = self.pieces(curvature)[-1]
        return start if slope0 == 0 and self.alpha == 1 else math.inf

    @property
    def title(self) -> str:
        if self.is_ridge:
            return "Ridge"
        return "Lasso" if self.alpha == 1 else "Elastic net"


class NoPenalty(Penalty):
    """Of a method that selects variables without shrinking them. An alpha below 1 adds ridge alone."""

    @property
    def shrinks_every_coefficient(self) -> bool:
        return False

    def pieces(self, curvature: float) -> list[Piece]:
        return [(0, 0, 0)]


class _Concave(Penalty):
    short_title: ClassVar[str]

    def pieces(self, curvature: float) -> list[Piece]:
        assert self.gamma is not None
        return [*self._sloping_pieces(self.gamma, curvature), (self.gamma / curvature, 0, 0)]

    def _sloping_pieces(self, gamma: float, c: float) -> list[Piece]:
        """Those before gamma / c, from which the penalty is flat."""
        return [(0, 1, 0)]

    @property
    def title(self) -> str:
        if self.is_ridge:
            return "Ridge"
        return self.short_title if self.alpha == 1 else f"{self.short_title} + ridge"


class Mcp(_Concave):
    short_title, least_gamma = "MCP", 1.0

    def _sloping_pieces(self, gamma: float, c: float) -> list[Piece]:
        return [(0, 1, -c / gamma)]


class Scad(_Concave):
    short_title, least_gamma = "SCAD", 2.0

    def _sloping_pieces(self, gamma: float, c: float) -> list[Piece]:
        return [(0, 1, 0), (1 / c, gamma / (gamma - 1), -c / (gamma - 1))]


class CappedL1(_Concave):
    short_title, least_gamma = "Capped L1", 0.0

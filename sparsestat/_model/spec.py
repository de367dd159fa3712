"""The estimator: its loss, its penalty and the settings of its algorithm."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from .._core.penalties.separable import PiecewisePenalty
from .._families.base import Family
from .._families.registry import Quantile
from .._types import Floats, Indices

MAX_ITER = 100_000
K_MAX = 5  # the most variables that a splice exchanges: the SCOPE paper's rule of thumb
CONVEX = ("lasso", "enet", "ridge", "adaptive")
DANTZIG = ("dantzig", "calibrated_dantzig")
# Each concave penalty's default gamma, and the value that gamma must exceed.
CONCAVE = {"mcp": (3.0, 1.0), "scad": (3.7, 2.0), "capped_l1": (3.0, 0.0)}


class Groups(NamedTuple):
    labels: Indices  # of each of the user's columns: a position in `names`
    names: list[str]


@dataclass(frozen=True)
class Model:
    method: str
    family: Family
    alpha: float
    gamma: float | None
    curvature: float
    tau: float | None
    standardize: bool
    intercept: bool
    solver: str
    solver_options: Mapping[str, Any]
    tol: float
    max_iter: int
    max_size: int | None
    seed: int
    # Otherwise a root loss goes on past a zero residual, with answers that are close but not certified.
    stops_at_zero: bool = True
    groups: Groups | None = None
    bounds: Floats | None = None  # a row of lower ones and a row of upper ones, in the data's units
    standardize_response: bool = False

    @property
    def scales_columns(self) -> bool:
        """A subset's loss is the same in any units, and its search needs common ones."""
        return self.standardize or self.is_subset

    @property
    def is_subset(self) -> bool:
        return self.method == "subset"

    @property
    def is_dantzig(self) -> bool:
        return self.method in DANTZIG

    @property
    def is_linear_program(self) -> bool:
        """Whether each point is a linear programme."""
        return self.is_dantzig or isinstance(self.family, Quantile)

    @property
    def path_parameter(self) -> str:
        """What varies along the path."""
        return "size" if self.is_subset else "lambda"

    @property
    def convex(self) -> bool:
        return self.gamma is None or self.alpha == 0

    @property
    def shift(self) -> float:
        """The share of lambda by which PSNA lowers the penalty's slope on the support."""
        return float(self.solver_options.get("shift", 0))

    def unshifted(self) -> "Model":
        return replace(self, solver_options={**self.solver_options, "shift": 0}) if self.shift else self

    def auxiliary(self, method: str, family: Family, tol: float) -> "Model":
        """For a step of some other estimate: the textbook penalty, and none of the user's settings."""
        return replace(
            self,
            method=method,
            family=family,
            alpha=1.0,
            gamma=CONCAVE[method][0] if method in CONCAVE else None,
            curvature=1.0,
            tau=None,
            standardize=True,
            solver="auto",
            solver_options={},
            tol=tol,
            max_iter=MAX_ITER,
            max_size=None,
            groups=None,
            bounds=None,
        )

    def penalty(
        self, factor: Floats, bounds: Floats | None = None, ridge_scale: float = 1
    ) -> PiecewisePenalty:
        return PiecewisePenalty(
            self.pieces(), self.alpha, factor, bounds, None if ridge_scale == 1 else factor * ridge_scale
        )

    def pieces(self) -> list[tuple[float, float, float]]:
        """(start, slope0, slope1) at lambda = 1: from `start` on, the slope at t is slope0 + slope1 t."""
        if self.gamma is None:
            return [(0, 1 - self.shift, 0)]
        gamma, c = self.gamma, self.curvature
        flat = (gamma / c, 0, 0)
        if self.method == "mcp":
            return [(0, 1, -c / gamma), flat]
        if self.method == "scad":
            return [(0, 1, 0), (1 / c, gamma / (gamma - 1), -c / (gamma - 1)), flat]
        return [(0, 1, 0), flat]

    @property
    def flat_from(self) -> float:
        """The size, in units of its lambda, beyond which a coefficient can grow at no cost."""
        return math.inf if self.gamma is None or self.alpha < 1 else self.gamma / self.curvature

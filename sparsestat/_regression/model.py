"""The estimator: its penalty and the algorithm that solves it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from .._core.auto import Auto
from .._core.interrupt import Interrupt
from .._core.penalty import Penalty
from .._core.picasso import Picasso
from .._core.psna import Psna
from .._core.solver import Solver
from .._job import checkpoint
from .._types import Floats

CONVEX = ("lasso", "enet", "ridge")
# Each concave penalty's default gamma, and the value that gamma must exceed.
CONCAVE = {"mcp": (3.0, 1.0), "scad": (3.7, 2.0), "capped_l1": (3.0, 0.0)}


@dataclass(frozen=True)
class Model:
    method: str
    family: str
    alpha: float
    gamma: float | None
    curvature: float
    standardize: bool
    intercept: bool
    solver: str
    solver_options: Mapping[str, Any]
    tol: float
    max_iter: int
    max_size: int | None
    seed: int

    @property
    def convex(self) -> bool:
        return self.method in CONVEX or self.alpha == 0

    @property
    def shift(self) -> float:
        """The share of lambda by which PSNA lowers the penalty's slope on the support."""
        return float(self.solver_options.get("shift", 0))

    def unshifted(self) -> "Model":
        return replace(self, solver_options={**self.solver_options, "shift": 0}) if self.shift else self

    def penalty(self, factor: Floats) -> Penalty:
        return Penalty(self._pieces(), self.alpha, factor)

    def _pieces(self) -> list[tuple[float, float, float]]:
        """(start, level, bend) at lambda = 1: from `start` on, the slope at t is level + bend t."""
        if self.gamma is None:
            return [(0, 1 - self.shift, 0)]
        gamma, c = self.gamma, self.curvature
        flat = (gamma / c, 0, 0)
        if self.method == "mcp":
            return [(0, 1, -c / gamma), flat]
        if self.method == "scad":
            return [(0, 1, 0), (1 / c, gamma / (gamma - 1), -c / (gamma - 1)), flat]
        return [(0, 1, 0), flat]

    def make_solver(self, lam_floor: float) -> Solver:
        options, max_iter = self.solver_options, self.max_iter
        if self.solver == "psna":
            return Psna(self.tol, lam_floor, min(options["max_newton"] or max_iter, max_iter), interrupt())
        common = self.tol, lam_floor, max_iter, interrupt()
        if self.solver == "picasso":
            return Picasso(*common, phi=options["phi"], rule=options["rule"], seed=self.seed)
        return Auto(*common)


def interrupt() -> Interrupt:
    return Interrupt(checkpoint)

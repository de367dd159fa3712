"""PSNA, whose options can change the estimator as well as the steps."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from ..._base.checks import integer, non_negative
from ..._base.types import Floats
from ..._core.papers.psna import Psna, PsnaPenalty
from ..._core.penalties.separable import PiecewisePenalty
from ..._core.solvers.base import Solver
from ..._families.base import Family
from ..penalties import Penalty
from .base import Option, Solutions, SolverSpec, Stopping, below_one, optional


class PsnaSpec(SolverSpec):
    name, scope = "psna", "the lasso and elastic net"
    known_options: ClassVar = {
        "shift": Option(0.0, below_one),
        "shift_constant": optional(non_negative),
        "ridge": optional(non_negative),
        "max_newton": optional(lambda name, value: integer(name, value, 1)),
    }

    @classmethod
    def accepts(cls, penalty: Penalty) -> bool:
        return penalty.gamma is None and not penalty.is_ridge

    def make(self, stopping: Stopping, family: Family, has_blocks: bool, n: int, seed: int) -> Solver:
        most = min(self.options["max_newton"] or stopping.max_iter, stopping.max_iter)
        return Psna(*stopping._replace(max_iter=most).arguments())

    def is_screened(self, penalty: Penalty, is_huge: bool) -> bool:
        return is_huge or not (self.is_shifted or self.options["max_newton"])

    def penalty(self, *arguments: Any) -> PiecewisePenalty:
        shifted = [(start, slope0 - self.shift, slope1) for start, slope0, slope1 in arguments[0]]
        return PsnaPenalty(
            shifted, *arguments[1:], fixed_ridge=self.fixed_ridge, shift_constant=self.shift_constant
        )

    def own_terms(self, solutions: Callable[[], Solutions]) -> tuple[Floats, Floats] | None:
        """The shift is no part of the objective. Its equations keep coefficients that far from zero."""
        if not self.is_shifted:
            return None
        lams, sizes, squared_norms, penalty, factor, alpha, ridge_scale = solutions()
        diagonal = squared_norms + np.outer(((1 - alpha) * lams + self.fixed_ridge) * ridge_scale, factor)
        shifts = np.outer(alpha * lams, factor)
        for k, lam in enumerate(lams):
            shifts[k] -= penalty.slopes(sizes[k], lam)
        shortfalls = np.max(shifts - diagonal * sizes, axis=1, where=sizes != 0, initial=0)
        return (shifts * sizes).sum(axis=1), shortfalls

    def title(self, method_title: str) -> str:
        return f"Shifted {method_title.lower()}" if self.is_shifted else method_title

    def notes(self) -> list[str]:
        notes = []
        if self.is_shifted:
            shift, rest = f"{self.shift:g} lambda", f"{1 - self.shift:g} lambda"
            if self.shift_constant:
                shift += f" + {self.shift_constant:g}"
                rest = f"max({rest} - {self.shift_constant:g}, 0)"
            notes.append(
                f"PSNA ran with a shift of {shift}, which makes a different estimator: selected coefficients "
                f"are shrunk by only {rest}. The KKT violation is that of the shifted equations."
            )
        if self.fixed_ridge:
            notes.append(f"PSNA added a ridge term of {self.fixed_ridge:g} at every lambda.")
        return notes

    @property
    def iteration_limit(self) -> str:
        return "max_newton" if self.options["max_newton"] else "max_iter"

    @property
    def shift(self) -> float:
        """The share of lambda by which it lowers the penalty's slope on the support."""
        return float(self.options["shift"])

    @property
    def shift_constant(self) -> float:
        """What it lowers that slope by besides."""
        return float(self.options["shift_constant"] or 0)

    @property
    def is_shifted(self) -> bool:
        return bool(self.shift or self.shift_constant)

    @property
    def fixed_ridge(self) -> float:
        return float(self.options["ridge"] or 0)

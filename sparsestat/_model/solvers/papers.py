"""PICASSO, PIS2TA, I-LAMM and SCOPE, each with the options of its paper."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from ..._base.checks import integer, positive, real, refuse
from ..._base.messages import one_of
from ..._base.types import Floats
from ..._core.papers.ilamm import Ilamm
from ..._core.papers.picasso import RULES, Picasso
from ..._core.papers.pis2ta import Pis2ta
from ..._core.solvers.base import Solver
from ..._families.base import Family
from ..._input.encoder import Encoder
from ..penalties import Penalty
from .base import Option, SolverSpec, Stopping, below_one, optional

K_MAX = 5  # the most variables that a splice exchanges: the SCOPE paper's rule of thumb
# As a share of the null model's, a residual that gradient steps would take too long to tell from zero.
_ZERO_RESIDUAL_FOR_PIS2TA = 1e-4
_MU_OF_THE_PAPER = 1e-3  # in its experiments


def _count(name: str, value: object) -> int:
    return integer(name, value, 1, 2**31 - 2)


def _columns(name: str, value: object) -> list[str | int]:
    """Names, or positions from 0."""
    given = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return [
        str(one) if isinstance(one, str) else integer(f"Each position in {name}", one, 0) for one in given
    ]


class PicassoSpec(SolverSpec):
    name = "picasso"
    known_options: ClassVar = {
        "phi": Option(0.05, below_one),
        "rule": Option("greedy", lambda name, value: one_of(name, value, RULES)),
        "delta": optional(positive),
        "tau": optional(positive),
    }
    stopping_options = ("delta", "tau")

    def make(self, stopping: Stopping, family: Family, has_blocks: bool, n: int, seed: int) -> Solver:
        return Picasso(*stopping.arguments(), **self.given_options, seed=seed)

    def finds_its_own_start(self, family: Family, penalty: Penalty) -> bool:
        """By a convex relaxation."""
        return not family.is_least_squares and not penalty.is_convex


class Pis2taSpec(SolverSpec):
    name = "pis2ta"
    known_options: ClassVar = {"mu": optional(positive), "stages": optional(_count)}

    def make(self, stopping: Stopping, family: Family, has_blocks: bool, n: int, seed: int) -> Solver:
        return Pis2ta(*stopping.arguments(), mu=self._mu / np.sqrt(n), stages=self.options["stages"] or 0)

    @property
    def _mu(self) -> float:
        """Zero if it has no last value."""
        return float(self.options["mu"] or (_MU_OF_THE_PAPER if self.options["stages"] else 0))

    def is_screened(self, penalty: Penalty, is_huge: bool) -> bool:
        return super().is_screened(penalty, is_huge) and not self.options["stages"]

    def warm_start_stride(self, penalty: Penalty) -> int | None:
        return None if self.options["stages"] else 1

    def zero_loss(self, null_loss: float, n: int) -> float:
        return float(min((self._mu or np.inf) / np.sqrt(n), _ZERO_RESIDUAL_FOR_PIS2TA * null_loss))


class IlammSpec(SolverSpec):
    """Under a concave penalty it starts from the lasso at every lambda, and so needs no warm starts."""

    name = "ilamm"
    known_options: ClassVar = {
        "phi0": Option(1e-4, positive),
        "gamma_u": Option(
            2.0, lambda name, value: real(name, value, lambda u: u >= 1.01, "be at least 1.01")
        ),
        "contraction_tol": Option(1e-3, positive),
        "tightening_tol": optional(positive),
        "stages": optional(_count),
    }
    stopping_options = ("tightening_tol", "stages")

    def make(self, stopping: Stopping, family: Family, has_blocks: bool, n: int, seed: int) -> Solver:
        return Ilamm(*stopping.arguments(), **self.given_options)

    def is_screened(self, penalty: Penalty, is_huge: bool) -> bool:
        """No screen can foresee that lasso."""
        return penalty.is_convex and super().is_screened(penalty, is_huge)

    def warm_start_stride(self, penalty: Penalty) -> int | None:
        return 1 if penalty.is_convex else None


class ScopeSpec(SolverSpec):
    name, scope = "scope", "subsets"
    known_options: ClassVar = {
        "k_max": Option(K_MAX, lambda name, value: integer(name, value, 1)),
        "start": optional(_columns),
    }
    takes_groups = True

    def with_columns(self, encoder: Encoder, sizes: Floats | None, has_groups: bool) -> Self:
        if not self.options["start"]:
            return self
        refuse("A start", has_groups, "together with groups")
        positions: list[int] = []
        for one in self.options["start"]:
            if isinstance(one, str):
                positions += encoder.columns_named([one], "start")[0]
            else:
                positions.append(integer("Each position in start", one, 0, len(encoder.names) - 1))
        positions = list(dict.fromkeys(positions))
        if sizes is not None and len(positions) > sizes.max():
            raise ValueError(
                f"start has {len(positions):,} columns, so size must be at least that; got {sizes.max():.0f}."
            )
        return replace(self, options={**self.options, "start": positions})

    def options_for(self, encoder: Encoder, other: Encoder) -> Mapping[str, Any]:
        names, known = encoder.names, set(other.names)
        start = [names[j] for j in self.options["start"] or [] if names[j] in known]
        return {**self.options, "start": start}

    def is_screened(self, penalty: Penalty, is_huge: bool) -> bool:
        return is_huge

"""The interface of a solver as the user names it, and the table of all solvers."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from .._base.checks import integer, non_negative, positive, real, refuse
from .._base.job import checkpoint
from .._base.messages import listing, one_of, suggestion
from .._base.types import Floats
from .._core.base.interrupt import Interrupt
from .._core.papers.ilamm import Ilamm
from .._core.papers.picasso import RULES, Picasso
from .._core.papers.pis2ta import Pis2ta
from .._core.papers.psna import Psna, PsnaPenalty
from .._core.penalties.separable import PiecewisePenalty
from .._core.solvers.base import Solver
from .._core.solvers.group_newton import GroupNewton
from .._families.base import Family
from .._input.encoder import Encoder
from .penalties import Penalty

MAX_ITER = 100_000  # for one lambda: only a limit on time, since the certificate shows a miss
K_MAX = 5  # the most variables that a splice exchanges: the SCOPE paper's rule of thumb
# Any route leads to a convex problem's solution, so its warm starts take this many steps of the default grid
# at once. Longer strides let in too many columns together.
_CONVEX_STRIDE = 4
# As a share of the null model's, a residual that gradient steps would take too long to tell from zero.
_ZERO_RESIDUAL_FOR_PIS2TA = 1e-4
_MU_OF_THE_PAPER = 1e-3  # in its experiments


class Option(NamedTuple):
    default: Any
    check: Callable[[str, Any], Any]


def _share(name: str, value: object) -> float:
    return real(name, value, lambda share: 0 <= share < 1, "lie in [0, 1)")


def _optional(check: Callable[[str, Any], Any]) -> Option:
    return Option(None, lambda name, value: None if value is None else check(name, value))


def _count(name: str, value: object) -> int:
    return integer(name, value, 1, 2**31 - 2)


def _columns(name: str, value: object) -> list[str | int]:
    """Names, or positions from 0."""
    given = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return [
        str(one) if isinstance(one, str) else integer(f"Each position in {name}", one, 0) for one in given
    ]


class Solutions(NamedTuple):
    """Some points on a working set, with a row of `sizes` for each lambda."""

    lams: Floats
    sizes: Floats
    squared_norms: Floats
    factor: Floats
    alpha: float
    ridge_scale: float


class Stopping(NamedTuple):
    """A point is solved when no violation exceeds tol max(lambda, lam_floor)."""

    tol: float
    lam_floor: float
    max_iter: int

    def arguments(self) -> tuple[float, float, int, Interrupt]:
        """Those that every solver of the core takes first."""
        return self.tol, self.lam_floor, self.max_iter, Interrupt(checkpoint)


@dataclass(frozen=True)
class SolverSpec:
    """The defaults suit an algorithm that must take its paper's own steps."""

    options: Mapping[str, Any] = field(default_factory=dict)

    name: ClassVar[str]
    known_options: ClassVar[Mapping[str, Option]] = {}
    stopping_options: ClassVar[tuple[str, ...]] = ()
    scope: ClassVar[str] = "every penalty"  # what it fits, for a message
    takes_groups: ClassVar[bool] = False
    # Whether it may take any route to the answer. It then takes bounds and several responses too.
    is_free: ClassVar[bool] = False

    @classmethod
    def with_options(cls, given: object) -> Self:
        given = {} if given is None else given
        if not isinstance(given, Mapping):
            raise TypeError(f"solver_options must be a dict; got {given!r}.")
        known = cls.known_options
        for name in given.keys() - known.keys():
            owners = [other for other, spec in SOLVERS.items() if name in spec.known_options]
            raise ValueError(
                f"solver_options has {name!r}, but solver={cls.name!r} takes {listing(known) or 'none'}."
                + (f" It is a setting of solver={listing(owners)}." if owners else suggestion(name, known))
            )
        return cls({name: check(name, given.get(name, default)) for name, (default, check) in known.items()})

    @classmethod
    def accepts(cls, penalty: Penalty) -> bool:
        """The method and the family must also list the solver."""
        return True

    def make(self, stopping: Stopping, family: Family, has_blocks: bool, n: int, seed: int) -> Solver:
        raise NotImplementedError

    def penalty(self, *arguments: Any) -> PiecewisePenalty:
        """The penalty that it solves for, from the arguments of `PiecewisePenalty`."""
        return PiecewisePenalty(*arguments)

    def own_terms(self, solutions: Callable[[], Solutions]) -> tuple[Floats, Floats] | None:
        """For each point, what the reported objective has beyond the one that it solves for, and the
        violation of any conditions that it has beside the KKT conditions.
        """
        return None

    def with_columns(self, encoder: Encoder, sizes: Floats | None, has_groups: bool) -> Self:
        """With positions in place of any columns that its options name."""
        return self

    def title(self, method_title: str) -> str:
        """What a summary calls the estimator."""
        return method_title

    def notes(self) -> list[str]:
        """For a summary: how its options have changed the estimator."""
        return []

    def is_screened(self, penalty: Penalty, is_huge: bool) -> bool:
        """Whether it may be given a working set in place of every column.

        That changes its steps, so a paper's algorithm gets one only where every route has the same end, or
        where X `is_huge`, too large to copy.
        """
        return is_huge or (penalty.is_convex and not self.early_stops)

    @property
    def early_stops(self) -> list[str]:
        """The options that were given, and that can end a point before it is certified."""
        return [name for name in self.stopping_options if self.options[name] is not None]

    def warm_start_stride(self, penalty: Penalty) -> int | None:
        """Steps of the default grid between the warm starts that lead to a lambda; None if it has none."""
        return 1

    def finds_its_own_start(self, family: Family, penalty: Penalty) -> bool:
        """Whether it needs no warm starts before the first lambda."""
        return False

    def zero_loss(self, null_loss: float, n: int) -> float:
        """For a root loss, a value at or below which the solver takes the residuals to be zero."""
        return 0.0

    @property
    def given_options(self) -> dict[str, Any]:
        return {name: value for name, value in self.options.items() if value is not None}

    @property
    def iteration_limit(self) -> str:
        """The option that a warning should name."""
        return "max_iter"


class AutoSpec(SolverSpec):
    name = "auto"
    takes_groups = is_free = True

    def make(self, stopping: Stopping, family: Family, has_blocks: bool, n: int, seed: int) -> Solver:
        return (GroupNewton if has_blocks else family.default_solver)(*stopping.arguments())

    def is_screened(self, penalty: Penalty, is_huge: bool) -> bool:
        return True

    def warm_start_stride(self, penalty: Penalty) -> int:
        return _CONVEX_STRIDE if penalty.is_convex else 1


class PicassoSpec(SolverSpec):
    name = "picasso"
    known_options: ClassVar = {
        "phi": Option(0.05, _share),
        "rule": Option("greedy", lambda name, value: one_of(name, value, RULES)),
        "delta": _optional(positive),
        "tau": _optional(positive),
    }
    stopping_options = ("delta", "tau")

    def make(self, stopping: Stopping, family: Family, has_blocks: bool, n: int, seed: int) -> Solver:
        return Picasso(*stopping.arguments(), **self.given_options, seed=seed)

    def finds_its_own_start(self, family: Family, penalty: Penalty) -> bool:
        """By a convex relaxation."""
        return not family.is_least_squares and not penalty.is_convex


class Pis2taSpec(SolverSpec):
    name = "pis2ta"
    known_options: ClassVar = {"mu": _optional(positive), "stages": _optional(_count)}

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
        "tightening_tol": _optional(positive),
        "stages": _optional(_count),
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
        "start": _optional(_columns),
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

    def is_screened(self, penalty: Penalty, is_huge: bool) -> bool:
        return is_huge


class PsnaSpec(SolverSpec):
    name, scope = "psna", "the lasso and elastic net"
    known_options: ClassVar = {
        "shift": Option(0.0, _share),
        "shift_constant": _optional(non_negative),
        "ridge": _optional(non_negative),
        "max_newton": _optional(lambda name, value: integer(name, value, 1)),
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
        lams, sizes, squared_norms, factor, alpha, ridge_scale = solutions()
        diagonal = squared_norms + np.outer(((1 - alpha) * lams + self.fixed_ridge) * ridge_scale, factor)
        shifts = np.outer(np.minimum(self.shift * alpha * lams + self.shift_constant, alpha * lams), factor)
        return (shifts * sizes).sum(axis=1), np.max(
            shifts - diagonal * sizes, axis=1, where=sizes != 0, initial=0
        )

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


SOLVERS: dict[str, type[SolverSpec]] = {
    spec.name: spec for spec in (AutoSpec, PicassoSpec, Pis2taSpec, IlammSpec, ScopeSpec, PsnaSpec)
}
AUTO = AutoSpec()

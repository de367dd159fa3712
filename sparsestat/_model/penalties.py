"""The interface of a penalty, which is what `method` names, and the table of all penalties."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

from .._base.checks import real, refuse
from .._base.messages import listing
from .._families.base import Family
from .._families.registry import FAMILIES

Piece = tuple[float, float, float]


class PathParameter(NamedTuple):
    """What varies along a path."""

    keyword: str
    noun: str
    cast: Callable[[float], float]  # to the type that the user gives and gets
    sparser: str
    last: str


LAMBDA = PathParameter("lam", "lambda", float, "larger lambdas", "smallest lambdas")
SIZE = PathParameter("size", "size", int, "smaller sizes", "largest sizes")


@dataclass(frozen=True)
class Penalty:
    """The elastic net, and the defaults for the others. A saved file holds its three fields."""

    name: str
    alpha: float = 1.0
    gamma: float | None = None

    path_parameter: ClassVar[PathParameter] = LAMBDA
    is_linear_program: ClassVar[bool] = False
    is_calibrated: ClassVar[bool] = (
        False  # whether its lambda weighs the penalty against the largest gradient
    )
    is_adaptive: ClassVar[bool] = False  # whether a pilot fit changes the penalty factors
    least_gamma: ClassVar[float | None] = None  # which gamma must exceed; None if there is no gamma
    is_added_to_loss: ClassVar[bool] = True  # so that it can take ridge, bounds and several responses
    takes_graded_factors: ClassVar[bool] = True  # besides 0, 1 and infinity
    heading: ClassVar[str] = "Penalty"
    unpenalised_noun: ClassVar[str] = "Unpenalised"

    def with_options(self, alpha: object, gamma: object) -> Self:
        """With the user's values, where they are given."""
        reason = f"to method={self.name!r}"
        refuse(
            "alpha",
            not self.is_added_to_loss and alpha not in (None, 1),
            f"{reason}, which has no penalty to share",
        )
        refuse(
            "gamma", self.least_gamma is None and gamma is not None, f"{reason}, only to {concave_names()}"
        )
        penalty, least = self, self.least_gamma or 0
        if alpha is not None:
            requirement = "lie between 0 and 1 (the penalty's size is lam)"
            penalty = replace(penalty, alpha=real("alpha", alpha, lambda share: 0 <= share <= 1, requirement))
        if gamma is not None:
            requirement = f"exceed {least:g} for {self.name.upper()}"
            penalty = replace(penalty, gamma=real("gamma", gamma, lambda value: value > least, requirement))
        return penalty

    def obstacle_to(self, family: Family) -> str | None:
        """A message, if the two do not go together."""
        if self.alpha < 1 and family.is_linear_program:
            return (
                f"family={family.label!r} is a linear programme, which has no room for ridge; use "
                f"method='lasso' or {concave_names()} with alpha = 1, or family='huber'."
            )
        return None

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

    def kkt_unit(self, family: Family) -> str:
        """What follows a violation in a sentence."""
        return "" if family.is_linear_program or self.is_linear_program else " of lambda"

    def certificate_note(self, family: Family, proven: bool) -> str:
        what = "a fraction of lambda"
        if family.is_linear_program or self.is_linear_program:
            what = "the larger of the relative duality gap and infeasibility"
        local = "" if self.is_convex else " The penalty is not convex, so it certifies a stationary point."
        return f"The KKT violation is {what}.{local}"

    def search_facts(self, proven: bool) -> list[tuple[str, str]]:
        """Rows for the summary."""
        return []


class Ridge(Penalty):
    def with_options(self, alpha: object, gamma: object) -> Self:
        penalty = super().with_options(alpha, gamma)
        refuse("alpha", not penalty.is_ridge, "to method='ridge', which is alpha = 0 of method='enet'")
        return penalty


class Adaptive(Penalty):
    is_adaptive = True

    @property
    def title(self) -> str:
        return super().title if self.is_ridge else f"Adaptive {super().title.lower()}"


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


class BestSubset(Penalty):
    """A limit on the number of variables, which stands in for a penalty."""

    path_parameter = SIZE
    is_added_to_loss = takes_graded_factors = False
    heading, unpenalised_noun = "Method", "Forced in"

    def obstacle_to(self, family: Family) -> str | None:
        if "scope" in family.solvers:
            return None
        families = [name for name, other in FAMILIES.items() if "scope" in other.solvers]
        return f"method='subset' takes the families {listing(families, 9)}; got {family.name!r}."

    @property
    def shrinks_every_coefficient(self) -> bool:
        return False

    @property
    def title(self) -> str:
        return "Best subset"

    def kkt_unit(self, family: Family) -> str:
        return " of the null gradient"

    def certificate_note(self, family: Family, proven: bool) -> str:
        search = "No exchange that the search tried improves this subset, but a better one may exist."
        if proven:
            search = "A complete search has proven that no subset of this size fits better."
        what = "the largest gradient on the support over the null model's largest"
        return f"The KKT violation is {what}. {search}"

    def search_facts(self, proven: bool) -> list[tuple[str, str]]:
        return [("Best of its size", "proven" if proven else "locally")]


class Dantzig(Penalty):
    is_linear_program, is_added_to_loss = True, False
    heading = "Method"

    def obstacle_to(self, family: Family) -> str | None:
        if family.is_least_squares:
            return None
        return f"method={self.name!r} takes only the family 'gaussian'; got {family.name!r}."

    @property
    def title(self) -> str:
        return "Dantzig"


class CalibratedDantzig(Dantzig):
    is_calibrated = True

    @property
    def title(self) -> str:
        return "Calibrated Dantzig"


# Each with its defaults.
PENALTIES: dict[str, Penalty] = {
    penalty.name: penalty
    for penalty in (
        Penalty("lasso"),
        Penalty("enet", alpha=0.5),
        Ridge("ridge", alpha=0.0),
        Adaptive("adaptive"),
        Mcp("mcp", gamma=3.0),
        Scad("scad", gamma=3.7),
        CappedL1("capped_l1", gamma=3.0),
        BestSubset("subset"),
        Dantzig("dantzig"),
        CalibratedDantzig("calibrated_dantzig"),
    )
}
LASSO = PENALTIES["lasso"]


def concave_names() -> str:
    return listing(name for name, penalty in PENALTIES.items() if penalty.least_gamma is not None)

"""What the driver and its steppers pass to each other."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .._types import Floats, Indices


class Point(NamedTuple):
    """A solution: its coefficients on some columns, and the pull on all of them.

    Where a column has several coefficients, these are their norms. `state` is the stepper's own.
    """

    lam: float
    columns: Indices
    coefs: Floats
    pull: Floats
    state: Any = None


class Batch(NamedTuple):
    """Solutions on a working set, one row per lambda, not yet checked against the other columns."""

    lams: Floats
    columns: Indices
    coefs: Floats
    scores: Floats
    pulls: Floats
    losses: Floats
    iterations: Indices
    states: Sequence[Any] = ()

    def point(self, k: int) -> Point:
        state = self.states[k] if self.states else None
        return Point(float(self.lams[k]), self.columns, self.coefs[k], self.pulls[k], state)


class Limits(NamedTuple):
    smallest_loss: float
    largest_support: int

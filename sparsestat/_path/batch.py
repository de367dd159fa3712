"""What the driver and its steppers pass to each other."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._model.structure import EVERY
from .._types import Floats, Indices


class Point(NamedTuple):
    """A solution: its coefficients on some columns, and the pull on all of them.

    Under a penalty on blocks these are `Layout.norms`, and `state` has the coordinates. Otherwise `state`
    is the stepper's own.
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
    states: Sequence[Any] | Floats = ()
    checked: int | None = None  # the point after these has missed a column, and its pulls are estimates
    near: Indices | slice = EVERY  # the columns that `pulls` covers; no other is close to entering
    whole_pull: Callable[[int], Floats] | None = None  # one point's, if `pulls` does not cover every column

    def point(self, k: int) -> Point:
        state = self.states[k] if len(self.states) else None
        pull = self.pulls[k] if self.whole_pull is None else self.whole_pull(k)
        return Point(float(self.lams[k]), self.columns, self.coefs[k], pull, state)

    @property
    def inside(self) -> Indices:
        """Where `pulls` has the working set."""
        return self.columns if isinstance(self.near, slice) else np.searchsorted(self.near, self.columns)


class Limits(NamedTuple):
    smallest_loss: float
    largest_support: int

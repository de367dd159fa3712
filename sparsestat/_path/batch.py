"""What the driver and its steppers pass to each other."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._model.structure import EVERY
from .._types import Floats, Indices


class Point(NamedTuple):
    """A solution: its coefficients on some columns, and the gradient on all of them.

    Under a penalty on blocks these are `PenaltyStructure.norms`, and `state` has the coordinates. Otherwise
    `state` is the stepper's own.
    """

    lam: float
    columns: Indices
    coefs: Floats
    neg_grad: Floats
    state: Any = None


class Batch(NamedTuple):
    """Solutions on a working set, one row per lambda, not yet checked against the other columns."""

    lams: Floats
    columns: Indices
    coefs: Floats
    scores: Floats
    neg_grads: Floats
    losses: Floats
    iterations: Indices
    states: Sequence[Any] | Floats = ()
    checked: int | None = None  # the point after these has missed a column, and its gradients are estimates
    near: Indices | slice = EVERY  # the columns that `neg_grads` covers; no other is close to entering
    whole_neg_grad: Callable[[int], Floats] | None = (
        None  # one point's, if `neg_grads` does not cover every column
    )

    def point(self, k: int) -> Point:
        state = self.states[k] if len(self.states) else None
        neg_grad = self.neg_grads[k] if self.whole_neg_grad is None else self.whole_neg_grad(k)
        return Point(float(self.lams[k]), self.columns, self.coefs[k], neg_grad, state)

    @property
    def inside(self) -> Indices:
        """Where `neg_grads` has the working set."""
        return self.columns if isinstance(self.near, slice) else np.searchsorted(self.near, self.columns)


class Limits(NamedTuple):
    smallest_loss: float
    largest_support: int

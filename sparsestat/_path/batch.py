"""What the driver and its steppers pass to each other."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Floats, Indices
from .._model.structure import EVERY


class Point(NamedTuple):
    """A solution on some columns."""

    lam: float
    columns: Indices
    coefs: Floats  # the core's coordinates, in which a column's outputs are side by side
    sizes: Floats  # for each of `columns`: zero exactly where it is not selected
    entry_grad: Floats  # for every column: minus its gradient, or under blocks its `dual_norms`
    basis: Any = None  # of a linear programme


class Batch(NamedTuple):
    """Solutions on a working set, one row for each lambda, not yet checked against the other columns.

    The fields that `Point` has too mean what they do there.
    """

    lams: Floats
    columns: Indices
    coefs: Floats
    sizes: Floats
    scores: Floats
    entry_grads: Floats
    losses: Floats
    iterations: Indices
    bases: Sequence[Any] = ()
    near: Indices | slice = EVERY  # the columns that `entry_grads` covers; no other is close to entering
    checked: int | None = None  # the point after these has missed a column, and its gradients are estimates
    # Gives one point's gradient on every column, if `entry_grads` does not cover them all.
    whole_entry_grad: Callable[[int], Floats] | None = None
    coordinate_grads: Floats | None = None  # under blocks, minus the gradient of each of `coefs`

    def point(self, k: int) -> Point:
        basis = self.bases[k] if self.bases else None
        entry_grad = self.entry_grads[k] if self.whole_entry_grad is None else self.whole_entry_grad(k)
        return Point(float(self.lams[k]), self.columns, self.coefs[k], self.sizes[k], entry_grad, basis)

    @property
    def inside(self) -> Indices:
        """Where `entry_grads` has the working set."""
        return self.columns if isinstance(self.near, slice) else np.searchsorted(self.near, self.columns)


class Limits(NamedTuple):
    """A solver ends its batch after a point that passes either."""

    smallest_loss: float
    largest_support: int

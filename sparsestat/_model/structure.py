"""How the penalty covers the standardised columns: their groups, their bounds and several outputs."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Indices, Mask
from .._core.path.working_set import Layout
from .._core.penalties.group import GroupPenalty
from .._core.penalties.separable import PiecewisePenalty
from .._design.scaling import Scaling
from .penalties import Piece

_EVERY = slice(None)
_MOST_STEPS = 100  # of Newton's method, which needs about ten


class Groups(NamedTuple):
    labels: Indices  # of each of the user's columns: a position in `names`
    names: list[str]


class PenaltyStructure:
    """Columns are numbered as in `Scaling`. A block is a group's coefficients in all `width` outputs,
    or in one of them if they do not share their support.

    Values on blocks come as an array indexed by point, output and column.
    """

    def __init__(
        self,
        scaling: Scaling,
        width: int,
        groups: Groups | None,
        bounds: Floats | None,
        shared_support: bool,
        lasso_share: float = 0,
    ) -> None:
        self.lasso_share = lasso_share
        self.width, self.is_grouped = width, groups is not None
        self._shares_support = shared_support or width == 1
        self.has_blocks = self.is_grouped or width > 1
        self._groups, self._p = groups, len(scaling.center)
        self.ridge_scale = 1.0  # multiplies the ridge term; see `NullModel`
        self.bounds: Floats | None = None
        if bounds is not None:
            self.bounds = np.column_stack([[-np.inf, np.inf], bounds])
            self.bounds /= np.where(scaling.live, scaling.multiplier, 1)

    @cached_property
    def labels(self) -> Indices:
        return np.arange(self._p) if self._groups is None else np.append(0, self._groups.labels + 1)

    @cached_property
    def root_size(self) -> Floats:
        """Of each column's group."""
        return np.sqrt(np.bincount(self.labels))[self.labels] if self.is_grouped else np.ones(self._p)

    @property
    def safe_radius(self) -> Floats:
        """The norm up to which any gradient leaves each column's block at zero, over alpha v lambda."""
        return self.lasso_share + (1 - self.lasso_share) * self.root_size

    def layout(self, factor: Floats, live: Indices) -> Layout:
        """The same for the path's loop."""
        return Layout(
            self.width,
            factor * self.root_size * (1 - self.lasso_share) if self.has_blocks else factor,
            factor * self.ridge_scale,
            self.bounds,
            self.labels if self.is_grouped else None,
            not self._shares_support,
            live,
        )

    def penalty(
        self,
        make: Callable[..., PiecewisePenalty],
        pieces: list[Piece],
        alpha: float,
        factor: Floats,
        columns: Indices | slice,
    ) -> PiecewisePenalty:
        """On the coordinates of these columns. `factor` covers every column, and `make` is the solver's."""
        factor = factor[columns]
        ridge_factor = factor if self.ridge_scale == 1 else factor * self.ridge_scale
        if not self.has_blocks:
            bounds = None if self.bounds is None else self.bounds[:, columns]
            return make(pieces, alpha, factor, bounds, ridge_factor)
        factor = np.repeat(factor * self.root_size[columns] * (1 - self.lasso_share), self.width)
        ridge_factor = np.repeat(ridge_factor, self.width)
        return GroupPenalty(
            pieces,
            alpha,
            factor,
            ridge_factor,
            self._blocks(columns),
            not self._shares_support,
            self.lasso_share / self.ridge_scale,
        )

    def constraints(self, columns: Indices, factor: Floats) -> PiecewisePenalty:
        """The bounds or the blocks, under a lasso that reads each coordinate's `factor` from that array."""
        if not self.has_blocks:
            return PiecewisePenalty(
                [(0, 1, 0)], 1.0, factor, None if self.bounds is None else self.bounds[:, columns]
            )
        return GroupPenalty([(0, 1, 0)], 1.0, factor, factor, self._blocks(columns), not self._shares_support)

    def _blocks(self, columns: Indices | slice) -> Indices:
        """A label for each coordinate."""
        if self._shares_support:
            return np.repeat(self.labels[columns], self.width)
        return (self.labels[columns, None] * self.width + np.arange(self.width)).ravel()

    def norms(self, values: Floats, columns: Indices | slice = _EVERY) -> Floats:
        """For each point and column, its largest block's norm over the root of its group's size."""
        squares = np.einsum("ikj,ikj->ij", values, values)[:, None] if self._shares_support else values**2
        if self.is_grouped:
            labels, rows = self.labels[columns], squares.reshape(-1, squares.shape[-1])
            squares = np.array([np.bincount(labels, row)[labels] for row in rows]).reshape(squares.shape)
        return np.asarray(np.sqrt(squares.max(axis=1)) / self.root_size[columns])

    def sizes(self, coordinates: Floats, columns: Indices) -> Floats:
        """For each row of the core's coordinates and each column, |b| or its block's norm."""
        return self.norms(self.by_output(coordinates), columns) if self.has_blocks else np.abs(coordinates)

    def projected_grads(self, neg_grads: Floats) -> Floats:
        """The size of each column's gradient at zero, in the directions that its bounds allow."""
        if self.bounds is None:
            return np.abs(neg_grads)
        lower, upper = self.bounds
        return np.asarray(np.maximum(neg_grads * (upper > 0), -neg_grads * (lower < 0)))

    def dual_norms(self, neg_grads: Floats) -> Floats:
        """For each point and column, what alpha v lambda must withstand for its block to stay at zero."""
        if self.lasso_share:
            return self._sparse_group_norms(neg_grads)
        return self.norms(neg_grads)

    def _sparse_group_norms(self, neg_grads: Floats) -> Floats:
        """The t at which the gradient, soft-thresholded at a t, has the norm (1 - a) t sqrt(k).

        That norm is convex in t, so Newton's method rises to the root from zero.
        """
        a, sizes, t = self.lasso_share, np.abs(neg_grads), np.zeros((len(neg_grads), neg_grads.shape[-1]))
        for _ in range(_MOST_STEPS):
            left = np.maximum(sizes - a * t[:, None], 0)
            norms = self.norms(left)
            slopes = np.divide(a * self.norms(np.sqrt(left)) ** 2, norms, np.zeros(t.shape), where=norms > 0)
            steps = (norms - (1 - a) * t) / (slopes + 1 - a)
            t += steps
            if not (steps > 1e-14 * t).any():
                break
        return t

    def on_bound(self, columns: Indices, coefs: Floats) -> Mask:
        if self.bounds is None:
            return np.zeros(len(columns), dtype=bool)
        return np.asarray((coefs == self.bounds[:, columns]).any(axis=0))

    def by_output(self, coordinates: Floats) -> Floats:
        """From the core's order, in which a column's coefficients are side by side."""
        shape = *coordinates.shape[:-1], coordinates.shape[-1] // self.width, self.width
        return coordinates.reshape(shape).swapaxes(-1, -2)


def as_coordinates(values: Floats) -> Floats:
    """The inverse of `PenaltyStructure.by_output`."""
    return np.ascontiguousarray(np.swapaxes(values, -1, -2).reshape(*values.shape[:-2], -1))

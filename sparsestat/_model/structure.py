"""How the penalty covers the standardised columns: their groups, their bounds and several outputs."""

from typing import Any

import numpy as np

from .._core.penalties.group import GroupPenalty
from .._core.penalties.separable import PiecewisePenalty
from .._design.scaling import Scaling
from .._types import Floats, Indices, Mask
from .spec import Model

EVERY = slice(None)


class PenaltyStructure:
    """Columns are numbered as in `Scaling`. A block is a group's coefficients in all `width` predictors.

    Values on blocks come as an array indexed by point, output and column.
    """

    def __init__(self, model: Model, scaling: Scaling, width: int) -> None:
        self.width, self.is_grouped = width, model.groups is not None
        self.has_blocks = self.is_grouped or width > 1
        self.labels, self.root_size = np.arange(len(scaling.center)), np.ones(len(scaling.center))
        if model.groups is not None:
            self.labels[1:] = model.groups.labels + 1
            self.root_size = np.sqrt(np.bincount(self.labels))[self.labels]
        self.ridge_scale = 1.0  # multiplies the ridge term; see `NullModel`
        self.bounds: Floats | None = None
        if model.bounds is not None:
            self.bounds = np.column_stack([[-np.inf, np.inf], model.bounds])
            self.bounds /= np.where(scaling.live, scaling.multiplier, 1)

    def penalty(self, model: Model, factor: Floats, columns: Indices | slice = EVERY) -> PiecewisePenalty:
        """On the coordinates of these columns. `factor` covers every column."""
        factor = factor[columns]
        if not self.has_blocks:
            return model.penalty(
                factor, None if self.bounds is None else self.bounds[:, columns], self.ridge_scale
            )
        by_column = factor * self.root_size[columns], factor * self.ridge_scale, self.labels[columns]
        each: Any = [np.repeat(values, self.width) for values in by_column]
        return GroupPenalty(model.pieces(), model.alpha, *each)

    def norms(self, values: Floats, columns: Indices | slice = EVERY) -> Floats:
        """For each point and column, its block's norm over the root of its group's size."""
        squares = np.einsum("ikj,ikj->ij", values, values)
        if self.is_grouped:
            labels = self.labels[columns]
            squares = np.array([np.bincount(labels, row)[labels] for row in squares]).reshape(squares.shape)
        return np.asarray(np.sqrt(squares) / self.root_size[columns])

    def projected_grads(self, neg_grads: Floats, columns: Indices | slice = EVERY) -> Floats:
        """How hard each column would be pulled from zero, in a direction that its bounds allow."""
        if self.bounds is None:
            return np.abs(neg_grads)
        lower, upper = self.bounds[:, columns]
        return np.asarray(np.maximum(neg_grads * (upper > 0), -neg_grads * (lower < 0)))

    def sizes(self, neg_grads: Floats, columns: Indices) -> Floats:
        """For each point and column, what its threshold has to withstand."""
        return (
            self.norms(neg_grads, columns)
            if self.has_blocks
            else self.projected_grads(neg_grads[:, 0], columns)
        )

    def whole_groups(self, columns: Indices, among: Indices) -> Indices:
        if not self.is_grouped:
            return columns
        wanted = np.zeros(len(self.labels), dtype=bool)
        wanted[self.labels[columns]] = True
        return among[wanted[self.labels[among]]]

    def on_bound(self, columns: Indices, coefs: Floats) -> Mask:
        if self.bounds is None:
            return np.zeros(len(columns), dtype=bool)
        return np.asarray((coefs == self.bounds[:, columns]).any(axis=0))

    def by_output(self, coordinates: Floats) -> Floats:
        """From the core's order, in which a column's coefficients are side by side."""
        return np.swapaxes(coordinates.reshape(*coordinates.shape[:-1], -1, self.width), -1, -2)


def as_coordinates(values: Floats) -> Floats:
    """The inverse of `PenaltyStructure.by_output`."""
    return np.ascontiguousarray(np.swapaxes(values, -1, -2).reshape(*values.shape[:-2], -1))

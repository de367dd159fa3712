"""Casts the estimators as the core's linear programme."""

import numpy as np

from .._base.job import checkpoint
from .._base.types import Floats, Indices
from .._core.base.interrupt import Interrupt
from .._core.matrix.columns import Columns
from .._core.objectives.gram import GramColumns
from .._core.objectives.objective import Objective
from .._core.simplex.constraints import Symmetric, Transposed
from .._core.simplex.simplex import Simplex

_PERTURBATION = 1e-10  # of the costs, against cycling; far below any tol, and far above rounding


def _jitter(labels: Indices) -> Floats:
    """Between 1/2 and 1 times the perturbation; fixed by the label, and with no linear pattern."""
    return np.asarray(_PERTURBATION * (0.5 + 0.5 * (np.sin(labels + 1.0) * 43758.5453 % 1)))


def quantile_program(
    columns: Columns,
    norm: Floats,
    y: Floats,
    norm_weights: Floats,
    slopes: tuple[float, float],
    max_iter: int,
) -> Simplex:
    """The dual, in which x is minus the scores, r the gradients, and the multipliers are the coefficients."""
    (below, above), n = slopes, len(y)
    sizes = np.abs(y)
    typical = np.median(sizes[sizes > 0]) if sizes.any() else 1.0
    knot_slopes = np.column_stack([np.full(n, -np.inf), y, np.full(n, np.inf)])
    costs = knot_slopes + ((sizes + typical) * _jitter(np.arange(n)))[:, None]
    knots = np.outer(norm_weights, [-above, below])
    return Simplex(
        Transposed(columns),
        np.zeros(len(norm)),
        knots,
        knot_slopes,
        costs,
        _positive(norm),
        np.ones(n),
        max_iter,
        Interrupt(checkpoint),
    )


def dantzig_program(
    squares: Objective, labels: Indices, norm: Floats, factor: Floats, max_iter: int
) -> Simplex:
    """Minimise the sum of factor |x|, where r is the gradient of least squares at x."""
    interrupt, norm = Interrupt(checkpoint), _positive(norm)
    squares.value_at(np.zeros(len(factor)))
    slopes, costs = (
        np.column_stack([-size, size, np.full(len(factor), np.inf)])
        for size in (factor, factor * (1 + _jitter(labels)))
    )
    knots = np.tile([0, np.inf], (len(factor), 1))
    return Simplex(
        Symmetric(GramColumns(squares, interrupt)),
        squares.neg_grad(),
        knots,
        slopes,
        costs,
        norm,
        norm,
        max_iter,
        interrupt,
    )


def _positive(norm: Floats) -> Floats:
    """An absent intercept leaves a column of zeros."""
    return np.where(norm > 0, norm, 1.0)

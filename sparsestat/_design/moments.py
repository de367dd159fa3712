"""The column means and variances of a dense matrix."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.types import Floats, Indices
from .._core.matrix import passes
from .._core.matrix.scaling import subtract_moments
from .storage.tiles import COPIED_ENTRIES, Tile, for_each_tile


def dense_moments(matrix: NDArray[Any], rows: Indices, weights: Floats) -> tuple[Floats, Floats]:
    """Column means and variances in one pass, for weights that sum to one.

    Sums are taken about the heaviest row. That row is within sqrt(n) standard deviations of the mean, so
    a large mean costs no digits, and a constant column gives exactly zero.
    """
    origin = np.array(matrix[rows[np.argmax(weights)]], dtype=float)
    first, second = _sums_about(origin, matrix, rows, weights)
    with np.errstate(over="ignore", invalid="ignore"):
        return origin + first, second - first * first


def moments_without(
    matrix: NDArray[Any], rows: Indices, weights: Floats, left_out: Floats, mean: Floats, variance: Floats
) -> tuple[Floats, Floats]:
    """Those of `rows`, from those of a sample that also has the rows with a `left_out` weight.

    It reads only the rows that are left out, and any columns in which they have most of the variance.
    """
    others, total = np.flatnonzero(left_out), weights.sum()
    first, second = _sums_about(mean, matrix, others, left_out[others] / total)
    doubtful = subtract_moments(mean, variance, 1 + left_out.sum() / total, first, second)
    if len(doubtful) * len(matrix) > max(COPIED_ENTRIES, matrix.size // 16):
        return dense_moments(matrix, rows, weights / total)
    if len(doubtful):
        first[doubtful], second[doubtful] = dense_moments(matrix[:, doubtful], rows, weights / total)
    return first, second


def _sums_about(
    origin: Floats, matrix: NDArray[Any], rows: Indices, weights: Floats
) -> tuple[Floats, Floats]:
    """The weighted sums of x - origin and of its square."""
    first, second = np.zeros((2, matrix.shape[1]))

    def add(tile: Tile) -> None:
        at = tile.column_span
        passes.add_moments(tile.values, tile.rows, weights[tile.row_span], origin[at], first[at], second[at])

    for_each_tile(matrix, rows, add)
    return first, second

"""The column means and variances of a dense matrix."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.types import Floats, Indices
from .._core.matrix import passes
from .storage.tiles import Tile, for_each_tile


def dense_moments(matrix: NDArray[Any], rows: Indices, weights: Floats) -> tuple[Floats, Floats]:
    """Column means and variances in one pass, for weights that sum to one.

    Sums are taken about the heaviest row. That row is within sqrt(n) standard deviations of the mean, so
    a large mean costs no digits, and a constant column gives exactly zero.
    """
    origin = np.array(matrix[rows[np.argmax(weights)]], dtype=float)
    first, second = np.zeros((2, matrix.shape[1]))

    def add(tile: Tile) -> None:
        at = tile.column_span
        passes.add_moments(tile.values, tile.rows, weights[tile.row_span], origin[at], first[at], second[at])

    for_each_tile(matrix, rows, add)
    with np.errstate(over="ignore", invalid="ignore"):
        return origin + first, second - first * first

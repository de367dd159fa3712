"""The column means and variances of a dense matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.matrix import passes
from .._types import Floats, Indices
from .storage.dask import Chunked, later
from .storage.tiles import Dense, Tile, for_each_tile


def dense_moments(matrix: Dense, rows: Indices, weights: Floats) -> tuple[Floats, Floats]:
    """Column means and variances in one pass, for weights that sum to one.

    Sums are taken about the heaviest row. That row is within sqrt(n) standard deviations of the mean, so
    a large mean costs no digits, and a constant column gives exactly zero.
    """
    if isinstance(matrix, Chunked):
        strips = matrix.reduce(
            rows, lambda c: later(_share_of, c.values, c.rows, weights[c.row_span]), _pooled
        )
        _, mean, variance = np.hstack(strips)
        return mean, variance
    origin = np.array(matrix[rows[np.argmax(weights)]], dtype=float)
    first, second = np.zeros((2, matrix.shape[1]))

    def add(tile: Tile) -> None:
        at = tile.column_span
        passes.add_moments(tile.values, tile.rows, weights[tile.row_span], origin[at], first[at], second[at])

    for_each_tile(matrix, rows, add)
    with np.errstate(over="ignore", invalid="ignore"):
        return origin + first, second - first * first


def _share_of(chunk: NDArray[Any], rows: Indices, weights: Floats) -> Floats:
    """Each column's total weight, mean and variance."""
    total = weights.sum()
    return np.array([np.full(chunk.shape[1], total), *dense_moments(chunk, rows, weights / total)])


def _pooled(parts: Sequence[Floats]) -> Floats:
    weights, means, variances = np.swapaxes(parts, 0, 1)
    with np.errstate(over="ignore", invalid="ignore"):
        gaps = means - means[0]
        shift = np.average(gaps, axis=0, weights=weights)
        variance = np.average(variances + (gaps - shift) ** 2, axis=0, weights=weights)
        return np.array([weights.sum(axis=0), means[0] + shift, variance])

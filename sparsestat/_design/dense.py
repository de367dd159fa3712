"""A dense design."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core import scan
from .._core.columns import Columns, DenseColumns
from .._core.memory import aligned
from .._core.shadow import Shadow
from .._types import Floats, Indices
from .base import Design
from .chunked import Chunk, Chunked, later
from .scaling import Scaling
from .tiles import COPIED_ENTRIES, gather, spans, tiles

_PASS_ENTRIES = 1 << 24  # gathered at once where each gathering reads the whole matrix
Dense: TypeAlias = "NDArray[Any] | Chunked"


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
    for tile in tiles(matrix, rows):
        at = tile.column_span
        scan.add_moments(tile.values, tile.rows, weights[tile.row_span], origin[at], first[at], second[at])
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


def _centred_products(
    matrix: Dense, rows: Indices, center: Floats, vectors: Floats, out: Floats | None = None
) -> Floats:
    """vectors @ (matrix[rows] - center), in `out` if that is given as zeros."""
    out = np.zeros((len(vectors), len(center))) if out is None else out
    if isinstance(matrix, Chunked):

        def start(c: Chunk) -> Any:
            return later(_centred_products, c.values, c.rows, center[c.column_span], vectors[:, c.row_span])

        return np.concatenate(matrix.reduce(rows, start, sum), axis=1, out=out)
    for tile in tiles(matrix, rows):
        at = tile.column_span
        scan.add_products(tile.values, tile.rows, center[at], vectors[:, tile.row_span], out[:, at])
    return out


def _aligned_rows(count: int, length: int) -> Floats:
    """Uninitialised rows of at least `length` entries, each starting on a cache line."""
    padded = -(-length // 8) * 8
    return aligned(count * padded).reshape(count, padded)


class DenseDesign(Design):
    """Keeps the working set's columns in a pool, so that each is gathered from the matrix only once."""

    def __init__(self, matrix: Dense, rows: Indices, scaling: Scaling) -> None:
        self._matrix, self._rows, self.scaling = matrix, rows, scaling
        self.together = 0 if isinstance(matrix, Chunked) else 4
        self._pool = _aligned_rows(0, len(rows))
        self._shadow = Shadow(self._pool, len(rows))
        self._slot = np.full(len(scaling.center), -1)

    def products(self, vectors: Floats) -> Floats:
        out = np.zeros((len(vectors), len(self._slot)))
        out[:, 0] = vectors.sum(axis=1)
        _centred_products(self._matrix, self._rows, self.scaling.center[1:], vectors, out[:, 1:])
        out *= self.scaling.multiplier
        return out

    def columns(self, which: Indices) -> Columns:
        if len(which) > len(self._pool):
            self._grow(min(max(2 * len(which), 64), len(self._slot)))
        new = which[self._slot[which] < 0]
        pooled = np.flatnonzero(self._slot >= 0)
        slots = np.arange(len(pooled), min(len(pooled) + len(new), len(self._pool)))
        if len(slots) < len(new):
            evicted = np.setdiff1d(pooled, which, assume_unique=True)[: len(new) - len(slots)]
            slots = np.append(slots, self._slot[evicted])
            self._slot[evicted] = -1
        self._gather(new, slots, self._pool)
        self._shadow.forget(slots)
        self._slot[new] = slots
        return DenseColumns(self._pool, self._slot[which], len(self._rows), self._shadow)

    def blocks(self, which: Indices) -> Iterator[tuple[slice, Floats]]:
        """The columns `which` of Z, a few at a time and transposed, without keeping them."""
        entries = _PASS_ENTRIES if isinstance(self._matrix, Chunked) else COPIED_ENTRIES
        for span in spans(len(which), max(entries // len(self._rows), 64)):
            block = np.empty((span.stop - span.start, len(self._rows)))
            self._gather(which[span], np.arange(len(block)), block)
            yield span, block

    def _grow(self, capacity: int) -> None:
        filled = np.count_nonzero(self._slot >= 0)  # slots fill from the front
        pool = _aligned_rows(capacity, len(self._rows))
        pool[:filled] = self._pool[:filled]
        self._pool, self._shadow = pool, Shadow(pool, len(self._rows))

    def _gather(self, which: Indices, slots: Indices, out: Floats) -> None:
        if len(which) and which[0] == 0:
            out[slots[0]] = self.scaling.multiplier[0]
            which, slots = which[1:], slots[1:]
        center, multiplier = self.scaling.center[which], self.scaling.multiplier[which]
        gather(self._matrix, self._rows, which - 1, center, multiplier, slots, out)

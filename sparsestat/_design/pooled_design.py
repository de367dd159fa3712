"""A dense design."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._core.base.memory import aligned
from .._core.matrix import passes
from .._core.matrix.columns import Columns, DenseColumns
from .._core.matrix.float32_columns import Float32Columns
from .._types import Floats, Indices
from .design import ApproximateProducts, Design
from .quantized import QuantizedMatrix
from .scaling import Scaling
from .storage.dask import Chunk, Chunked, later
from .storage.tiles import COPIED_ENTRIES, Dense, Tile, for_each_tile, gather, spans

_PASS_ENTRIES = 1 << 24  # gathered at once where each gathering reads the whole matrix


def _centred_products(
    matrix: Dense, rows: Indices, center: Floats, vectors: Floats, out: Floats | None = None
) -> Floats:
    """vectors @ (matrix[rows] - center), in `out` if that is given as zeros."""
    out = np.zeros((len(vectors), len(center))) if out is None else out
    if isinstance(matrix, Chunked):

        def start(c: Chunk) -> Any:
            return later(_centred_products, c.values, c.rows, center[c.column_span], vectors[:, c.row_span])

        return np.concatenate(matrix.reduce(rows, start, sum), axis=1, out=out)

    def add(tile: Tile) -> None:
        at = tile.column_span
        passes.add_products(tile.values, tile.rows, center[at], vectors[:, tile.row_span], out[:, at])

    for_each_tile(matrix, rows, add)
    return out


def _aligned_rows(count: int, length: int) -> Floats:
    """Uninitialised rows of at least `length` entries, each starting on a cache line."""
    padded = -(-length // 8) * 8
    return aligned(count * padded).reshape(count, padded)


class DenseDesign(Design):
    """Keeps the working set's columns in a pool, so that each is gathered from the matrix only once."""

    def __init__(self, matrix: Dense, rows: Indices, scaling: Scaling, quantized: QuantizedMatrix) -> None:
        self._matrix, self._rows, self.scaling, self._quantized = matrix, rows, scaling, quantized
        self.pass_cost = len(rows) * matrix.shape[1]
        self.together = 0 if isinstance(matrix, Chunked) else 4
        self._pool = _aligned_rows(0, len(rows))
        self._float32_columns = Float32Columns(self._pool, len(rows))
        self._slot = np.full(len(scaling.center), -1)
        self._owner, self._last_used = np.zeros((2, 0), dtype=np.intp)
        self._filled = self._calls = 0  # slots fill from the front

    def products(self, vectors: Floats) -> Floats:
        out = np.zeros((len(vectors), len(self._slot)))
        out[:, 0] = vectors.sum(axis=1)
        _centred_products(self._matrix, self._rows, self.scaling.center[1:], vectors, out[:, 1:])
        out *= self.scaling.multiplier
        return out

    def approximation(self, norm_weights: Floats) -> ApproximateProducts:
        if isinstance(self._matrix, np.ndarray) and self._quantized.suits(self._matrix):
            return self._quantized.approximation(self._matrix, self._rows, norm_weights, self.scaling)
        return super().approximation(norm_weights)

    def columns(self, which: Indices) -> Columns:
        if len(which) > len(self._pool):
            self._grow(min(max(2 * len(which), 64), len(self._slot)))
        held = self._slot[which]
        new = which[held < 0]
        slots = np.arange(self._filled, min(self._filled + len(new), len(self._pool)))
        self._filled += len(slots)
        if len(slots) < len(new):
            self._last_used[held[held >= 0]] = self._last_used[slots] = self._calls
            oldest = np.argsort(self._last_used, kind="stable")[: len(new) - len(slots)]
            self._slot[self._owner[oldest]] = -1
            slots = np.append(slots, oldest)
        self._gather(new, slots, self._pool)
        self._float32_columns.forget(slots)
        self._slot[new], self._owner[slots] = slots, new
        self._last_used[self._slot[which]] = self._calls
        self._calls += 1
        return DenseColumns(self._pool, self._slot[which], len(self._rows), self._float32_columns)

    def blocks(self, which: Indices) -> Iterator[tuple[slice, Floats]]:
        """The columns `which` of Z, a few at a time and transposed, without keeping them."""
        entries = _PASS_ENTRIES if isinstance(self._matrix, Chunked) else COPIED_ENTRIES
        for span in spans(len(which), max(entries // len(self._rows), 64)):
            block = np.empty((span.stop - span.start, len(self._rows)))
            self._gather(which[span], np.arange(len(block)), block)
            yield span, block

    def _grow(self, capacity: int) -> None:
        pool = _aligned_rows(capacity, len(self._rows))
        pool[: self._filled] = self._pool[: self._filled]
        self._owner, self._last_used = np.resize(self._owner, capacity), np.resize(self._last_used, capacity)
        self._pool, self._float32_columns = pool, Float32Columns(pool, len(self._rows))

    def _gather(self, which: Indices, slots: Indices, out: Floats) -> None:
        if len(which) and which[0] == 0:
            out[slots[0]] = self.scaling.multiplier[0]
            which, slots = which[1:], slots[1:]
        center, multiplier = self.scaling.center[which], self.scaling.multiplier[which]
        gather(self._matrix, self._rows, which - 1, center, multiplier, slots, out)

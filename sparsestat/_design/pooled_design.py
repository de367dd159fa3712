"""A dense design."""

from collections.abc import Callable, Iterator

import numpy as np

from .._base.types import Floats, Indices
from .._core.base.memory import aligned
from .._core.matrix.columns import Columns, DenseColumns
from .design import ApproximateProducts, Design
from .scaling import Scaling
from .storage.base import DenseStorage
from .storage.tiles import spans


def _aligned_rows(count: int, length: int) -> Floats:
    """Uninitialised rows of at least `length` entries, each starting on a cache line."""
    padded = -(-length // 8) * 8
    return aligned(count * padded).reshape(count, padded)


class DenseDesign(Design):
    """Keeps the working set's columns in a pool, so that each is gathered from the matrix only once."""

    is_dense = True

    def __init__(
        self,
        matrix: DenseStorage,
        rows: Indices,
        scaling: Scaling,
        approximate: Callable[[Floats], ApproximateProducts] | None = None,
    ) -> None:
        self._matrix, self._rows, self.scaling = matrix, rows, scaling
        self._approximate = approximate
        self.pass_cost, self.together = len(rows) * matrix.shape[1], matrix.together
        self._pool = _aligned_rows(0, len(rows))
        self._slot = np.full(len(scaling.center), -1)
        self._owner, self._last_used = np.zeros((2, 0), dtype=np.intp)
        self._filled = self._calls = 0  # slots fill from the front

    def products(self, vectors: Floats) -> Floats:
        out = np.zeros((len(vectors), len(self._slot)))
        out[:, 0] = vectors.sum(axis=1)
        self._matrix.centred_products(self._rows, self.scaling.center[1:], vectors, out[:, 1:])
        out *= self.scaling.multiplier
        return out

    def approximation(self, norm_weights: Floats) -> ApproximateProducts:
        return (self._approximate or super().approximation)(norm_weights)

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
        self._slot[new], self._owner[slots] = slots, new
        self._last_used[self._slot[which]] = self._calls
        self._calls += 1
        return DenseColumns(self._pool, self._slot[which], len(self._rows))

    def blocks(self, which: Indices) -> Iterator[tuple[slice, Floats]]:
        for span in spans(len(which), max(self._matrix.gathered_entries // len(self._rows), 64)):
            block = np.empty((span.stop - span.start, len(self._rows)))
            self._gather(which[span], np.arange(len(block)), block)
            yield span, block

    def _grow(self, capacity: int) -> None:
        pool = _aligned_rows(capacity, len(self._rows))
        pool[: self._filled] = self._pool[: self._filled]
        self._owner, self._last_used = np.resize(self._owner, capacity), np.resize(self._last_used, capacity)
        self._pool = pool

    def _gather(self, which: Indices, slots: Indices, out: Floats) -> None:
        if len(which) and which[0] == 0:
            out[slots[0]] = self.scaling.multiplier[0]
            which, slots = which[1:], slots[1:]
        center, multiplier = self.scaling.center[which], self.scaling.multiplier[which]
        self._matrix.gather(self._rows, which - 1, center, multiplier, slots, out)

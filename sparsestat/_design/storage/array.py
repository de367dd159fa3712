"""A NumPy array of any type and layout, which may be a memory map."""

import threading
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.job import checkpoint
from ..._base.types import Floats, Indices
from ..._core.base.interrupt import Interrupt
from ..._core.base.memory import received
from ..._core.matrix.passes import add_products
from ..._core.matrix.products import Passes
from ..._core.matrix.sources import ArrayPool, Source, gather
from ..cross_products import CrossProducts, cross_products_by_label
from ..design import Design
from ..moments import dense_moments, moments_without
from ..quantized import quantized_passes, suits_quantizing
from ..scaling import Scaling
from ..whole import WholeSample
from . import patterns
from .base import FINGERPRINT_CELLS, Cells, MakeScaling
from .dense import DenseStorage
from .mapped import MappedFile
from .sparse import SparseStorage
from .tiles import COPIED_ENTRIES, VIEWED_ENTRIES, Tile, for_each_tile, spans


class ArrayStorage(DenseStorage):
    def __init__(self, array: NDArray[Any]) -> None:
        self._array, self.shape = array, (array.shape[0], array.shape[1])
        # What is found out about the array once, for all the folds.
        self._lock, self._is_inspected = threading.Lock(), False
        self._sparse: SparseStorage | None = None
        self._labels: Indices | None = None

    def _inspect(self) -> None:
        with self._lock:
            if not self._is_inspected:
                self._labels = patterns.row_labels(self._array)
                if (copy := patterns.sparse_copy(self._array, self._labels)) is not None:
                    self._sparse = SparseStorage(copy)
                self._is_inspected = True

    def row_labels(self) -> Indices | None:
        self._inspect()
        return self._labels

    def __reduce__(self) -> tuple[Any, ...]:
        file = MappedFile.of(self._array)
        return _received, (self._array if file is None else file,)

    def design(self, rows: Indices, weights: Floats, scale: MakeScaling, whole: WholeSample) -> Design:
        self._inspect()
        if self._sparse is not None:
            return self._sparse.design(rows, weights, scale, whole)
        return super().design(rows, weights, scale, whole)

    @property
    def _is_readable(self) -> bool:
        """Whether the core can read it in place."""
        return self._array.dtype in (np.float64, np.float32) and self._array.flags.aligned

    def source(self, rows: Indices, scaling: Scaling) -> Source:
        if self._sparse is not None:
            return self._sparse.source(rows, scaling)
        if not self._is_readable:
            return super().source(rows, scaling)
        return ArrayPool(self._array, rows, scaling.center, scaling.multiplier, Interrupt(checkpoint))

    def passes(self, rows: Indices, norm_weights: Floats, center: Floats, length: Floats) -> Passes:
        if self._is_readable and suits_quantizing(len(rows), self.shape[1]):
            return quantized_passes(self._array, rows, norm_weights, center, length)
        return super().passes(rows, norm_weights, center, length)

    def moments_of_part(self, rows: Indices, weights: Floats, whole: WholeSample) -> tuple[Floats, Floats]:
        """A fold's are the whole sample's, less those of the rows that it leaves out."""
        left_out = whole.weights_by_row(self.shape[0])
        is_fold = len(whole.rows) > len(rows) > len(whole.rows) / 2 and np.array_equal(
            left_out[rows], weights
        )
        if not is_fold:
            return super().moments_of_part(rows, weights, whole)
        left_out[rows] = 0
        return moments_without(self._array, rows, weights, left_out, *self.whole_moments(whole))

    def moments(self, rows: Indices, norm_weights: Floats) -> tuple[Floats, Floats]:
        return dense_moments(self._array, rows, norm_weights)

    def centred_products(self, rows: Indices, center: Floats, vectors: Floats, out: Floats) -> None:
        def add(tile: Tile) -> None:
            at = tile.column_span
            add_products(tile.values, tile.rows, center[at], vectors[:, tile.row_span], out[:, at])

        for_each_tile(self._array, rows, add)

    def gather(
        self, rows: Indices, columns: Indices, center: Floats, multiplier: Floats, slots: Indices, out: Floats
    ) -> None:
        matrix, in_place = self._array, self._is_readable
        entries = VIEWED_ENTRIES if in_place else COPIED_ENTRIES
        for span in spans(len(columns), max(entries // len(rows), 1)):
            source, at_rows, at_columns = matrix, rows, columns[span]
            if not in_place:
                source = matrix[np.ix_(rows, at_columns)].astype(float)
                at_rows, at_columns = np.arange(len(rows)), np.arange(len(at_columns))
            gather(source, at_rows, at_columns, center[span], multiplier[span], slots[span], out)

    def cross_products(
        self, rows: Indices, y: Floats, weights: Floats, labels: Indices
    ) -> dict[int, CrossProducts]:
        return cross_products_by_label(self._array, rows, y, weights, labels)

    def not_finite(self) -> Iterable[Cells | None]:
        if self._array.dtype.kind != "f":
            return []
        height = max(16 * COPIED_ENTRIES // max(self.shape[1], 1), 1)
        return (not_finite_in(self._array[span], span.start, 0) for span in spans(self.shape[0], height))

    def fingerprint(self, rows: Indices) -> NDArray[Any]:
        spread_out = rows[np.linspace(0, len(rows) - 1, FINGERPRINT_CELLS).astype(np.intp)]
        scattered = np.arange(FINGERPRINT_CELLS) * 7919 % self.shape[1]  # by a prime, to reach every column
        return np.asarray(self._array[spread_out, scattered], dtype=float)

    def to_array(self) -> NDArray[Any]:
        return self._array


def not_finite_in(block: NDArray[Any], top: int, left: int) -> Cells | None:
    """Of a block whose first cell is at that row and column."""
    finite = np.isfinite(block)
    if finite.all():
        return None
    rows, columns = np.nonzero(~finite)
    return Cells(rows + top, columns + left, np.isinf(block[rows, columns]))


def _received(array: NDArray[Any] | MappedFile) -> ArrayStorage:
    return ArrayStorage(received(array.open() if isinstance(array, MappedFile) else array))

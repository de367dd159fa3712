"""A SciPy sparse matrix, as canonical CSC of float64."""

import threading
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, hstack

from ..._base.types import Floats, Indices
from ..._core.base.memory import received
from ..._core.matrix.products import Passes
from ..._core.matrix.sources import Source
from ..cross_products import CrossProducts, cross_products_by_blocks
from ..design import Design
from ..scaling import Scaling
from ..sparse_design import SparseDesign, sparse_moments, sparse_passes, sparse_source
from ..whole import WholeSample
from .base import FINGERPRINT_CELLS, Cells, MakeScaling, Storage, require_dense_room
from .patterns import sparse_row_labels
from .tiles import COPIED_ENTRIES

# Where the two took equal times, for a cross-validated lasso on two factors.
_MOST_GRAM_COLUMNS, _FEWEST_GRAM_ROWS = 300, 20_000


class SparseStorage(Storage):
    def __init__(self, matrix: "csc_array[np.float64]") -> None:
        self._matrix, self.shape = matrix, matrix.shape
        self._lock, self._is_inspected = threading.Lock(), False
        self._labels: Indices | None = None

    def row_labels(self) -> Indices | None:
        with self._lock:  # once, for all the folds
            if not self._is_inspected:
                self._labels, self._is_inspected = sparse_row_labels(self._matrix), True
            return self._labels

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self._matrix,)

    def design(self, rows: Indices, weights: Floats, scale: MakeScaling, whole: WholeSample) -> Design:
        mean, variance, full = sparse_moments(self._matrix, rows, weights / weights.sum())
        scaling = scale(mean, variance)
        return SparseDesign(self._matrix, rows, scaling, full, partial(self.estimates, whole, rows, scaling))

    def moments(self, rows: Indices, norm_weights: Floats) -> tuple[Floats, Floats]:
        return sparse_moments(self._matrix, rows, norm_weights)[:2]

    def source(self, rows: Indices, scaling: Scaling) -> Source:
        return sparse_source(self._matrix, rows, scaling, np.diff(self._matrix.indptr) == self.shape[0])

    def passes(self, rows: Indices, norm_weights: Floats, center: Floats, length: Floats) -> Passes:
        full = sparse_moments(self._matrix, rows, norm_weights)[2]
        return sparse_passes(self._matrix, center, np.append(0.0, 1 / length), full)

    def columns(self, rows: Indices, columns: Indices) -> Floats:
        require_dense_room(len(rows), len(columns))
        return self._matrix[:, columns][rows].toarray()

    def add_times(self, rows: Indices, columns: Indices, slopes: Floats, out: Floats) -> None:
        out += np.asarray(self._matrix[:, columns][rows] @ slopes)

    @property
    def has_cheap_cross_products(self) -> bool:
        n, p = self.shape
        return p <= _MOST_GRAM_COLUMNS and n >= _FEWEST_GRAM_ROWS

    def cross_products(
        self, rows: Indices, y: Floats, weights: Floats, labels: Indices
    ) -> dict[int, CrossProducts]:
        by_rows = self._matrix.tocsr()
        return cross_products_by_blocks(
            lambda at: by_rows[at].toarray(), self.shape[1], rows, y, weights, labels
        )

    def not_finite(self) -> Iterable[Cells]:
        matrix = self._matrix
        entries = np.flatnonzero(~np.isfinite(matrix.data))
        columns = np.searchsorted(matrix.indptr, entries, side="right") - 1
        return [Cells(matrix.indices[entries].astype(np.intp), columns, np.isinf(matrix.data[entries]))]

    def medians(self, rows: Indices) -> Floats:
        """Only a column with entries in half of the rows can have another median than zero."""
        medians = np.zeros(self.shape[1])
        crowded = np.flatnonzero(2 * np.diff(self._matrix.indptr) >= len(rows))
        medians[crowded] = self._medians_of(rows, crowded, COPIED_ENTRIES)
        return medians

    def filled(self, values: Floats, extra: "csc_array[Any]") -> Any:
        matrix = self._matrix
        entries = np.flatnonzero(np.isnan(matrix.data))
        if extra.shape[1] == 0 and len(entries) == 0:
            return matrix
        filled = hstack([matrix, extra.astype(float)], format="csc")  # its first entries keep their places
        filled.data[entries] = values[np.searchsorted(matrix.indptr, entries, side="right") - 1]
        filled.eliminate_zeros()
        return filled

    def fingerprint(self, rows: Indices) -> NDArray[Any]:
        return self._matrix.indices[:: max(self._matrix.nnz // FINGERPRINT_CELLS, 1)]

    def to_array(self) -> NDArray[Any]:
        require_dense_room(*self.shape)
        return self._matrix.toarray()


def _received(matrix: "csc_array[np.float64]") -> SparseStorage:
    matrix.data, matrix.indices, matrix.indptr = map(received, (matrix.data, matrix.indices, matrix.indptr))
    return SparseStorage(matrix)

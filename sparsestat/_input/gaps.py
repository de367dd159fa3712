"""Finds missing values, and refuses infinite ones."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csc_array

from .._design.tiles import COPIED_ENTRIES, spans
from .._messages import listing
from .._types import Indices, Mask, Matrix


class Gaps:
    """Which rows lack a value, and in which variables."""

    def __init__(self, n: int) -> None:
        self.rows: Mask = np.zeros(n, dtype=bool)
        self.names: dict[str, None] = {}

    @property
    def complete(self) -> Indices:
        return np.flatnonzero(~self.rows)

    def add(self, name: str, missing: Mask) -> None:
        if missing.any():
            self.rows |= missing
            self.names[name] = None

    def scan(self, matrix: Matrix, names: Sequence[str]) -> None:
        if matrix.dtype.kind != "f":
            return
        if isinstance(matrix, csc_array):
            entries = np.flatnonzero(~np.isfinite(matrix.data))
            columns = np.searchsorted(matrix.indptr, entries, side="right") - 1
            self._record(
                matrix.indices[entries].astype(np.intp), columns, np.isinf(matrix.data[entries]), names
            )
            return
        for span in spans(len(matrix), max(16 * COPIED_ENTRIES // max(matrix.shape[1], 1), 1)):
            finite = np.isfinite(matrix[span])
            if not finite.all():
                rows, columns = np.nonzero(~finite)
                self._record(rows + span.start, columns, np.isinf(matrix[span][rows, columns]), names)

    def _record(self, rows: Indices, columns: Indices, infinite: Mask, names: Sequence[str]) -> None:
        if infinite.any():
            raise ValueError(
                f"There are infinite values in {listing(names[j] for j in np.unique(columns[infinite]))}, "
                f"first in row {rows[infinite].min()} (counting from 0). Correct them, or make them NaN."
            )
        self.rows[rows] = True
        self.names.update(dict.fromkeys(names[j] for j in np.unique(columns)))

"""Finds missing values, and refuses infinite ones."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from .._design.storage.dask import Chunked, later
from .._design.storage.shared_pass import compute
from .._design.storage.tiles import COPIED_ENTRIES, spans
from .._messages import counted, listing, warn
from .._types import Indices, Mask, Matrix


def _not_finite(block: np.typing.NDArray[Any], top: int, left: int) -> tuple[Indices, Indices, Mask] | None:
    """The rows and columns of such cells, if there are any, and which of them are infinite."""
    finite = np.isfinite(block)
    if finite.all():
        return None
    rows, columns = np.nonzero(~finite)
    return rows + top, columns + left, np.isinf(block[rows, columns])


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

    def refuse(self, remedy: str) -> None:
        if self.names:
            raise ValueError(
                f"There are missing values in {listing(self.names)}, in {self._count}. "
                f"Fill them in, or {remedy}."
            )

    def explanation(self) -> str:
        """A sentence to append to a message about too few rows; empty if none is missing."""
        return f" There are missing values in {listing(self.names)}." if self.names else ""

    def warn_dropped(self) -> None:
        if self.names:
            warn(f"Dropped {self._count} of {len(self.rows):,} with missing values in {listing(self.names)}.")

    @property
    def _count(self) -> str:
        return counted(int(self.rows.sum()), "row")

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
        if isinstance(matrix, Chunked):
            chunks = list(chain.from_iterable(matrix.strips(np.arange(matrix.shape[0]))))
            corners = [(chunk.row_span.start, chunk.column_span.start) for chunk in chunks]
            found: Iterable[Any] = compute(
                [later(_not_finite, c.values, *at) for c, at in zip(chunks, corners, strict=True)]
            )
        else:
            height = max(16 * COPIED_ENTRIES // max(matrix.shape[1], 1), 1)
            found = (_not_finite(matrix[span], span.start, 0) for span in spans(len(matrix), height))
        for cells in found:
            if cells is not None:
                self._record(cells[0], cells[1], cells[2], names)

    def _record(self, rows: Indices, columns: Indices, infinite: Mask, names: Sequence[str]) -> None:
        if infinite.any():
            raise ValueError(
                f"There are infinite values in {listing(names[j] for j in np.unique(columns[infinite]))}, "
                f"first in row {rows[infinite].min()} (counting from 0). Correct them, or make them NaN."
            )
        self.rows[rows] = True
        self.names.update(dict.fromkeys(names[j] for j in np.unique(columns)))

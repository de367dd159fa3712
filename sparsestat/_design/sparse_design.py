"""A sparse design, centred without filling in its zeros."""

from typing import Any

import numpy as np
from scipy.sparse import csc_array

from .._base.types import Floats, Indices, Mask
from .._core.base.memory import aligned
from .._core.matrix import passes
from .._core.matrix.columns import Columns, SparseColumns
from .design import Design
from .scaling import Scaling
from .storage.tiles import spans


def _parts(matrix: "csc_array[np.float64]") -> tuple[Floats, "np.typing.NDArray[np.intc]", Indices]:
    return (
        np.ascontiguousarray(matrix.data),
        np.ascontiguousarray(matrix.indices, dtype=np.intc),
        np.ascontiguousarray(matrix.indptr, dtype=np.intp),
    )


def sparse_moments(
    matrix: "csc_array[np.float64]", rows: Indices, weights: Floats
) -> tuple[Floats, Floats, Mask]:
    """Column means and variances, and which columns store every one of the rows, which are distinct."""
    spread_out = np.zeros(matrix.shape[0])
    spread_out[rows] = weights
    return passes.sparse_moments(*_parts(matrix), spread_out, len(rows))


class SparseDesign(Design):
    """A column's centre is a correction to its products, unless the column is `full`.

    Only a full column can have a mean far beyond its spread, where the correction would cancel its
    digits. It has no zeros to fill in, so its stored values are centred instead.
    """

    together = 8

    def __init__(self, matrix: "csc_array[np.float64]", rows: Indices, scaling: Scaling, full: Mask) -> None:
        self._matrix, self._rows, self.scaling = matrix, rows, scaling
        self.pass_cost = 4 * matrix.nnz
        values, self._stored_rows, self._starts = _parts(matrix)
        if not np.isfinite(values).all():  # in rows left out, where even a product with zero would be NaN
            values = np.nan_to_num(values)
        self._values = values
        self._explicit = scaling.center[1:] * full
        # The intercept's column is stored empty, with a shift of minus one.
        self._shift = np.append(-1.0, scaling.center[1:] * ~full) * scaling.multiplier
        self._position = np.full(matrix.shape[0], -1, dtype=np.intc)
        self._position[rows] = np.arange(len(rows))

    def products(self, vectors: Floats) -> Floats:
        out = np.zeros((len(vectors), len(self._shift)))
        interleaved = aligned(8 * len(self._position)).reshape(-1, 8)
        interleaved[:] = 0
        for span in spans(len(vectors), 8):
            interleaved[self._rows, : span.stop - span.start] = vectors[span].T
            passes.sparse_products(
                self._values, self._stored_rows, self._starts, self._explicit, interleaved, out[span, 1:]
            )
        out *= self.scaling.multiplier
        for row, total in zip(out, vectors.sum(axis=1), strict=True):
            row -= total * self._shift
        return out

    def columns(self, which: Indices) -> Columns:
        slopes = which[which > 0]
        chosen = self._matrix[:, slopes - 1]
        counts = np.diff(chosen.indptr)
        values = chosen.data - np.repeat(self._explicit[slopes - 1], counts)
        values *= np.repeat(self.scaling.multiplier[slopes], counts)
        rows = self._position[chosen.indices]
        starts: Any = np.append(np.zeros(len(which) - len(slopes), dtype=np.intp), chosen.indptr)
        if len(self._rows) < len(self._position):
            used = np.flatnonzero(rows >= 0)
            values, rows, starts = values[used], rows[used], np.searchsorted(used, starts)
        return SparseColumns(values, rows, starts, self._shift[which], len(self._rows))

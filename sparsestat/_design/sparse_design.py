"""A sparse design, centred without filling in its zeros."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import csc_array

from .._base.types import Floats, Indices, Mask
from .._core.matrix import passes
from .._core.matrix.products import SparsePasses
from .._core.matrix.sources import Source, sparse_columns
from .design import EXACT_PASS, Design, Estimates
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


def _centres(center: Floats, full: Mask) -> tuple[Floats, Floats]:
    """What is taken off each column's stored values, and what off its products.

    Only a column that is `full` can have a mean far beyond its spread, where a correction to its products
    would cancel its digits. It has no zeros to fill in, so its stored values are centred instead. The
    intercept's column is stored empty, with a shift of minus one.
    """
    return np.append(0.0, center * full), np.append(-1.0, center * ~full)


def sparse_source(matrix: "csc_array[np.float64]", rows: Indices, scaling: Scaling, full: Mask) -> Source:
    position = np.full(matrix.shape[0], -1, dtype=np.intc)
    position[rows] = np.arange(len(rows))
    centres = _centres(scaling.center[1:], full)
    return Source(partial(sparse_columns, *_parts(matrix), *centres, scaling.multiplier, position, len(rows)))


def sparse_passes(
    matrix: "csc_array[np.float64]", center: Floats, multiplier: Floats, full: Mask
) -> SparsePasses:
    """`multiplier` has an entry for the intercept, and `center` has none."""
    values, rows, starts = _parts(matrix)
    if not np.isfinite(values).all():  # in rows left out, where even a product with zero would be NaN
        values = np.nan_to_num(values)
    return SparsePasses(values, rows, starts, *_centres(center, full), multiplier, matrix.shape, EXACT_PASS)


class SparseDesign(Design):
    def __init__(
        self,
        matrix: "csc_array[np.float64]",
        rows: Indices,
        scaling: Scaling,
        full: Mask,
        estimates: Callable[[Floats], Estimates],
    ) -> None:
        self._matrix, self._rows, self._full, self.scaling = matrix, rows, full, scaling
        self.source, self.estimates = sparse_source(matrix, rows, scaling, full), estimates
        self.pass_cost = 4 * matrix.nnz
        self._passes: SparsePasses | None = None

    def products(self, vectors: Floats) -> Floats:
        center, multiplier = self.scaling.center[1:], self.scaling.multiplier
        self._passes = self._passes or sparse_passes(self._matrix, center, multiplier, self._full)
        out = np.empty((len(vectors), len(multiplier)))
        for span in spans(len(vectors), 8):
            by_row = np.zeros((span.stop - span.start, self._matrix.shape[0]))
            by_row[:, self._rows] = vectors[span]
            out[span] = self._passes.products(by_row)
        return out

"""Observations without names: what one path is fitted to."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from .._core.base.memory import received
from .._types import Floats, Indices, Matrix
from .design import Design
from .pooled_design import DenseDesign
from .quantized import QuantizedMatrix
from .scaling import Scaling
from .sparse_design import SparseDesign, sparse_moments
from .storage.mapped import MappedFile
from .storage.tiles import COPIED_ENTRIES, gather, row_spans


class Survival(NamedTuple):
    """What survival data has for each row beside its event."""

    stop: Floats
    strata: Indices

    def take(self, positions: Indices) -> "Survival":
        return Survival(self.stop[positions], self.strata[positions])


@dataclass(frozen=True)
class Sample:
    """Distinct `rows` of a matrix, each with its response, positive weight and offset."""

    matrix: Matrix
    rows: Indices
    y: Floats
    weights: Floats
    offset: Floats
    survival: Survival | None = None
    weight_scale: float = 1.0  # takes `weights` back to the user's
    inherited: QuantizedMatrix | None = None  # from the sample that this one is part of

    def __reduce__(self) -> tuple[Any, ...]:
        vectors, file = (
            (self.rows, self.y, self.weights, self.offset, self.survival, self.weight_scale, self.inherited),
            MappedFile.of(self.matrix),
        )
        return (_received, (self.matrix, *vectors)) if file is None else (_reopened, (file, *vectors))

    def take(self, positions: Indices) -> "Sample":
        return Sample(
            self.matrix,
            self.rows[positions],
            self.y[positions],
            self.weights[positions],
            self.offset[positions],
            None if self.survival is None else self.survival.take(positions),
            self.weight_scale,
            self._quantized if self.weights.all() else None,
        )

    def on(self, columns: Floats) -> "Sample":
        """The same observations, with these columns for the matrix."""
        return replace(self, matrix=columns, rows=np.arange(self.n), inherited=None)

    def responses(self) -> list["Sample"]:
        """One sample for each column of a matrix y, or else this one."""
        return [replace(self, y=y) for y in np.ascontiguousarray(self.y.reshape(self.n, -1).T)]

    @cached_property
    def _quantized(self) -> QuantizedMatrix:
        return self.inherited or QuantizedMatrix(self.rows, self.weights)

    @property
    def n(self) -> int:
        return len(self.rows)

    @property
    def p(self) -> int:
        return int(self.matrix.shape[1])

    @property
    def total_weight(self) -> float:
        """The sum of the user's weights."""
        return self.weight_scale * float(self.weights.sum())

    @property
    def norm_weights(self) -> Floats:
        """The weights, scaled to sum to one."""
        norm_weights: Floats = self.weights / self.weights.sum()
        return norm_weights

    def design(self, intercept: bool, standardize: bool) -> Design:
        settings = intercept, standardize, self.survival is not None  # no shift changes a partial likelihood
        if isinstance(self.matrix, csc_array):
            mean, variance, full = sparse_moments(self.matrix, self.rows, self.norm_weights)
            scaling = Scaling.from_moments(mean, variance, *settings)
            return SparseDesign(self.matrix, self.rows, scaling, full)
        mean, variance = self._quantized.moments(self.matrix, self.rows, self.weights)
        return DenseDesign(
            self.matrix, self.rows, Scaling.from_moments(mean, variance, *settings), self._quantized
        )


def _received(matrix: Matrix, *vectors: Any) -> Sample:
    if isinstance(matrix, csc_array):
        arrays = matrix.data, matrix.indices, matrix.indptr
        matrix.data, matrix.indices, matrix.indptr = map(received, arrays)
    return Sample(received(matrix), *map(received, vectors))


def _reopened(file: MappedFile, *vectors: Any) -> Sample:
    return _received(file.open(), *vectors)


def dense_columns(matrix: Matrix, rows: Indices, columns: Indices) -> Floats:
    """A copy of matrix[rows][:, columns]."""
    if isinstance(matrix, csc_array):
        return matrix[:, columns][rows].toarray()
    count = len(columns)
    block = np.empty((count, len(rows)))
    gather(matrix, rows, columns, np.zeros(count), np.ones(count), np.arange(count), block)
    return block.T


def linear_predictor(matrix: Matrix, rows: Indices, coefs: "csr_array[np.float64]") -> Floats:
    """[1, matrix[rows]] @ coefs.T, reading only the columns that some model uses."""
    used = np.unique(coefs.indices).astype(np.intp)
    used = used[used > 0]
    out = np.tile(coefs[:, [0]].toarray().T, (len(rows), 1))
    if len(rows) == 0 or len(used) == 0:
        return out
    slopes = coefs[:, used].toarray()
    if isinstance(matrix, csc_array):
        out += np.asarray(matrix[:, used - 1][rows] @ slopes.T)
        return out
    for span in row_spans(matrix, rows, max(COPIED_ENTRIES // len(used), 8)):
        out[span] += dense_columns(matrix, rows[span], used - 1) @ slopes.T
    return out

"""A path of graphs, stored sparse."""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from .._base.types import Floats, Indices

Sparse: TypeAlias = "csr_array[np.float64]"


@dataclass(frozen=True)
class GraphPath:
    """One matrix per point: a precision on the correlation scale, or couplings with fields on the diagonal.

    `stop` says why the path ended before its grid did; `{}` in it stands for the name of node `culprit`.
    """

    grid: Floats
    matrices: list[Sparse]
    kkt: Floats
    stop: str | None = None
    culprit: int = -1

    def __len__(self) -> int:
        return len(self.grid)

    def at(self, k: int) -> "GraphPath":
        return GraphPath(self.grid[k : k + 1], [self.matrices[k]], self.kkt[k : k + 1])

    @property
    def edges(self) -> Indices:
        return np.array(
            [np.count_nonzero(matrix.indices > entry_rows(matrix)) for matrix in self.matrices], dtype=np.intp
        )

    def symmetrized(self, rule: str) -> "GraphPath":
        return replace(self, matrices=[symmetrized(matrix, rule) for matrix in self.matrices])

    def stop_reason(self, names: list[str]) -> str | None:
        return None if self.stop is None else self.stop.format(repr(names[self.culprit]))


def entry_rows(matrix: Sparse) -> Indices:
    """The row of each stored entry."""
    return np.arange(matrix.shape[0]).repeat(matrix.indptr[1:] - matrix.indptr[:-1])


def symmetrized(matrix: Sparse, rule: str) -> Sparse:
    """Of two estimates, "and" keeps the smaller in magnitude and "or" the larger; a tie, their mean."""
    if matrix.nnz == 0:
        return matrix
    d, rows = matrix.shape[0], entry_rows(matrix)
    matrix.sort_indices()
    columns, ours = matrix.indices.astype(np.intp), matrix.data
    keys, mirrored = rows * d + columns, columns * d + rows
    at = np.minimum(np.searchsorted(keys, mirrored), len(keys) - 1)
    theirs = np.where(keys[at] == mirrored, ours[at], 0)
    share = (1 + np.sign(np.abs(ours) - np.abs(theirs)) * (1 if rule == "or" else -1)) / 2
    half = csr_array((share * ours, matrix.indices, matrix.indptr), shape=matrix.shape)
    return csr_array(half + half.T)


def pattern(matrix: Sparse) -> Sparse:
    """Ones at the off-diagonal non-zeros."""
    off_diagonal: Any = matrix - diags_array(matrix.diagonal())
    return csr_array((off_diagonal != 0).astype(float))


def above_diagonal(matrix: Sparse) -> "coo_array[np.float64]":
    rows = entry_rows(matrix)
    is_upper = matrix.indices > rows
    return coo_array((matrix.data[is_upper], (rows[is_upper], matrix.indices[is_upper])), shape=matrix.shape)

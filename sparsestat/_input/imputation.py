"""Fills the gaps of a numeric matrix with its training medians, and adds indicators of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from .._base.messages import listing, warn
from .._base.types import Floats, Indices
from .._design.storage.base import Storage
from .gaps import refuse_infinite

_FEWEST_GAPS = 10  # for an indicator; with fewer, its coefficient would be mostly noise


@dataclass(frozen=True)
class Imputation:
    """What the training rows showed of each column. One with no observed value has the median 0."""

    medians: Floats
    n_filled: Indices
    indicated: Indices  # the columns that have an indicator

    @classmethod
    def learn(cls, matrix: Storage, names: Sequence[str], rows: Indices, n_tables: int) -> "Imputation":
        """The `rows` may be those of several tables, and the gaps are counted in one."""
        pattern = gap_pattern(matrix, names)[rows]
        pattern.sort_indices()
        counts, first_with = np.diff(pattern.indptr), dict[bytes, int]()
        is_empty = counts == len(rows)
        for j in np.flatnonzero((counts >= _FEWEST_GAPS * n_tables) & ~is_empty).tolist():
            first_with.setdefault(pattern.indices[pattern.indptr[j] : pattern.indptr[j + 1]].tobytes(), j)
        warn_of_empty([names[j] for j in np.flatnonzero(is_empty).tolist()])
        return cls(
            np.where(is_empty, 0, matrix.medians(rows)),
            np.where(is_empty, 0, -(-counts // n_tables)).astype(np.intp),
            np.array(list(first_with.values()), dtype=np.intp),
        )

    def indicator_names(self, names: Sequence[str]) -> list[str]:
        return [indicator_name(names[j]) for j in self.indicated]

    def counts(self, names: Sequence[str]) -> dict[str, int]:
        return {names[j]: int(self.n_filled[j]) for j in np.flatnonzero(self.n_filled).tolist()}

    def filled(self, matrix: Storage) -> Any:
        """The matrix's values without gaps, and then the indicators."""
        indicators = csc_array((matrix.shape[0], 0), dtype=np.bool_)
        if len(self.indicated):
            indicators = gap_pattern(matrix)[:, self.indicated]
        return matrix.filled(self.medians, indicators)


def indicator_name(variable: str) -> str:
    return f"is.na({variable})"


def gap_pattern(matrix: Storage, names: Sequence[str] | None = None) -> "csc_array[np.bool_]":
    """True where a value is missing. Given the columns' names, it refuses infinite values."""
    rows, columns = [np.empty(0, dtype=np.intc)], [np.empty(0, dtype=np.intc)]
    for cells in filter(None, matrix.not_finite()):
        if names is not None:
            refuse_infinite(cells, names)
        rows.append(cells.rows[~cells.infinite].astype(np.intc))
        columns.append(cells.columns[~cells.infinite].astype(np.intc))
    at = np.concatenate(rows), np.concatenate(columns)
    return csc_array((np.ones(len(at[0]), dtype=bool), at), shape=matrix.shape)


def warn_of_empty(names: Sequence[str]) -> None:
    if len(names):
        warn(f"Left out {listing(names)}, with no observed value in the rows used.")

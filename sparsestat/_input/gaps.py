"""Finds missing values, and refuses infinite ones."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.messages import counted, listing, warn
from .._base.types import Floats, Indices, Mask
from .._design.storage.array import ArrayStorage
from .._design.storage.base import Cells, Storage


class Gaps:
    """Which rows lack a value, and in which variables.

    The n rows may be those of several tables, one after another. A gap in one then counts for all.
    """

    def __init__(self, n: int, n_tables: int = 1) -> None:
        self.rows: Mask = np.zeros(n, dtype=bool)
        self.names: dict[str, None] = {}
        self.n_tables = n_tables

    @property
    def complete(self) -> Indices:
        return np.flatnonzero(~self.rows)

    @property
    def count(self) -> int:
        """In one table."""
        return int(self.rows.sum()) // self.n_tables

    def add(self, name: str, missing: Mask) -> None:
        if missing.any():
            self._mark(np.flatnonzero(missing))
            self.names[name] = None

    def _mark(self, rows: Indices) -> None:
        by_table = self.rows.reshape(self.n_tables, -1)
        by_table[:, rows % max(by_table.shape[1], 1)] = True

    def refuse(self, remedy: str) -> None:
        if self.names:
            raise ValueError(
                f"There are missing values in {listing(self.names)}, in {counted(self.count, 'row')}. "
                f"Fill them in, or {remedy}."
            )

    def explanation(self) -> str:
        """A sentence to append to a message about too few rows; empty if none is missing."""
        return f" There are missing values in {listing(self.names)}." if self.names else ""

    def warn_dropped(self, advice: str = "") -> None:
        if self.names:
            warn(
                f"Dropped {counted(self.count, 'row')} of {len(self.rows) // self.n_tables:,} with missing "
                f"values in {listing(self.names)}.{advice}"
            )

    def scan(self, values: NDArray[Any], names: Sequence[str]) -> None:
        """A column for each name."""
        self.scan_matrix(ArrayStorage(values), names)

    def scan_offset(self, values: Floats, name: str, may_vanish: Mask | bool) -> None:
        """Minus infinity is the log of no exposure, which some rows may have."""
        vanishes = values == -np.inf
        if len(refused := np.flatnonzero(vanishes & np.logical_not(may_vanish))):
            raise ValueError(
                f"There are infinite values in the offset {name!r}, first in row {refused[0]} (counting from "
                "0). A row with no exposure says nothing of a rate: leave it out, or give it a weight of 0."
            )
        self.scan(np.where(vanishes, 0, values)[:, None], [name])

    def scan_matrix(self, matrix: Storage, names: Sequence[str], columns: Indices | None = None) -> None:
        """In those columns, or by default in all."""
        for cells in filter(None, matrix.not_finite()):
            if columns is not None:
                is_wanted = np.isin(cells.columns, columns)
                cells = Cells(cells.rows[is_wanted], cells.columns[is_wanted], cells.infinite[is_wanted])
            refuse_infinite(cells, names)
            self._mark(cells.rows)
            self.names.update(dict.fromkeys(names[j] for j in np.unique(cells.columns)))


def refuse_infinite(cells: Cells, names: Sequence[str]) -> None:
    rows, columns, infinite = cells
    if infinite.any():
        raise ValueError(
            f"There are infinite values in {listing(names[j] for j in np.unique(columns[infinite]))}, "
            f"first in row {rows[infinite].min()} (counting from 0). Correct them, or make them NaN."
        )


def out_of_range(names: Iterable[str]) -> ValueError:
    return ValueError(
        f"The values in {listing(names)} lie beyond 1e140 or within 1e-140 of zero; rescale them."
    )

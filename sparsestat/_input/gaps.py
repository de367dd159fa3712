"""Finds missing values, and refuses infinite ones."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.messages import counted, listing, warn
from .._base.types import Floats, Indices, Mask
from .._design.storage.array import ArrayStorage
from .._design.storage.base import Cells, Storage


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

    def scan_matrix(self, matrix: Storage, names: Sequence[str]) -> None:
        for cells in matrix.not_finite():
            if cells is not None:
                self._record(cells, names)

    def _record(self, cells: Cells, names: Sequence[str]) -> None:
        rows, columns, infinite = cells
        if infinite.any():
            raise ValueError(
                f"There are infinite values in {listing(names[j] for j in np.unique(columns[infinite]))}, "
                f"first in row {rows[infinite].min()} (counting from 0). Correct them, or make them NaN."
            )
        self.rows[rows] = True
        self.names.update(dict.fromkeys(names[j] for j in np.unique(columns)))

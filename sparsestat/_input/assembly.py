"""Puts a model matrix together from its pieces: dense, or as sparse columns if they are far smaller."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._base.memory import require_room
from .._base.types import Floats, Indices, Mask
from .._design.storage.array import ArrayStorage
from .._design.storage.base import Storage
from .._design.storage.patterns import INDEXED_READ, stored_sparsely
from .column_types import as_numeric_column
from .frames import as_floats, has_numeric_dtype, locate
from .gaps import Gaps
from .matrices import as_matrix

# A dense matrix has shortcuts of its own, which are worth these 67 MB.
_ALWAYS_DENSE = 1 << 23
_BYTES_PER_STORED = 36  # a value and its row, in the pieces, in their join and in its reordering


class Piece(NamedTuple):
    """Some of the matrix's columns, as an array or a sparse array."""

    places: Indices
    values: Any


class NumericBlock:
    """The columns of a frame that are terms as they stand. pandas' sparse ones stay sparse."""

    def __init__(self, frame: pd.DataFrame, names: list[str], booleans: set[str], argument: str) -> None:
        block: Any = frame.take(locate(frame, names, argument), axis=1)
        dtypes = block.dtypes.tolist()
        kinds, is_sparse = set(dtypes), np.zeros(len(names), dtype=bool)
        if any(map(_is_sparse, kinds)):
            is_sparse[:] = list(map(_is_sparse, dtypes))
        if not all(map(has_numeric_dtype, kinds)):
            for name, dtype in zip(names, dtypes, strict=True):
                if not has_numeric_dtype(dtype):
                    block[name] = as_numeric_column(block[name], name in booleans)
        self._names, self._parts = names, list[Piece]()
        if is_sparse.any():
            self._parts.append(Piece(np.flatnonzero(is_sparse), _as_csc(block.loc[:, is_sparse])))
            block = block.loc[:, ~is_sparse]
        if block.shape[1] or not names:
            self._parts.append(Piece(np.flatnonzero(~is_sparse), as_floats(block)))

    def whole(self) -> Storage | None:
        """On all the rows, and without a copy, if its columns are of one kind."""
        return as_matrix(self._parts[0].values, "The data") if len(self._parts) == 1 else None

    def as_matrix(self, n: int) -> Storage:
        """On all its n rows."""
        pieces = self.pieces(np.arange(n), np.arange(len(self._names)))
        return self.whole() or model_matrix(pieces, (n, len(self._names)), self.n_stored)

    def fill(self, values: Floats, indicators: Mask, names: list[str]) -> None:
        """Puts each column's value in its gaps, and adds the indicators as columns of those names."""
        p, extra = len(self._names), sparse.csc_array(indicators)
        for k, (places, own) in enumerate(self._parts):
            added = np.arange(len(names) if k == 0 else 0)
            filled = as_matrix(own, "The data").filled(values[places], extra[:, added])
            self._parts[k] = Piece(np.append(places, p + added), filled)
        self._names = self._names + names

    def scan(self, gaps: Gaps) -> None:
        for places, values in self._parts:
            names = self._names if len(self._parts) == 1 else [self._names[j] for j in places]
            gaps.scan_matrix(as_matrix(values, "The data"), names)

    @property
    def n_stored(self) -> int:
        return sum(values.size for _, values in self._parts)  # a sparse array's size counts its entries

    def pieces(self, rows: Indices, places: Indices) -> Iterator[Piece]:
        """`places` has each column's position in the model matrix."""
        for own, values in self._parts:
            yield Piece(places[own], values if len(rows) == values.shape[0] else values[rows])


def _is_sparse(dtype: Any) -> bool:
    return isinstance(dtype, pd.SparseDtype) and has_numeric_dtype(dtype) and dtype.fill_value == 0


def _as_csc(frame: Any) -> Any:
    return sparse.csc_array(frame.sparse.to_coo(), dtype=float)


def model_matrix(pieces: Iterable[Piece], shape: tuple[int, int], n_stored: int) -> Storage:
    """`n_stored` is at least the number of entries that are not zero."""
    n, p = shape
    if n * p <= _ALWAYS_DENSE or INDEXED_READ * n_stored > n * p:
        require_room(n, p, "The formula")
        columns = np.empty((p, n))
        for places, values in pieces:
            columns[places] = values.T if isinstance(values, np.ndarray) else values.T.toarray()
        return ArrayStorage(columns.T)
    require_room(n, p, "The formula", stored_bytes=_BYTES_PER_STORED * n_stored)
    blocks = [Piece(places, stored_sparsely(values)) for places, values in pieces]
    matrix = sparse.hstack([block.values for block in blocks], format="csc")
    order = np.concatenate([block.places for block in blocks])
    return as_matrix(matrix if (np.diff(order) > 0).all() else matrix[:, np.argsort(order)], "The formula")

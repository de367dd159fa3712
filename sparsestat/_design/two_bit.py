"""Some rows and columns of a matrix that has two bits an entry, and the passes over them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.types import Floats, Indices
from .._core.matrix import two_bit
from .storage.mapped import MappedFile
from .storage.tiles import by_strips, spans

_PIECE = 1 << 28  # entries times vectors between looks at whether to stop: some tens of milliseconds


@dataclass(frozen=True)
class TwoBitMatrix:
    """Entry (i, j) is code rows[i] of packed[columns[j]]. What a code stands for is up to the caller.

    Each method that takes `tables` has a row there for each column, with the values of its four codes.
    """

    packed: NDArray[np.uint8]
    rows: Indices
    columns: Indices

    def __reduce__(self) -> tuple[Any, ...]:
        file = MappedFile.of(self.packed)
        return _received, (self.packed if file is None else file, self.rows, self.columns)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    def take(self, rows: Any = slice(None), columns: Any = slice(None)) -> "TwoBitMatrix":
        return replace(self, rows=self.rows[rows], columns=self.columns[columns])

    def _each_piece(self, task: Callable[[slice], None], n_vectors: int = 1) -> None:
        n = 4 * self.packed.shape[1]

        def on_strip(strip: slice) -> None:
            for span in spans(strip.stop - strip.start, max(_PIECE // (n * n_vectors), 32)):
                task(slice(strip.start + span.start, strip.start + span.stop))

        by_strips(on_strip, n * n_vectors // 4, len(self.columns))

    def products(self, tables: Floats, vectors: Floats, kind: type = float) -> Floats:
        """vectors @ matrix, with the vectors and the short sums rounded to that `kind` of number."""
        sizes = np.abs(vectors).max(axis=1, keepdims=True, initial=1e-300)
        spread_out: Any = np.empty((len(vectors), self.rows.max() + 1), kind)
        for row, vector in zip(spread_out, vectors / sizes, strict=True):
            # Rows may repeat. A number so small that its products would be subnormal is left out.
            row[:] = np.bincount(self.rows, np.where(np.abs(vector) < 1e-25, 0, vector))
        out = np.empty((len(vectors), len(self.columns)))

        def multiply(at: slice) -> None:
            out[:, at] = two_bit.products(self.packed, self.columns[at], tables[at], spread_out)

        self._each_piece(multiply, max(len(vectors), 1))
        out *= sizes
        return out

    def code_shares(self, norm_weights: Floats | None = None) -> Floats:
        """For each column and code, the share of the weight that has it. By default rows weigh the same."""
        n, p = self.shape
        is_wanted = np.bincount(self.rows, minlength=4 * self.packed.shape[1])
        if is_wanted.max() > 1 or (norm_weights is not None and np.ptp(norm_weights) > 0):
            weights = np.full(n, 1 / n) if norm_weights is None else norm_weights
            return np.column_stack(
                [self.products(np.tile(one, (p, 1)), weights[None])[0] for one in np.eye(4)]
            )
        mask, counts = (is_wanted.reshape(-1, 4) @ [1, 4, 16, 64]).astype(np.uint8), np.empty((p, 4))

        def count(at: slice) -> None:
            counts[at, 1:] = two_bit.code_counts(self.packed, self.columns[at], mask)

        self._each_piece(count)
        counts[:, 0] = n - counts[:, 1:].sum(axis=1)
        return counts / n

    def gather(self, tables: Floats, slots: Indices, out: Floats) -> None:
        """Column j goes to the start of out[slots[j]]."""
        for at in spans(len(self.columns), max(_PIECE // 8 // max(len(self.rows), 1), 1)):
            two_bit.gather(self.packed, self.columns[at], tables[at], self.rows, slots[at], out)

    def compact(self) -> "TwoBitMatrix":
        """With rows that count from 0. Unless they did already, it is a copy at two bits an entry."""
        n, p = self.shape
        if np.array_equal(self.rows, np.arange(n)):
            return self
        return TwoBitMatrix(
            two_bit.repacked(self.packed, self.columns, self.rows), np.arange(n), np.arange(p)
        )


def _received(packed: "NDArray[np.uint8] | MappedFile", rows: Indices, columns: Indices) -> TwoBitMatrix:
    return TwoBitMatrix(
        packed.open() if isinstance(packed, MappedFile) else packed, rows.copy(), columns.copy()
    )

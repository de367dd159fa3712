"""Reads a dense matrix of any type and layout in float64 pieces."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.job import checkpoint, on_threads, spare_threads
from ..._base.types import Indices

COPIED_ENTRIES = 1 << 18  # in a piece that has to be copied: two megabytes
VIEWED_ENTRIES = 1 << 25  # in a piece read in place, so that a stop is noticed soon
_THREAD_ENTRIES = 1 << 22  # a pass over these takes a few milliseconds, which pays for starting a thread


class Tile(NamedTuple):
    """values[rows] is matrix[wanted_rows[row_span], column_span]."""

    values: Any  # an array, or a chunk that Dask has yet to compute
    rows: Indices
    row_span: slice
    column_span: slice


def spans(total: int, size: int) -> Iterator[slice]:
    for start in range(0, total, size):
        checkpoint()
        yield slice(start, min(start + size, total))


def by_strips(task: Callable[[slice], None], n: int, p: int) -> None:
    """Run a pass over n rows on strips of the p columns, one for each thread that is worth starting.

    Strips start at multiples of 64, so each column is rounded as it would be without them.
    """
    threads = min(n * p // _THREAD_ENTRIES, p // 64)
    threads = min(threads, spare_threads()) if threads > 1 else 1
    width = -(-p // (64 * threads)) * 64 or 1
    on_threads(task, [slice(start, min(start + width, p)) for start in range(0, p, width)], threads)


def is_row_major(matrix: NDArray[Any]) -> bool:
    return matrix.shape[1] == 1 or abs(matrix.strides[1]) <= abs(matrix.strides[0])


def _tiles(matrix: NDArray[Any], rows: Indices) -> Iterator[Tile]:
    n, p = len(rows), matrix.shape[1]
    by_rows = is_row_major(matrix)
    in_place = matrix.dtype == np.float64 and matrix.flags.aligned and matrix.strides[by_rows] == 8
    entries = VIEWED_ENTRIES if in_place else COPIED_ENTRIES
    if not by_rows:
        for span in spans(p, max(entries // len(matrix), 4)):
            values = matrix[:, span] if in_place else np.array(matrix[:, span], dtype=float, order="F")
            yield Tile(values, rows, slice(0, n), span)
        return
    for span in spans(n, max(entries // p, 8)):
        if in_place:
            yield Tile(matrix, rows[span], span, slice(0, p))
        else:
            values = np.ascontiguousarray(matrix[rows[span]], dtype=float)
            yield Tile(values, np.arange(len(values)), span, slice(0, p))


def for_each_tile(matrix: NDArray[Any], rows: Indices, task: Callable[[Tile], None]) -> None:
    """Tiles that run at the same time have different columns."""

    def on_strip(tile: Tile, strip: slice) -> None:
        first = tile.column_span.start
        columns = slice(first + strip.start, first + strip.stop)
        task(Tile(tile.values[:, strip], tile.rows, tile.row_span, columns))

    for tile in _tiles(matrix, rows):
        by_strips(partial(on_strip, tile), len(tile.rows), tile.values.shape[1])

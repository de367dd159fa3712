"""Reads a dense matrix of any type and layout in float64 pieces."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from operator import getitem
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._core.matrix import passes
from ..._job import checkpoint, on_threads, spare_threads
from ..._types import Floats, Indices, Matrix
from .dask import Chunked, later
from .shared_pass import compute

COPIED_ENTRIES = 1 << 18  # in a piece that has to be copied: two megabytes
_VIEWED_ENTRIES = 1 << 25  # in a piece read in place, so that a stop is noticed soon
_THREAD_ENTRIES = 1 << 22
Dense: TypeAlias = "NDArray[Any] | Chunked"


class Tile(NamedTuple):
    """values[rows] is matrix[wanted_rows[row_span], column_span]."""

    values: Floats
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
    entries = _VIEWED_ENTRIES if in_place else COPIED_ENTRIES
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
        task(
            Tile(
                tile.values[:, strip],
                tile.rows,
                tile.row_span,
                slice(first + strip.start, first + strip.stop),
            )
        )

    for tile in _tiles(matrix, rows):
        by_strips(partial(on_strip, tile), len(tile.rows), tile.values.shape[1])


def row_spans(matrix: Matrix, rows: Indices, height: int) -> Iterator[slice]:
    """Runs of the rows to read at once: `height` of them, or those of one chunk."""
    return iter(matrix.row_spans(rows)) if isinstance(matrix, Chunked) else spans(len(rows), height)


def gather(
    matrix: Dense,
    rows: Indices,
    columns: Indices,
    center: Floats,
    multiplier: Floats,
    slots: Indices,
    out: Floats,
) -> None:
    """out[slots[c]] = (matrix[rows, columns[c]] - center[c]) * multiplier[c]."""
    if isinstance(matrix, Chunked):
        places, pieces = [], []
        for chunk in chain.from_iterable(matrix.strips(rows)):
            start, stop = chunk.column_span.start, chunk.column_span.stop
            if len(inside := np.flatnonzero((start <= columns) & (columns < stop))):
                places.append((inside, chunk.row_span))
                pieces.append(later(getitem, chunk.values, np.ix_(chunk.rows, columns[inside] - start)))
        for (inside, span), piece in zip(places, compute(pieces) if pieces else [], strict=True):
            out[slots[inside], span] = ((piece - center[inside]) * multiplier[inside]).T
        return
    in_place = matrix.dtype in (np.float64, np.float32) and matrix.flags.aligned
    for span in spans(len(columns), max((_VIEWED_ENTRIES if in_place else COPIED_ENTRIES) // len(rows), 1)):
        source, at_rows, at_columns = matrix, rows, columns[span]
        if not in_place:
            source = matrix[np.ix_(rows, at_columns)].astype(float)
            at_rows, at_columns = np.arange(len(rows)), np.arange(len(at_columns))
        passes.gather(source, at_rows, at_columns, center[span], multiplier[span], slots[span], out)

"""A Dask array as the matrix. Each pass runs the dense kernels on its chunks, wherever Dask keeps them."""

import sys
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._core.base.memory import received
from .shared_pass import compute

if TYPE_CHECKING:
    from ..._types import Indices

_FAN_IN = 4


def is_dask_array(values: object) -> bool:
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(values, module.Array)


class Chunk(NamedTuple):
    """values[rows] will be matrix[wanted_rows[row_span], column_span]."""

    values: Any
    rows: "Indices"
    row_span: slice
    column_span: slice


class Chunked:
    """Every set of rows that it is asked for is ascending."""

    def __init__(self, array: Any) -> None:
        self.array, self.dtype = array, array.dtype
        self.shape: tuple[int, int] = array.shape
        self._chunks = array.to_delayed()
        self._row_ends, self._column_ends = (np.cumsum([0, *sizes]).tolist() for sizes in array.chunks)

    def whole_rows(self) -> "Chunked":
        return self if len(self._column_ends) == 2 else Chunked(self.array.rechunk({0: "auto", 1: -1}))

    def _bands(self, rows: "Indices") -> list[tuple[int, slice]]:
        ends = pairwise(np.searchsorted(rows, self._row_ends).tolist())
        return [(i, slice(start, stop)) for i, (start, stop) in enumerate(ends) if start < stop]

    def row_spans(self, rows: "Indices") -> list[slice]:
        """The runs of `rows` that share their chunks."""
        return [span for _, span in self._bands(rows)]

    def strips(self, rows: "Indices") -> Iterator[list[Chunk]]:
        """For each run of columns, its chunks that hold some of the rows."""
        bands = [(i, span, rows[span] - self._row_ends[i]) for i, span in self._bands(rows)]
        for j, (start, stop) in enumerate(pairwise(self._column_ends)):
            if start < stop:
                yield [Chunk(self._chunks[i, j], own, span, slice(start, stop)) for i, span, own in bands]

    def reduce(
        self, rows: "Indices", start: Callable[[Chunk], Any], combine: Callable[[Sequence[Any]], Any]
    ) -> list[Any]:
        """In one pass, a result for each run of columns. `start` gives a chunk's own, made by `later`."""
        results = []
        for strip in self.strips(rows):
            parts = [start(chunk) for chunk in strip]
            while len(parts) > 1:  # as a tree, so that few partial results exist at once
                parts = [later(combine, parts[k : k + _FAN_IN]) for k in range(0, len(parts), _FAN_IN)]
            results += parts
        return compute(results)


def later(function: Callable[..., Any], *arguments: Any) -> Any:
    return sys.modules["dask"].delayed(_on_arrival, pure=False)(function, *arguments)


def _on_arrival(function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*map(received, arguments))

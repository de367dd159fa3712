"""A Dask array as the matrix. Each pass runs the dense kernels on its chunks, wherever Dask keeps them."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, pairwise
from operator import getitem
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from ..._base.types import Floats, Indices
from ..._core.base.memory import received
from ..cross_products import CrossProducts, cross_products_by_label, pooled_by_label
from ..moments import dense_moments
from .array import ArrayStorage, not_finite_in
from .base import Cells
from .dense import DenseStorage
from .shared_pass import compute
from .tiles import Tile

_FAN_IN = 4  # partial results combined at once: more would mean fewer tasks, and more memory


def is_dask_array(values: object) -> bool:
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(values, module.Array)


class DaskStorage(DenseStorage):
    """Only `add_times` takes rows that do not ascend."""

    is_distributed = True
    together, gathered_entries = 0, 1 << 24  # each gathering reads the whole matrix

    def __init__(self, array: Any) -> None:
        self._array, self.shape = array, array.shape
        self._chunks = array.to_delayed()
        self._row_ends, self._column_ends = (np.cumsum([0, *sizes]).tolist() for sizes in array.chunks)

    def moments(self, rows: Indices, norm_weights: Floats) -> tuple[Floats, Floats]:
        def start(chunk: Tile) -> Any:
            return _later(_moments_of, chunk.values, chunk.rows, norm_weights[chunk.row_span])

        _, mean, variance = np.hstack(self._reduce(rows, start, _pooled_moments))
        return mean, variance

    def centred_products(self, rows: Indices, center: Floats, vectors: Floats, out: Floats) -> None:
        def start(chunk: Tile) -> Any:
            own_center, own_vectors = center[chunk.column_span], vectors[:, chunk.row_span]
            return _later(_products_of, chunk.values, chunk.rows, own_center, own_vectors)

        np.concatenate(self._reduce(rows, start, sum), axis=1, out=out)

    def gather(
        self, rows: Indices, columns: Indices, center: Floats, multiplier: Floats, slots: Indices, out: Floats
    ) -> None:
        places, pieces = [], []
        for chunk in chain.from_iterable(self._strips(rows)):
            start, stop = chunk.column_span.start, chunk.column_span.stop
            if len(inside := np.flatnonzero((start <= columns) & (columns < stop))):
                places.append((inside, chunk.row_span))
                pieces.append(_later(getitem, chunk.values, np.ix_(chunk.rows, columns[inside] - start)))
        for (inside, span), piece in zip(places, compute(pieces) if pieces else [], strict=True):
            out[slots[inside], span] = ((piece - center[inside]) * multiplier[inside]).T

    def add_times(self, rows: Indices, columns: Indices, slopes: Floats, out: Floats) -> None:
        order, ordered = np.argsort(rows, kind="stable"), np.zeros(out.shape)
        super().add_times(rows[order], columns, slopes, ordered)
        out[order] += ordered

    def cross_products(
        self, rows: Indices, y: Floats, weights: Floats, labels: Indices
    ) -> dict[int, CrossProducts]:
        def start(chunk: Tile) -> Any:
            at = chunk.row_span
            return _later(cross_products_by_label, chunk.values, chunk.rows, y[at], weights[at], labels[at])

        has_whole_rows = len(self._column_ends) == 2
        storage = self if has_whole_rows else DaskStorage(self._array.rechunk({0: "auto", 1: -1}))
        return dict(storage._reduce(rows, start, pooled_by_label)[0])

    def not_finite(self) -> Iterable[Cells | None]:
        if self._array.dtype.kind != "f":
            return []
        chunks = chain.from_iterable(self._strips(np.arange(self.shape[0])))
        return compute(
            [_later(not_finite_in, c.values, c.row_span.start, c.column_span.start) for c in chunks]
        )

    def medians(self, rows: Indices) -> Floats:
        return self._medians_of(rows, np.arange(self.shape[1]), self.gathered_entries)

    def filled(self, values: Floats, extra: "csc_array[Any]") -> Any:
        filled = np.where(np.isnan(self._array), values, self._array)
        return np.concatenate([filled, extra.toarray()], axis=1) if extra.shape[1] else filled

    def fingerprint(self, rows: Indices) -> NDArray[Any]:
        """Dask names an array after what computes it."""
        return np.frombuffer(self._array.name.encode(), dtype=np.uint8)

    def to_array(self) -> NDArray[Any]:
        return np.asarray(self._array)

    def _bands(self, rows: Indices) -> list[tuple[int, slice]]:
        ends = pairwise(np.searchsorted(rows, self._row_ends).tolist())
        return [(i, slice(start, stop)) for i, (start, stop) in enumerate(ends) if start < stop]

    def row_spans(self, rows: Indices, height: int) -> list[slice]:
        """The runs of `rows` that share their chunks."""
        return [span for _, span in self._bands(rows)]

    def _strips(self, rows: Indices) -> Iterator[list[Tile]]:
        """For each run of columns, its chunks that hold some of the rows."""
        bands = [(i, span, rows[span] - self._row_ends[i]) for i, span in self._bands(rows)]
        for j, (start, stop) in enumerate(pairwise(self._column_ends)):
            if start < stop:
                yield [Tile(self._chunks[i, j], own, span, slice(start, stop)) for i, span, own in bands]

    def _reduce(
        self, rows: Indices, start: Callable[[Tile], Any], combine: Callable[[Sequence[Any]], Any]
    ) -> list[Any]:
        """In one pass, a result for each run of columns. `start` gives a chunk's own, made by `_later`."""
        results = []
        for strip in self._strips(rows):
            parts = [start(chunk) for chunk in strip]
            while len(parts) > 1:  # as a tree, so that few partial results exist at once
                parts = [_later(combine, parts[k : k + _FAN_IN]) for k in range(0, len(parts), _FAN_IN)]
            results += parts
        return compute(results)


def _later(function: Callable[..., Any], *arguments: Any) -> Any:
    return sys.modules["dask"].delayed(_on_arrival, pure=False)(function, *arguments)


def _on_arrival(function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*map(received, arguments))


def _products_of(chunk: NDArray[Any], rows: Indices, center: Floats, vectors: Floats) -> Floats:
    out = np.zeros((len(vectors), len(center)))
    ArrayStorage(chunk).centred_products(rows, center, vectors, out)
    return out


def _moments_of(chunk: NDArray[Any], rows: Indices, weights: Floats) -> Floats:
    """Each column's total weight, mean and variance."""
    total = weights.sum()
    return np.array([np.full(chunk.shape[1], total), *dense_moments(chunk, rows, weights / total)])


def _pooled_moments(parts: Sequence[Floats]) -> Floats:
    weights, means, variances = np.swapaxes(parts, 0, 1)
    with np.errstate(over="ignore", invalid="ignore"):
        gaps = means - means[0]
        shift = np.average(gaps, axis=0, weights=weights)
        variance = np.average(variances + (gaps - shift) ** 2, axis=0, weights=weights)
        return np.array([weights.sum(axis=0), means[0] + shift, variance])

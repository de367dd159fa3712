"""The means and cross-products of a tall matrix and its response, which are all that least squares needs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.job import checkpoint, on_threads, spare_threads
from .._base.types import Floats, Indices
from .._core.base.interrupt import Interrupt
from .._core.matrix import cross_products as core
from .storage.tiles import COPIED_ENTRIES, spans

_LEAST_HEIGHT = 512  # rows of a tile, below which BLAS is slower
_DECODED_ENTRIES = 1 << 22  # of a block of rows that is made dense: 34 MB
_MOST_SHARES, _LEAST_WORK = 4, 1 << 28  # of one label's rows; multiplications in a share
_THREAD_WORK = 1 << 25  # multiplications, which take long enough to pay for starting a thread


@dataclass(frozen=True)
class CrossProducts:
    """The weighted mean, as origin + offset, and covariance of the columns of [X, y]."""

    weight: float
    origin: Floats
    offset: Floats
    covariance: Floats

    @classmethod
    def of(cls, matrix: NDArray[Any], rows: Indices, y: Floats, weights: Floats) -> "CrossProducts":
        """In one pass over the rows."""
        height = min(max(COPIED_ENTRIES // (4 * matrix.shape[1]), _LEAST_HEIGHT), len(rows))
        if matrix.dtype in (np.float64, np.float32) and matrix.flags.aligned:
            return cls(*core.of_rows(matrix, rows, y, weights, height, Interrupt(checkpoint)))
        so_far: list[CrossProducts] = []
        for at in spans(len(rows), height):
            tile = matrix[rows[at]].astype(float)
            so_far = [cls.pooled([*so_far, cls.of(tile, np.arange(len(tile)), y[at], weights[at])])]
        return so_far[0]

    @classmethod
    def pooled(cls, parts: Sequence["CrossProducts"]) -> "CrossProducts":
        """The cross-products of disjoint sets of rows together."""
        return parts[0] if len(parts) == 1 else cls(*core.pool(parts))

    @property
    def mean(self) -> Floats:
        return self.origin + self.offset

    def mean_squared_errors(self, coefs: Floats) -> Floats:
        """Of each row of coefficients, the intercept first, as predictions of y."""
        contrasts = np.column_stack([-coefs[:, 1:], np.ones(len(coefs))])
        spread = np.einsum("kj,kj->k", contrasts @ self.covariance, contrasts)
        return np.asarray(np.maximum(spread, 0) + (contrasts @ self.mean - coefs[:, 0]) ** 2)


def cross_products_by_label(
    matrix: NDArray[Any], rows: Indices, y: Floats, weights: Floats, labels: Indices
) -> dict[int, CrossProducts]:
    """In one pass. The rows are shared out, and so rounded, in the same way for any number of threads."""
    distinct, p = np.unique(labels).tolist(), matrix.shape[1]
    work = len(rows) * p * p
    count = max(min(_MOST_SHARES // len(distinct), len(rows) // (16 * p), work // _LEAST_WORK), 1)
    shares = [(label, np.flatnonzero(labels == label)) for label in distinct]
    if count > 1:
        shares = [(label, part) for label, at in shares for part in np.array_split(at, count) if len(part)]

    def part(share: tuple[int, Indices]) -> dict[int, CrossProducts]:
        label, at = share
        return {label: CrossProducts.of(matrix, rows[at], y[at], weights[at])}

    return pooled_by_label(on_threads(part, shares, spare_threads() if work > _THREAD_WORK else 1))


def pooled_by_label(parts: Sequence[dict[int, CrossProducts]]) -> dict[int, CrossProducts]:
    labels = sorted({label for part in parts for label in part})
    return {label: CrossProducts.pooled([part[label] for part in parts if label in part]) for label in labels}


def cross_products_by_blocks(
    decode: Callable[[Indices], Floats], p: int, rows: Indices, y: Floats, weights: Floats, labels: Indices
) -> dict[int, CrossProducts]:
    """For a matrix in another form, of which `decode` makes some rows dense."""
    pooled: dict[int, CrossProducts] = {}
    for at in spans(len(rows), max(_DECODED_ENTRIES // p, 1)):
        block = decode(rows[at])
        part = cross_products_by_label(block, np.arange(len(block)), y[at], weights[at], labels[at])
        pooled = pooled_by_label([pooled, part])
    return pooled

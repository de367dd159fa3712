"""The means and cross-products of a tall matrix and its response, which are all that least squares needs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import daxpy

from .._base.job import on_threads, spare_threads
from .._base.types import Floats, Indices
from .._core.matrix import passes
from .storage.tiles import COPIED_ENTRIES, is_row_major, spans

_LEAST_HEIGHT = 512  # rows of a tile, below which BLAS is slower
_DECODED_ENTRIES = 1 << 22  # of a block of rows that is made dense: 34 MB
_MOST_SHARES, _LEAST_WORK = 4, 1 << 28  # of one pass among threads; multiplications worth a thread


@dataclass(frozen=True)
class CrossProducts:
    """The weighted mean, as origin + offset, and covariance of the columns of [X, y]."""

    weight: float
    origin: Floats
    offset: Floats
    covariance: Floats

    @classmethod
    def of(cls, matrix: NDArray[Any], rows: Indices, y: Floats, weights: Floats) -> "CrossProducts":
        """One pass over the rows, about the heaviest of them as in `dense_moments`."""
        p, heaviest, total = matrix.shape[1], np.argmax(weights), float(weights.sum())
        origin = np.append(matrix[rows[heaviest]].astype(float), y[heaviest])
        root = np.sqrt(weights / total)
        height = min(max(COPIED_ENTRIES // (4 * p), _LEAST_HEIGHT), len(rows))
        memory, sums = np.empty(height * (p + 2)), np.zeros((p + 2, p + 2))
        in_place = matrix.dtype in (np.float64, np.float32) and matrix.flags.aligned
        with np.errstate(over="ignore", invalid="ignore"):
            response = root * (y - origin[p])
            for span in spans(len(rows), height):
                count = span.stop - span.start
                source, at = matrix, rows[span]
                if not in_place:
                    source, at = matrix[at].astype(float), np.arange(count)
                order: Any = "C" if is_row_major(source) else "F"
                tile = memory[: count * (p + 2)].reshape(count, p + 2, order=order)
                passes.weigh_rows(source, at, origin[:p], root[span], tile)
                tile[:, p], tile[:, p + 1] = response[span], root[span]
                passes.add_gram(tile, sums)
        return cls(total, origin, sums[:-1, -1].copy(), passes.covariance_from(sums))

    @classmethod
    def pooled(cls, parts: Sequence["CrossProducts"]) -> "CrossProducts":
        """The cross-products of disjoint sets of rows together. It only adds, so nothing cancels."""
        if len(parts) == 1:
            return parts[0]
        weights = np.array([part.weight for part in parts])
        shares, origin = weights / weights.sum(), parts[int(np.argmax(weights))].origin
        offsets = np.array([(part.origin - origin) + part.offset for part in parts])
        offset = shares @ offsets
        between = (offsets - offset) * np.sqrt(shares)[:, None]
        covariance = between.T @ between
        for share, part in zip(shares, parts, strict=True):
            daxpy(part.covariance.ravel(), covariance.ravel(), a=share)
        return cls(float(weights.sum()), origin, offset, covariance)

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
    shares = [
        (label, at)
        for label in distinct
        for at in np.array_split(np.flatnonzero(labels == label), count)
        if len(at)
    ]

    def part(share: tuple[int, Indices]) -> dict[int, CrossProducts]:
        label, at = share
        return {label: CrossProducts.of(matrix, rows[at], y[at], weights[at])}

    return pooled_by_label(on_threads(part, shares, spare_threads() if work > _LEAST_WORK else 1))


def pooled_by_label(parts: Sequence[dict[int, CrossProducts]]) -> dict[int, CrossProducts]:
    labels = sorted({label for part in parts for label in part})
    with np.errstate(over="ignore", invalid="ignore"):
        return {
            label: CrossProducts.pooled([part[label] for part in parts if label in part]) for label in labels
        }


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

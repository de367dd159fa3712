"""A matrix whose columns are products of two of another's, and are formed only when they are read."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats, Indices
from ..._core.matrix.products import Passes
from ..cross_products import CrossProducts, cross_products_by_blocks
from .base import Cells
from .dense import DenseStorage
from .tiles import COPIED_ENTRIES, spans

_ROUNDING = 1e-24  # a variance, as a share of the mean square, that may be nothing else
_SINGLE = float(np.finfo(np.float32).eps)
_TOLERABLE = 0.02  # an error of the passes; the check has to work out the columns that it leaves in doubt


class ProductStorage(DenseStorage):
    """Column j is scale[j] factors[left[j]] factors[right[j]]. The last of the `factors` is all ones.

    Its products with a vector v are entries of F' diag(v) F, of which only the rows that `left` names are
    formed.
    """

    together = 4
    # With so many alike columns, the end of a path is slow and is hardly ever chosen.
    costly_work, large_entries = 1e8, 0

    def __init__(self, factors: Floats, left: Indices, right: Indices, scale: Floats) -> None:
        self._factors, self.left, self.right, self.scale = factors, left, right, scale
        self.shape = factors.shape[1], len(left)
        self._lefts = np.flatnonzero(np.bincount(left, minlength=1))
        self._entries = np.searchsorted(self._lefts, left) * len(factors) + right

    @classmethod
    def after(cls, X: Floats, pairs: Indices) -> "ProductStorage":
        """The columns of X, and then the products of these pairs of them."""
        p = X.shape[1]
        left, right = np.append(np.full(p, p), pairs[:, 0]), np.append(np.arange(p), pairs[:, 1])
        return cls(np.vstack([X.T, np.ones(len(X))]), left, right, np.ones(len(left)))

    @property
    def n_entries(self) -> float:
        return self._factors.size

    def _weighted_sums(self, factors: NDArray[Any], vector: NDArray[Any]) -> NDArray[Any]:
        """For every column, but without its scale."""
        return np.asarray(((factors[self._lefts] * vector) @ factors.T).take(self._entries))

    def moments(self, rows: Indices, norm_weights: Floats) -> tuple[Floats, Floats]:
        factors = self._factors[:, rows]
        mean, squares = (self._weighted_sums(power, norm_weights) for power in (factors, factors**2))
        variance = squares - mean**2
        # Products of columns far from zero cancel, and have to be formed.
        doubtful = np.flatnonzero(variance < 1e-4 * squares)
        for span in spans(len(doubtful), max(COPIED_ENTRIES // len(rows), 1)):
            at = doubtful[span]
            centred = factors[self.left[at]] * factors[self.right[at]] - mean[at, None]
            variance[at] = centred**2 @ norm_weights
        variance[variance < _ROUNDING * squares] = 0
        return mean * self.scale, variance * self.scale**2

    def centred_products(self, rows: Indices, center: Floats, vectors: Floats, out: Floats) -> None:
        factors = self._factors[:, rows]
        for vector, products in zip(vectors, out, strict=True):
            products[:] = self._weighted_sums(factors, vector) * self.scale - vector.sum() * center

    def passes(self, rows: Indices, norm_weights: Floats, center: Floats, length: Floats) -> Passes:
        """In single precision, whose error in a sum of n terms is at most n roundings of their sizes."""
        varies = length > 1e-10 * np.abs(center) + 1e-100
        cancellation = float(np.max(np.hypot(length, center) / length, where=varies, initial=1))
        error = (len(rows) + 8) * _SINGLE * cancellation
        if error > _TOLERABLE or not 1e-6 < np.abs(self._factors).max() < 1e6:
            return super().passes(rows, norm_weights, center, length)
        factors = self._factors[:, rows].astype(np.float32)
        gain, shift = np.where(varies, self.scale / length, 0), np.where(varies, center / length, 0)

        def write(vectors: Floats, out: Floats) -> None:
            for vector, products in zip(vectors[:, rows], out, strict=True):
                size = np.abs(vector).max() or 1.0
                sums = self._weighted_sums(factors, (vector / size).astype(np.float32))
                products[0] = 0
                np.multiply(sums, gain, out=products[1:])
                products *= size
                if abs(total := vector.sum()) > 1e-12 * size:
                    products[1:] -= total * shift

        return Passes(write, self.shape, error, self.together, len(rows) * len(self._lefts) * len(factors))

    def gather(
        self, rows: Indices, columns: Indices, center: Floats, multiplier: Floats, slots: Indices, out: Floats
    ) -> None:
        for span in spans(len(columns), max(COPIED_ENTRIES // self.shape[0], 1)):
            at = columns[span]
            block = (self._factors[self.left[at]] * self._factors[self.right[at]]).take(rows, axis=1)
            block *= (self.scale[at] * multiplier[span])[:, None]
            block -= (center[span] * multiplier[span])[:, None]
            out[slots[span], : len(rows)] = block

    def cross_products(
        self, rows: Indices, y: Floats, weights: Floats, labels: Indices
    ) -> dict[int, CrossProducts]:
        """Those of the different columns, which are then repeated."""
        _, first, places = np.unique(self._entries, return_index=True, return_inverse=True)
        parts = cross_products_by_blocks(
            lambda at: self.columns(at, first), len(first), rows, y, weights, labels
        )
        places = np.append(places, len(first))
        return {
            label: CrossProducts(
                part.weight, part.origin[places], part.offset[places], part.covariance[np.ix_(places, places)]
            )
            for label, part in parts.items()
        }

    def not_finite(self) -> Iterable[Cells | None]:
        return []

    def fingerprint(self, rows: Indices) -> NDArray[Any]:
        return np.asarray(self._factors[0, rows])

"""A dense matrix rounded to 16 bits, so that a pass reads a quarter as much. It only ever gives bounds."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.types import Floats, Indices
from .._core.matrix.quantized import ROUNDING, empty_panels, round_matrix, rounded_products
from .design import ApproximateProducts
from .moments import dense_moments
from .scaling import Scaling
from .storage.tiles import by_strips

_STEPS = 32_760  # from zero to the largest possible entry
_MOST_ENTRIES = 1 << 27  # which take 268 MB
_MOST_ROWS = 20_000  # the error grows with their root, while the gradients shrink with it


class QuantizedMatrix:
    """Of a sample's rows, with their weights. It is made on first use, and serves every fold of the sample.

    The columns that it rounds are centred, weighted and of unit length, so no entry passes one.
    """

    def __init__(self, rows: Indices, weights: Floats) -> None:
        self._rows, self._weights, self._lock = rows, weights, threading.RLock()
        self._moments: tuple[Floats, Floats] | None = None
        self._panels: NDArray[np.uint32] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return QuantizedMatrix, (self._rows, self._weights)

    def suits(self, matrix: NDArray[Any]) -> bool:
        n, is_readable = len(self._rows), matrix.dtype in (np.float64, np.float32) and matrix.flags.aligned
        return is_readable and n <= _MOST_ROWS and n * matrix.shape[1] <= _MOST_ENTRIES

    def moments(
        self, find: Callable[[Indices, Floats], tuple[Floats, Floats]], rows: Indices, weights: Floats
    ) -> tuple[Floats, Floats]:
        """`find` takes rows and their shares of the weight. Its answer for the whole sample is kept."""
        if not (np.array_equal(rows, self._rows) and np.array_equal(weights, self._weights)):
            return find(rows, weights / weights.sum())
        with self._lock:
            self._moments = self._moments or find(rows, weights / weights.sum())
            return self._moments

    def approximation(
        self, matrix: NDArray[Any], rows: Indices, scaling: Scaling, norm_weights: Floats
    ) -> ApproximateProducts:
        """Of the design that has some of the rows, with these shares."""
        n, root = len(self._rows), np.sqrt(self._weights / self._weights.sum())
        with self._lock:
            mean, variance = self.moments(partial(dense_moments, matrix), self._rows, self._weights)
            length = np.sqrt(np.maximum(variance, 0)) + 1e-15 * np.abs(mean) + 1e-140
            if self._panels is None:
                self._panels = _rounded(matrix, self._rows, root, mean, _STEPS / length)
            panels = self._panels
        at, multiplier = self._positions(rows), scaling.multiplier
        norm = np.append(0.0, length) * multiplier
        shift = np.append(1.0, mean - scaling.center[1:]) * multiplier
        products = partial(rounded_products, panels, at, 1 / root[at], norm / _STEPS, shift)
        norm = np.maximum(scaling.norm, norm * (np.sqrt(norm_weights) / root[at]).max())
        return ApproximateProducts(products, norm, 0.501 * np.sqrt(n) / _STEPS, 1.01 * ROUNDING)

    def _positions(self, rows: Indices) -> Indices:
        order = np.argsort(self._rows, kind="stable")
        return order[np.searchsorted(self._rows, rows, sorter=order)]


def _rounded(
    matrix: NDArray[Any], rows: Indices, root: Floats, center: Floats, scale: Floats
) -> NDArray[np.uint32]:
    panels = empty_panels(len(rows), len(center))

    def fill(strip: slice) -> None:
        out = panels[strip.start // 32 : -(-strip.stop // 32)]
        round_matrix(matrix[:, strip], rows, root, center[strip], scale[strip], out)

    by_strips(fill, len(rows), len(center))
    return panels

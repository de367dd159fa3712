"""A dense matrix rounded to 16 bits, so that a pass reads a quarter as much. It only ever gives bounds."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.sketch import ROUNDING, round_matrix, rounded_products
from .._types import Floats, Indices
from .base import Outline
from .moments import dense_moments
from .scaling import Scaling
from .tiles import Dense

_STEPS = 32_760  # from zero to the largest possible entry
_MOST_ENTRIES = 1 << 27  # which take 268 MB
_MOST_ROWS = 20_000  # the error grows with their root, while the pulls shrink with it


class Sketch:
    """Of a sample's rows, with their weights. It is made on first use, and serves every fold of the sample.

    The columns that it rounds are centred, weighted and of unit length, so no entry passes one.
    """

    def __init__(self, rows: Indices, weights: Floats) -> None:
        self._rows, self._weights, self._lock = rows, weights, threading.RLock()
        self._moments: tuple[Floats, Floats] | None = None
        self._panels: NDArray[np.uint32] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Sketch, (self._rows, self._weights)

    def suits(self, matrix: NDArray[Any]) -> bool:
        n, is_readable = len(self._rows), matrix.dtype in (np.float64, np.float32) and matrix.flags.aligned
        return is_readable and n <= _MOST_ROWS and n * matrix.shape[1] <= _MOST_ENTRIES

    def moments(self, matrix: Dense, rows: Indices, weights: Floats) -> tuple[Floats, Floats]:
        """Those of the whole sample are kept."""
        if not (np.array_equal(rows, self._rows) and np.array_equal(weights, self._weights)):
            return dense_moments(matrix, rows, weights / weights.sum())
        with self._lock:
            self._moments = self._moments or dense_moments(matrix, rows, weights / weights.sum())
            return self._moments

    def outline(self, matrix: NDArray[Any], rows: Indices, shares: Floats, scaling: Scaling) -> Outline:
        """Of the design that has some of the rows, with these shares."""
        n, root = len(self._rows), np.sqrt(self._weights / self._weights.sum())
        with self._lock:
            mean, variance = self.moments(matrix, self._rows, self._weights)
            length = np.sqrt(np.maximum(variance, 0)) + 1e-15 * np.abs(mean) + 1e-140
            if self._panels is None:
                self._panels = round_matrix(matrix, self._rows, root, mean, _STEPS / length)
            panels = self._panels
        order = np.argsort(self._rows, kind="stable")
        at = order[np.searchsorted(self._rows, rows, sorter=order)]
        multiplier, root = scaling.multiplier, root[at]
        unit = length * multiplier[1:] / _STEPS
        shift = np.append(1.0, mean - scaling.center[1:]) * multiplier

        def products(vectors: Floats) -> Floats:
            scaled = vectors / root
            sizes = np.maximum(np.abs(scaled).max(axis=1), 1e-300)
            scaled /= sizes[:, None]
            single = np.zeros((-(-len(vectors) // 4) * 4, n), dtype=np.float32)
            single[: len(vectors), at] = scaled * (np.abs(scaled) > 1e-30)  # no subnormal numbers
            fours = np.ascontiguousarray(single.reshape(-1, 4, n).swapaxes(1, 2))
            out = np.empty((len(vectors), len(shift)))
            out[:, 0] = 0
            rounded_products(panels, fours, sizes, unit, out[:, 1:])
            for row, total in zip(out, vectors.sum(axis=1), strict=True):
                row += total * shift
            return out

        stretch = float((np.sqrt(shares) / root).max())
        norm = np.maximum(scaling.norm, np.append(0.0, stretch * _STEPS * unit))
        return Outline(products, norm, 0.501 * np.sqrt(n) / _STEPS, 1.01 * ROUNDING)

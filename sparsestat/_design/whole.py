"""What the parts of one sample share, such as its folds."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from .._base.types import Floats, Indices

Shared = TypeVar("Shared")


class WholeSample:
    """The sample's rows and weights, and whatever has been worked out for them once."""

    def __init__(self, rows: Indices, weights: Floats) -> None:
        self.rows, self.weights = rows, weights
        self._lock = threading.RLock()
        self._known: dict[Hashable, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return WholeSample, (self.rows, self.weights)

    def once(self, name: Hashable, make: Callable[[], Shared]) -> Shared:
        with self._lock:
            if name not in self._known:
                self._known[name] = make()
            known: Shared = self._known[name]
            return known

    @property
    def norm_weights(self) -> Floats:
        return np.asarray(self.weights / self.weights.sum())

    def is_all(self, rows: Indices, weights: Floats) -> bool:
        return np.array_equal(rows, self.rows) and np.array_equal(weights, self.weights)

    def weights_by_row(self, n: int) -> Floats:
        """For each of the matrix's n rows, with zero for those that are not in the sample."""
        weights = np.zeros(n)
        weights[self.rows] = self.weights
        return weights

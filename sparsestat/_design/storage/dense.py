"""What the storages of dense columns share, and the design that reads them."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats, Indices
from ..._core.matrix.products import Passes
from ..._core.matrix.sources import Pool, Source
from ..design import EXACT_PASS, Design
from ..scaling import Scaling
from ..whole import WholeSample
from .base import MakeScaling, Storage, require_dense_room
from .tiles import COPIED_ENTRIES, spans

_CHEAP_PASS = 1 << 25  # entries


class DenseStorage(Storage):
    """One that `DenseDesign` can read."""

    is_dense = True
    together: ClassVar[int] = 64  # vectors that should share a pass; see `Passes`
    gathered_entries: ClassVar[int] = COPIED_ENTRIES  # that are worth copying at once

    @abstractmethod
    def centred_products(self, rows: Indices, center: Floats, vectors: Floats, out: Floats) -> None:
        """out = vectors @ (matrix[rows] - center), where `out` comes as zeros."""

    @abstractmethod
    def gather(
        self, rows: Indices, columns: Indices, center: Floats, multiplier: Floats, slots: Indices, out: Floats
    ) -> None:
        """out[slots[c]] = (matrix[rows, columns[c]] - center[c]) * multiplier[c]."""

    def gather_standardised(
        self, rows: Indices, scaling: Scaling, columns: Indices, slots: Indices, out: Floats
    ) -> None:
        """As `gather`, for columns that are numbered as in the scaling."""
        self.gather(rows, columns - 1, scaling.center[columns], scaling.multiplier[columns], slots, out)

    def design(self, rows: Indices, weights: Floats, scale: MakeScaling, whole: WholeSample) -> Design:
        return DenseDesign(self, rows, scale(*self.moments_of_part(rows, weights, whole)), whole)

    def moments_of_part(self, rows: Indices, weights: Floats, whole: WholeSample) -> tuple[Floats, Floats]:
        if whole.is_all(rows, weights):
            return self.whole_moments(whole)
        return self.moments(rows, weights / weights.sum())

    def source(self, rows: Indices, scaling: Scaling) -> Source:
        return Pool(partial(self.gather_standardised, rows, scaling), len(rows), scaling.multiplier)

    def passes(self, rows: Indices, norm_weights: Floats, center: Floats, length: Floats) -> Passes:
        return self._passes_by(partial(self.centred_products, rows, center), rows, length, EXACT_PASS)

    def _passes_by(
        self, products: Callable[[Floats, Floats], None], rows: Indices, length: Floats, error: float
    ) -> Passes:
        def write(vectors: Floats, out: Floats) -> None:
            out[:] = 0
            products(vectors.take(rows, axis=1), out[:, 1:])
            out[:, 1:] /= length

        # The products are held at once, and should take far less room than the matrix.
        together = min(self.together, max(len(rows) // 32, 8))
        return Passes(write, self.shape, error, together, len(rows) * self.shape[1])

    def columns(self, rows: Indices, columns: Indices) -> Floats:
        count = len(columns)
        require_dense_room(len(rows), count)
        block = np.empty((count, len(rows)))
        self.gather(rows, columns, np.zeros(count), np.ones(count), np.arange(count), block)
        return block.T

    def add_times(self, rows: Indices, columns: Indices, slopes: Floats, out: Floats) -> None:
        for span in self.row_spans(rows, max(COPIED_ENTRIES // len(columns), 8)):
            out[span] += self.columns(rows[span], columns) @ slopes

    def to_array(self) -> NDArray[Any]:
        return self.columns(np.arange(self.shape[0]), np.arange(self.shape[1]))


class DenseDesign(Design):
    is_dense = True

    def __init__(self, matrix: DenseStorage, rows: Indices, scaling: Scaling, whole: WholeSample) -> None:
        self._matrix, self._rows, self.scaling = matrix, rows, scaling
        self.source, self.pass_cost = matrix.source(rows, scaling), len(rows) * matrix.shape[1]
        self.has_cheap_passes = self.pass_cost <= _CHEAP_PASS and not matrix.is_distributed
        self.estimates = partial(matrix.estimates, whole, rows, scaling)

    def products(self, vectors: Floats) -> Floats:
        out = np.zeros((len(vectors), len(self.scaling.center)))
        out[:, 0] = vectors.sum(axis=1)
        self._matrix.centred_products(self._rows, self.scaling.center[1:], vectors, out[:, 1:])
        out *= self.scaling.multiplier
        return out

    def blocks(self, which: Indices) -> Iterator[tuple[slice, Floats]]:
        for span in spans(len(which), max(self._matrix.gathered_entries // len(self._rows), 64)):
            block = np.full((span.stop - span.start, len(self._rows)), self.scaling.multiplier[0])
            slots = np.flatnonzero(which[span])
            self._matrix.gather_standardised(self._rows, self.scaling, which[span][slots], slots, block)
            yield span, block

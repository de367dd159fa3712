"""A dense design."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._base.types import Floats, Indices
from .design import Design
from .scaling import Scaling
from .storage.base import DenseStorage
from .storage.tiles import spans
from .whole import WholeSample

_CHEAP_PASS = 1 << 25  # entries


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

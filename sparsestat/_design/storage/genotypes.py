"""Genotypes at two bits each, after any dense covariates. Even the working set stays packed."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats, Indices
from ..._core.base.memory import received
from ..._core.matrix.columns import Columns
from ..._core.matrix.products import Passes
from ..._core.matrix.sources import Source
from ..._core.matrix.two_bit import ROUNDING, TwoBitColumns
from ..cross_products import CrossProducts, cross_products_by_blocks
from ..scaling import Scaling
from ..two_bit import TwoBitMatrix
from .array import ArrayStorage
from .base import FINGERPRINT_CELLS, Cells
from .dense import DenseStorage


class GenotypeStorage(DenseStorage):
    """`tables` has the values of each variant's four codes. All the values are finite."""

    together = 12

    def __init__(self, calls: TwoBitMatrix, tables: Floats, covariates: Floats) -> None:
        self.calls, self.tables, self._covariates = calls, received(tables), received(covariates)
        self.n_covariates = covariates.shape[1]
        self.shape = calls.shape[0], self.n_covariates + calls.shape[1]

    def __reduce__(self) -> tuple[Any, ...]:
        return GenotypeStorage, (self.calls, self.tables, self._covariates)

    def source(self, rows: Indices, scaling: Scaling) -> Source:
        covariates = super().source(rows, scaling)

        def columns(which: Indices) -> Columns:
            packed = which[which > self.n_covariates]
            variants = packed - self.n_covariates - 1
            tables = (self.tables[variants] - scaling.center[packed, None]) * scaling.multiplier[packed, None]
            calls = self.calls.take(rows, variants).compact()
            dense = covariates.columns(which[which <= self.n_covariates])
            return TwoBitColumns(dense, calls.packed, calls.columns, tables)

        return Source(columns)

    def passes(self, rows: Indices, norm_weights: Floats, center: Floats, length: Floats) -> Passes:
        return self._passes_by(
            partial(self.centred_products, rows, center, kind=np.float32), rows, length, ROUNDING
        )

    def moments(self, rows: Indices, norm_weights: Floats) -> tuple[Floats, Floats]:
        shares = self.calls.take(rows).code_shares(norm_weights)
        # Sums are taken about the commonest value, so that a constant variant has a variance of exactly zero.
        origin = np.take_along_axis(self.tables, shares.argmax(axis=1)[:, None], axis=1)
        shift = (shares * (self.tables - origin)).sum(axis=1, keepdims=True)
        mean, variance = (origin + shift)[:, 0], (shares * (self.tables - origin - shift) ** 2).sum(axis=1)
        if self.n_covariates == 0:
            return mean, variance
        first, second = ArrayStorage(self._covariates).moments(rows, norm_weights)
        return np.append(first, mean), np.append(second, variance)

    def centred_products(
        self, rows: Indices, center: Floats, vectors: Floats, out: Floats, kind: type = float
    ) -> None:
        """The variants' products are rounded to that `kind` of number."""
        q = self.n_covariates
        if q:
            ArrayStorage(self._covariates).centred_products(rows, center[:q], vectors, out[:, :q])
        out[:, q:] = self.calls.take(rows).products(self.tables - center[q:, None], vectors, kind)

    def gather(
        self, rows: Indices, columns: Indices, center: Floats, multiplier: Floats, slots: Indices, out: Floats
    ) -> None:
        dense = columns < self.n_covariates
        if dense.any():
            covariates = ArrayStorage(self._covariates)
            covariates.gather(rows, columns[dense], center[dense], multiplier[dense], slots[dense], out)
        variants = columns[~dense] - self.n_covariates
        tables = (self.tables[variants] - center[~dense, None]) * multiplier[~dense, None]
        self.calls.take(rows, variants).gather(tables, slots[~dense], out)

    def cross_products(
        self, rows: Indices, y: Floats, weights: Floats, labels: Indices
    ) -> dict[int, CrossProducts]:
        decode = partial(self.columns, columns=np.arange(self.shape[1]))
        return cross_products_by_blocks(decode, self.shape[1], rows, y, weights, labels)

    def not_finite(self) -> Iterable[Cells | None]:
        return []

    def fingerprint(self, rows: Indices) -> NDArray[Any]:
        some = rows[np.linspace(0, len(rows) - 1, FINGERPRINT_CELLS // 16).astype(np.intp)]
        return self.columns(some, np.linspace(0, self.shape[1] - 1, 64).astype(np.intp))

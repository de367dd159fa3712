"""Observations without names: what one path is fitted to."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from .._base.types import Floats, Indices
from .._core.base.memory import received
from .design import Design
from .scaling import Scaling
from .storage.array import ArrayStorage
from .storage.base import Storage
from .storage.patterns import WORTH_MERGING, first_positions
from .whole import WholeSample


class Survival(NamedTuple):
    """What survival data has for each row beside its event."""

    stop: Floats
    strata: Indices
    start: Floats | None = None  # if rows are at risk only after some time

    def take(self, positions: Indices) -> "Survival":
        start = None if self.start is None else self.start[positions]
        return Survival(self.stop[positions], self.strata[positions], start)


class Copies(NamedTuple):
    """Where each row comes from, if they are several imputations of one table. All its copies go with it."""

    n_tables: int
    table: Indices
    row: Indices

    def take(self, positions: Indices) -> "Copies":
        return Copies(self.n_tables, self.table[positions], self.row[positions])


@dataclass(frozen=True)
class Sample:
    """Distinct `rows` of a matrix, each with its response, positive weight and offset."""

    matrix: Storage
    rows: Indices
    y: Floats
    weights: Floats
    offset: Floats
    survival: Survival | None = None
    weight_scale: float = 1.0  # takes `weights` back to the user's
    inherited: WholeSample | None = None  # from the sample that this one is part of
    clusters: Indices | None = None  # a number for each row; rows that share one are not independent
    is_shift_free: bool = False  # whether the model absorbs any constant, so that columns are always centred
    copies: Copies | None = None
    crossed_clusters: Indices | None = None  # a second way in which rows belong together
    absorbed: Indices | None = None  # each row's level of each factor whose effects were projected out
    absorbed_share: float = 0.0  # of the rows' degrees of freedom, which those effects take

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, tuple(getattr(self, field.name) for field in fields(self))

    def take(self, positions: Indices) -> "Sample":
        def taken(values: Indices | None) -> Indices | None:
            return None if values is None else values[positions]

        return replace(
            self,
            rows=self.rows[positions],
            y=self.y[positions],
            weights=self.weights[positions],
            offset=self.offset[positions],
            survival=self.survival and self.survival.take(positions),
            inherited=self._whole if self.weights.all() else None,
            clusters=taken(self.clusters),
            copies=self.copies and self.copies.take(positions),
            crossed_clusters=taken(self.crossed_clusters),
            absorbed=taken(self.absorbed),
        )

    def tables(self) -> list["Sample"]:
        """Each of several imputations by itself, or else this one."""
        if self.copies is None:
            return [self]
        parts = (self.take(np.flatnonzero(self.copies.table == k)) for k in range(self.n_tables))
        return [replace(part, copies=None, inherited=None) for part in parts]

    def merged(self) -> "Sample":
        """With equal rows as one, of their total weight, if that leaves far fewer.

        No weighted mean over the rows changes. Efron's ties count rows, so survival data stays as it is.
        """
        labels = self.matrix.row_labels() if self.survival is None else None
        if labels is None:
            return self
        labels = labels[self.rows]
        for vector in (*self.y.reshape(self.n, -1).T, self.offset):
            codes, values = pd.factorize(vector)
            labels = pd.factorize(labels * len(values) + codes)[0]
        first = first_positions(labels)
        if len(first) > WORTH_MERGING * self.n:
            return self
        return replace(
            self.take(first), weights=np.bincount(labels, self.weights).astype(float), inherited=None
        )

    def on(self, columns: Floats) -> "Sample":
        """The same observations, with these columns for the matrix."""
        return self.on_matrix(ArrayStorage(columns))

    def on_matrix(self, matrix: Storage) -> "Sample":
        return replace(self, matrix=matrix, rows=np.arange(self.n), inherited=None)

    def responses(self) -> list["Sample"]:
        """One sample for each column of a matrix y, or else this one."""
        return [replace(self, y=y) for y in np.ascontiguousarray(self.y.reshape(self.n, -1).T)]

    @cached_property
    def _whole(self) -> WholeSample:
        return self.inherited or WholeSample(self.rows, self.weights)

    @property
    def n(self) -> int:
        return len(self.rows)

    @property
    def n_tables(self) -> int:
        return 1 if self.copies is None else self.copies.n_tables

    @property
    def n_obs(self) -> int:
        """The rows of one table. Statistics count these, and arithmetic all `n`."""
        return self.n // self.n_tables

    @property
    def n_absorbed(self) -> int:
        """The degrees of freedom that the absorbed effects take, beside the intercept's."""
        return round(self.absorbed_share * self.n)

    def clusterings(self) -> list[tuple[int, Indices]]:
        """Each with the sign of its variance: two ways add up, less the cells that they share."""
        first, second = self.clusters, self.crossed_clusters
        if first is None or second is None:
            return [] if first is None else [(1, first)]
        return [(1, first), (1, second), (-1, first * (second.max() + 1) + second)]

    @property
    def n_clusters(self) -> int | None:
        """Of the way that has fewer. A row that is alone in an absorbed level does not count."""
        is_seen = np.ones(self.n, dtype=bool)
        for levels in () if self.absorbed is None else self.absorbed.T:
            is_seen &= np.bincount(levels)[levels] > 1
        return min((len(pd.unique(labels[is_seen])) for _, labels in self.clusterings()[:2]), default=None)

    @property
    def p(self) -> int:
        return int(self.matrix.shape[1])

    @property
    def total_weight(self) -> float:
        """The sum of the user's weights in one table."""
        return self.weight_scale * float(self.weights.sum()) / self.n_tables

    @property
    def norm_weights(self) -> Floats:
        """The weights, scaled to sum to one."""
        norm_weights: Floats = self.weights / self.weights.sum()
        return norm_weights

    def times_root_weights(self, values: Floats) -> Floats:
        """Each row's values, times the square root of the user's weight."""
        return np.asarray((values.T * np.sqrt(self.weight_scale * self.weights)).T)

    def design(self, intercept: bool, standardize: bool) -> Design:
        def scale(mean: Floats, variance: Floats) -> Scaling:
            return Scaling.from_moments(mean, variance, intercept, standardize, self.is_shift_free)

        return self.matrix.design(self.rows, self.weights, scale, self._whole)

    def columns(self, which: Indices) -> Floats:
        """A dense copy of those of the user's columns."""
        return self.matrix.columns(self.rows, which)


def cluster_totals(values: Floats, clusters: Indices) -> Floats:
    """The sums of each row of `values` over each cluster's observations."""
    codes = pd.factorize(clusters)[0]
    return np.asarray(values @ csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes))))


def _received(*parts: Any) -> Sample:
    return Sample(*map(received, parts))


def dense_columns(coefs: "csr_array[np.float64]", columns: Indices) -> Floats:
    """In column-major order. The `columns` include all that have an entry."""
    place = np.empty(coefs.shape[1], dtype=np.intp)
    place[columns] = np.arange(len(columns))
    dense = np.zeros((coefs.shape[0], len(columns)), order="F")
    dense[np.repeat(np.arange(coefs.shape[0]), np.diff(coefs.indptr)), place[coefs.indices]] = coefs.data
    return dense


def sparse_rows(columns: Indices, rows: Floats, p: int) -> "csr_array[np.float64]":
    """Among p columns, from rows that cover the ascending `columns`."""
    if rows.all():  # as for ridge
        starts = np.arange(len(rows) + 1) * len(columns)
        return csr_array((rows.ravel(), np.tile(columns, len(rows)), starts), shape=(len(rows), p))
    at = np.flatnonzero(rows != 0)
    starts = np.searchsorted(at, np.arange(len(rows) + 1) * len(columns))
    return csr_array((rows.take(at), columns[at % len(columns)], starts), shape=(len(rows), p))


def linear_predictor(matrix: Storage, rows: Indices, coefs: "csr_array[np.float64]") -> Floats:
    """[1, matrix[rows]] @ coefs.T, reading only the columns that some model uses."""
    is_used = np.zeros(coefs.shape[1], dtype=bool)
    is_used[0] = is_used[coefs.indices] = True
    used = np.flatnonzero(is_used)
    dense = dense_columns(coefs, used).T
    out = np.tile(dense[0], (len(rows), 1))
    if len(rows) and len(used) > 1:
        matrix.add_times(rows, used[1:] - 1, dense[1:], out)
    return out

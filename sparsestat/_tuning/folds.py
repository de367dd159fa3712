"""Splits of the rows, and how they are drawn at random."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .._base.types import Floats, Indices
from .._design.sample import Sample
from .._model.path import Stop

DEFAULT_FOLDS = 10
_MANY_STRATA, _SMALL_STRATUM = 10, 20  # from so many, of at most so many rows on average, they are kept whole


@dataclass(frozen=True)
class Folds:
    """Positions in the sample. Without `trains`, each training set is its test set's complement."""

    tests: list[Indices]
    trains: list[Indices] | None
    labels: NDArray[Any]
    lacking: Mapping[int, Stop] = field(default_factory=dict)  # the folds that train without some outcome

    def train(self, k: int) -> Indices:
        if self.trains is not None:
            return self.trains[k]
        is_trained = np.ones(len(self.labels), dtype=bool)
        is_trained[self.tests[k]] = False
        return is_trained.nonzero()[0]

    def repeated(self, n_tables: int) -> "Folds":
        """For so many copies of these rows, one after another."""
        if n_tables == 1:
            return self
        starts = len(self.labels) * np.arange(n_tables)

        def with_copies(parts: list[Indices]) -> list[Indices]:
            return [np.add.outer(starts, rows).ravel() for rows in parts]

        return Folds(
            with_copies(self.tests), self.trains and with_copies(self.trains), np.tile(self.labels, n_tables)
        )

    def among(self, rows: Indices) -> Any:
        """As `fit` takes them, for these ascending rows alone. It is empty if they leave no split."""
        if self.trains is None:
            return self.labels[rows].tolist() if len(pd.unique(self.labels[rows])) > 1 else []
        pairs = [
            [np.flatnonzero(np.isin(rows, side)) for side in pair]
            for pair in zip(self.trains, self.tests, strict=True)
        ]
        return [(train, test) for train, test in pairs if len(train) > 1 and len(test)]

    def name(self, k: int) -> str:
        if self.trains is not None:
            return f"split {k}"
        return f"fold {self.labels[self.tests[k][:1]].tolist()[0]!r}"


def units_of(sample: Sample) -> Indices | None:
    """Numbers the sets of rows that a random split keeps whole: clusters, copies and small strata."""
    together = sample.copies.row if sample.copies and sample.clusters is None else sample.clusters
    sets = [] if together is None else [pd.factorize(together)[0]]
    # The rows of a level sum to zero once its effect is absorbed, so each gives the others away.
    shared = [] if sample.absorbed is None else [max(sample.absorbed.T, key=np.max)]
    for labels in shared if sample.survival is None else [sample.survival.strata]:
        strata, distinct = pd.factorize(labels)
        if len(distinct) >= _MANY_STRATA and sample.n_obs <= _SMALL_STRATUM * len(distinct):
            sets.append(strata)
    if len(sets) < 2:
        return sets[0] if sets else None
    links = coo_array((np.ones(sample.n), (sets[0], sample.n + sets[1])), shape=(2 * sample.n, 2 * sample.n))
    joined = pd.factorize(connected_components(links, directed=False)[1][sets[0]])[0]
    return joined if joined.max() + 1 >= _MANY_STRATA else sets[0]


def split_rows(
    count: int, n: int, seed: int, strata: Floats | None = None, units: Indices | None = None
) -> Folds:
    """Random folds of n rows, which share out each stratum evenly and keep each of the `units` whole."""
    if units is None:
        return require_training_rows(from_labels(random_labels(count, n, strata, seed)))
    sizes = np.bincount(units)
    if len(sizes) < 2:
        raise ValueError(
            "There are too few clusters to split them; choose with select='bic', or drop cluster."
        )
    typical = None if strata is None else np.bincount(units, strata) / sizes
    return require_training_rows(from_labels(random_labels(count, len(sizes), typical, seed)[units]))


def require_training_rows(folds: Folds) -> Folds:
    n = len(folds.labels)
    smallest = n - max(map(len, folds.tests)) if folds.trains is None else min(map(len, folds.trains))
    if smallest < 2:
        raise ValueError(
            f"With {n} rows, these folds leave only {smallest} to train on, and a fit needs 2. "
            "Use other folds. To fit without any, pass lam= or select=None."
        )
    return folds


def random_labels(count: int, n: int, strata: Floats | None, seed: int) -> Indices:
    places = np.random.default_rng(seed).permutation(n)
    if strata is not None:  # deal out one stratum after another
        places[np.lexsort((places, strata))] = np.arange(n)
    return places % count


def from_labels(labels: NDArray[Any]) -> Folds:
    codes, distinct = pd.factorize(labels)
    order = np.argsort(codes, kind="stable")
    ends = codes[order].searchsorted(np.arange(len(distinct) + 1)).tolist()
    return Folds([order[start:end] for start, end in pairwise(ends)], None, labels)

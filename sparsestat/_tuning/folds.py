"""Splits of the rows for cross-validation."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .._base.messages import warn
from .._base.types import Floats, Indices
from .._design.sample import Sample
from .._families.base import Family
from .._input.dataset import Dataset
from .._input.inputs import require_same_order
from .._input.labels import as_labels
from .._model.model import Model
from .._model.path import Stop
from .._path.datafit import suits_parts

DEFAULT_FOLDS = 10
# A table is too coarse to cross-validate if it has at most this many rows, which stand for this many each.
_FEW_ROWS, _MANY_EACH = 500, 5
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


def independent_folds(tests: Sequence[Indices]) -> float:
    """The number of folds, less those that only test the same rows again."""
    rows = np.concatenate(tests)
    return len(tests) * np.count_nonzero(np.bincount(rows)) / len(rows)


def weighted_mean(errors: Floats, weights: Floats) -> Floats:
    """Over the first axis."""
    return np.asarray(np.einsum("i,i...->...", weights / weights.sum(), errors))


def standard_error(errors: Floats, weights: Floats, count: float, independent: float) -> Floats:
    """Of the weighted mean of each column of `count` errors, which are worth `independent` separate ones."""
    with np.errstate(over="ignore", invalid="ignore"):  # a Poisson mean can overflow on held-out rows
        deviations = errors - weighted_mean(errors, weights)
        variance = weighted_mean(deviations**2, weights) * count / (count - 1 or np.nan)
    return np.asarray(np.sqrt(variance / independent))


def split_dataset(folds: Any, dataset: Dataset, family: Family, seed: int) -> Folds:
    """The user's `folds`, on the rows of one table. Random ones respect its outcomes and its clusters."""
    first, m = dataset.tables()[0], dataset.inputs.n_tables
    sample, used, n_given = first.sample, first.positions[first.counted], len(dataset.gaps.rows) // m
    require_same_order(folds, "folds", dataset.index if m == 1 else dataset.inputs.first_table.index)
    strata = family.strata(sample.y)
    labels = strata if family.has_outputs_by_class else sample.y
    made = split_given_rows(folds, used, n_given, seed, labels, strata, units_of(sample))
    _warn_if_clusters_are_split(made, sample.clusters)
    return made


def make_folds(folds: Any, dataset: Dataset, model: Model, measure: str) -> Folds:
    """For choosing a model by that measure."""
    made = split_dataset(folds, dataset, model.family, model.seed).repeated(dataset.inputs.n_tables)
    if model.family.strata(dataset.complete.y) is None:
        return made
    made = replace(made, lacking=_lacking_an_outcome(made, dataset, model))
    _require_comparable(made, dataset, model, measure)
    if isinstance(folds, numbers.Integral):
        _warn_if_coarse(dataset.sample, model)
    return made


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


def _warn_if_clusters_are_split(folds: Folds, clusters: Indices | None) -> None:
    if clusters is None:
        return
    if any(np.isin(clusters[test], clusters[folds.train(k)]).any() for k, test in enumerate(folds.tests)):
        warn(
            "The given folds put rows of one cluster on both sides, so cross-validation will tend to "
            "select too much. Give folds a count, and it keeps each cluster whole."
        )


def report_unscored(folds: Folds, unscored: Mapping[int, Stop], names: Sequence[str]) -> None:
    """Warn of the folds that have no finite solution, or raise if there is no other."""
    first, left = min(unscored), len(folds.tests) - len(unscored)
    stop = unscored[first].explained(names)
    cause = f"In the training rows of {folds.name(first)}, {stop.reason}. {stop.remedy}"
    if left == 0:
        raise ValueError(f"No fold can be scored. {cause} Or choose without folds, by select='bic'.")
    warn(f"Cross-validation used {left} of the {len(folds.tests)} folds. {cause}")


def _warn_if_coarse(sample: Sample, model: Model) -> None:
    observations = model.family.observations(sample)
    is_table = sample.n_obs <= _FEW_ROWS and observations >= _MANY_EACH * sample.n_obs
    if is_table and not model.family.has_fractional_counts(sample):
        warn(
            f"These {sample.n_obs:,} rows stand for {observations:,.0f} observations, but a fold holds out "
            "whole rows, so cross-validation is noisy and tends to shrink too much. Use select='bic' or "
            "'aic', or give each observation its own row."
        )


def foreseen_labels(folds: Any, sample: Sample, model: Model) -> Indices | None:
    """Each row's position among `make_folds`' tests, if `folds` is a count that suits cross-products."""
    if not (isinstance(folds, int) and 2 <= folds <= sample.n and suits_parts(sample, model, folds)):
        return None
    if sample.copies is not None:
        return None
    units = units_of(sample)
    labels = _random_labels(folds, sample.n if units is None else units.max() + 1, None, model.seed)
    return pd.factorize(labels if units is None else labels[units])[0]


def split_rows(
    count: int, n: int, seed: int, strata: Floats | None = None, units: Indices | None = None
) -> Folds:
    """Random folds of n rows, which share out each stratum evenly and keep each of the `units` whole."""
    if units is None:
        return _require_training_rows(_from_labels(_random_labels(count, n, strata, seed)))
    sizes = np.bincount(units)
    if len(sizes) < 2:
        raise ValueError(
            "There are too few clusters to split them; choose with select='bic', or drop cluster."
        )
    typical = None if strata is None else np.bincount(units, strata) / sizes
    return _require_training_rows(_from_labels(_random_labels(count, len(sizes), typical, seed)[units]))


def split_given_rows(
    folds: Any,
    used: Indices,
    n_given: int,
    seed: int,
    y: Floats | None = None,
    strata: Floats | None = None,
    units: Indices | None = None,
) -> Folds:
    """The user's `folds`, which refer to the rows as given, as positions among those that are `used`."""
    if isinstance(folds, numbers.Integral) and not isinstance(folds, bool):
        return split_rows(_possible_count(int(folds), len(used)), len(used), seed, strata, units)
    if isinstance(folds, str) or not (hasattr(folds, "split") or np.iterable(folds)):
        raise TypeError(
            "folds must be a count, a vector of labels, a list of (train, test) pairs or a scikit-learn "
            f"splitter; got {folds!r}."
        )
    if hasattr(folds, "split"):
        if np.shape(getattr(folds, "test_fold", ())) == used.shape:  # a PredefinedSplit of `Fit.folds`
            used, n_given = np.arange(len(used)), len(used)
        return _require_training_rows(_from_pairs(_pairs_of(folds, used, n_given, y), used, n_given))
    items = folds if hasattr(folds, "shape") else list(folds)
    if isinstance(items, list) and any(np.iterable(item) and not isinstance(item, str) for item in items):
        return _require_training_rows(_from_pairs([items] if _is_pair(items) else items, used, n_given))
    made = _from_labels(_labels_of_rows_used(as_labels(items), used, n_given))
    if len(made.tests) < 2:
        raise ValueError(
            "folds must give at least 2 folds; it gives 1. For one validation set, pass [(train, test)]."
        )
    return _require_training_rows(made)


def _require_training_rows(folds: Folds) -> Folds:
    n = len(folds.labels)
    smallest = n - max(map(len, folds.tests)) if folds.trains is None else min(map(len, folds.trains))
    if smallest < 2:
        raise ValueError(
            f"With {n} rows, these folds leave only {smallest} to train on, and a fit needs 2. "
            "Use other folds, or pass lam= or select=None."
        )
    return folds


def _lacking_an_outcome(folds: Folds, dataset: Dataset, model: Model) -> dict[int, Stop]:
    y, classes, lacking = dataset.sample.y, dataset.response.classes, {}
    for k in range(len(folds.tests)):
        trained = y[folds.train(k)]
        if model.family.rarest(trained) > 0:
            continue
        scarce, remedy = model.family.wording.scarce, "Spread those over the folds"
        if classes is not None and not dataset.response.is_ordered:
            absent = int(np.argmin(trained.any(axis=0)) if y.ndim > 1 else trained[0] == 0)
            scarce = f"rows of the class {classes[absent]!r}"
            remedy += ", or merge so rare a class with another" if y.ndim > 1 else ""
        lacking[k] = Stop(f"there are no {scarce}", f"{remedy}.")
    return lacking


def _require_comparable(folds: Folds, dataset: Dataset, model: Model, measure: str) -> None:
    """A measure that ranks the held-out rows needs some pair of them to compare."""
    sample, family, obstacle = dataset.sample, model.family, model.family.measure(measure).obstacle
    for test in folds.tests:
        if needed := obstacle and obstacle(sample.take(test)):
            raise ValueError(
                f"measure={measure!r} needs {needed} in every fold, but there are {family.rarest(sample.y)} "
                f"{family.wording.scarce} and {len(folds.tests)} folds. Use fewer folds, or "
                "measure='deviance'."
            )


def _possible_count(count: int, n: int) -> int:
    if count < 2:
        raise ValueError(f"folds must be between 2 and the number of rows, {n:,}; got {count}.")
    if count > n and count != DEFAULT_FOLDS:
        warn(f"folds={count} is more than the {n:,} rows, so each row is a fold of its own.")
    return min(count, n)


def _random_labels(count: int, n: int, strata: Floats | None, seed: int) -> Indices:
    places = np.random.default_rng(seed).permutation(n)
    if strata is not None:  # deal out one stratum after another
        places[np.lexsort((places, strata))] = np.arange(n)
    return places % count


def _labels_of_rows_used(labels: NDArray[Any], used: Indices, n_given: int) -> NDArray[Any]:
    """Labels cover either the data's rows or, like `Fit.folds`, the rows used."""
    if labels.shape != used.shape:
        if labels.shape != (n_given,):
            raise ValueError(
                f"folds must have one label for each of the {n_given:,} rows; its shape is {labels.shape}."
            )
        labels = labels[used]
    if pd.isna(labels).any():
        raise ValueError("folds has a missing label; give every row a fold.")
    return labels


def _from_labels(labels: NDArray[Any]) -> Folds:
    codes, distinct = pd.factorize(labels)
    order = np.argsort(codes, kind="stable")
    ends = codes[order].searchsorted(np.arange(len(distinct) + 1)).tolist()
    return Folds([order[start:end] for start, end in pairwise(ends)], None, labels)


def _is_pair(items: list[Any]) -> bool:
    """Whether they are one split's training and test rows, and not two splits."""
    return len(items) == 2 and all(np.iterable(rows) and all(map(np.isscalar, rows)) for rows in items)


def _pairs_of(splitter: Any, used: Indices, n_given: int, y: Floats | None) -> list[Any]:
    if y is not None and len(used) < n_given:  # a row that is left out borrows the next one's outcome
        y = y[np.minimum(np.searchsorted(used, np.arange(n_given)), len(used) - 1)]
    try:
        return list(splitter.split(np.zeros((n_given, 1)), y))
    except ValueError as error:
        raise ValueError(
            f"folds={splitter!r} cannot split the rows ({error}); pass fold labels, or the list that its "
            "split() gives."
        ) from error


def _from_pairs(pairs: list[Any], used: Indices, n_given: int) -> Folds:
    """A row's label is the last split that tests it, or -1 if none does."""
    place, labels = np.full(n_given, -1), np.full(len(used), -1)
    place[used] = np.arange(len(used))
    trains: list[Indices] = []
    tests: list[Indices] = []
    for k, pair in enumerate(pairs):
        try:
            train, test = (place[np.asarray(rows)] if len(rows) else place[:0] for rows in pair)
        except (IndexError, TypeError, ValueError) as error:
            raise ValueError(
                f"Split {k} of folds must be a pair of vectors of positions among the {n_given:,} rows "
                f"({error})."
            ) from error
        if len(test) and (test < 0).all():  # it tests only rows that were left out
            continue
        train, test = np.sort(train[train >= 0]), np.sort(test[test >= 0])
        if len(test) == 0 or len(np.union1d(train, test)) < len(train) + len(test):
            raise ValueError(
                f"Split {k} of folds repeats a row or tests none; give it distinct rows for each part."
            )
        labels[test] = len(tests)
        trains.append(train)
        tests.append(test)
    if not tests:
        raise ValueError("folds has no split that tests a complete row with weight; give other rows to test.")
    return Folds(tests, trains, labels)

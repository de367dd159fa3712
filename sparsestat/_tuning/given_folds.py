"""Reads the argument `folds`: a count, labels, pairs of rows or a splitter."""

import numbers
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._base.messages import warn
from .._base.types import Floats, Indices
from .._input.labels import as_labels
from .folds import DEFAULT_FOLDS, Folds, from_labels, require_training_rows, split_rows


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
        return require_training_rows(_from_pairs(_pairs_of(folds, used, n_given, y), used, n_given))
    items = folds if hasattr(folds, "shape") else list(folds)
    if isinstance(items, list) and any(np.iterable(item) and not isinstance(item, str) for item in items):
        return require_training_rows(_from_pairs([items] if _is_pair(items) else items, used, n_given))
    made = from_labels(_labels_of_rows_used(as_labels(items), used, n_given))
    if len(made.tests) < 2:
        raise ValueError(
            "folds must give at least 2 folds; it gives 1. For one validation set, pass [(train, test)]."
        )
    return require_training_rows(made)


def _possible_count(count: int, n: int) -> int:
    if count < 2:
        raise ValueError(f"folds must be between 2 and the number of rows, {n:,}; got {count}.")
    if count > n and count != DEFAULT_FOLDS:
        warn(f"folds={count} is more than the {n:,} rows, so each row is a fold of its own.")
    return min(count, n)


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

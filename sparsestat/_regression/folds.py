"""Splits of the rows for cross-validation."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._design.sample import Sample
from .._input.problem import Problem, require_same_order
from .._messages import counted
from .._types import Floats, Indices
from .likelihoods import Cox, Multinomial
from .model import Model
from .smooth import suits_parts

DEFAULT_FOLDS = 10


@dataclass(frozen=True)
class Folds:
    """Positions in the sample. Without `trains`, each training set is its test set's complement."""

    tests: list[Indices]
    trains: list[Indices] | None
    labels: NDArray[Any]

    def train(self, k: int) -> Indices:
        if self.trains is not None:
            return self.trains[k]
        return np.delete(np.arange(len(self.labels)), self.tests[k])


@dataclass(frozen=True)
class Splits:
    """Pairs of training and test rows, as positions in the data and so before any row is left out."""

    pairs: list[tuple[Any, Any]]

    def __repr__(self) -> str:
        return f"<{counted(len(self.pairs), 'split')}>"

    def split(self, X: Any, y: Any) -> list[tuple[Any, Any]]:
        """As a scikit-learn splitter does."""
        return self.pairs

    def among(self, used: Indices, n: int) -> "Splits":
        """As positions among the rows used. A split that tests none of those has nothing to say."""
        place = np.full(n, -1)
        place[used] = np.arange(len(used))
        try:
            moved = [(place[np.asarray(train)], place[np.asarray(test)]) for train, test in self.pairs]
        except (IndexError, TypeError, ValueError) as error:
            raise ValueError(
                f"Each split must be a pair of vectors of positions among the {n:,} rows ({error})."
            ) from error
        return Splits([(train[train >= 0], test[test >= 0]) for train, test in moved if (test >= 0).any()])


def make_folds(folds: Any, problem: Problem, model: Model, measure: str) -> Folds:
    y, strata = problem.sample.y, model.family.strata(problem.sample.y)
    if isinstance(folds, Splits):
        folds = folds.among(problem.positions[problem.counted], len(problem.gaps.rows))
    elif np.ndim(folds) > 0:
        require_same_order(folds, "folds", problem.index)
        folds = _labels_of_rows_used(np.array(folds), problem)
    made = split_rows(
        folds, len(y), model.seed, strata if isinstance(model.family, Multinomial) else y, strata
    )
    if strata is not None:
        _require_every_outcome(made, problem, model, measure)
    return made


def foreseen_labels(folds: Any, sample: Sample, model: Model) -> Indices | None:
    """Each row's position among `make_folds`' tests, if `folds` is a count that suits cross-products."""
    if not (type(folds) is int and 2 <= folds <= sample.n and suits_parts(sample, model, folds)):
        return None
    return pd.factorize(_random_labels(folds, sample.n, None, model.seed))[0]


def split_rows(folds: Any, n: int, seed: int, y: Floats | None = None, strata: Floats | None = None) -> Folds:
    if isinstance(folds, str | bool) or (np.ndim(folds) == 0 and not _is_count_or_splitter(folds)):
        raise TypeError(
            f"folds must be a count, a vector of labels or a scikit-learn splitter; got {folds!r}."
        )
    if hasattr(folds, "split"):
        made = _from_splitter(folds, n, y)
    elif isinstance(folds, numbers.Integral):
        made = _from_labels(_random_labels(int(folds), n, strata, seed))
    else:
        made = _from_labels(_given_labels(np.array(folds), n))
    if len(made.tests) < 2:
        raise ValueError(f"folds must give at least 2 folds; it gives {len(made.tests)}.")
    smallest = n - max(map(len, made.tests)) if made.trains is None else min(map(len, made.trains))
    if smallest < 2:
        raise ValueError(
            f"With {n} rows, these folds leave only {smallest} to train on, and a fit needs 2. "
            "Use other folds, or pass lam= or select=None."
        )
    return made


def _require_every_outcome(folds: Folds, problem: Problem, model: Model, measure: str) -> None:
    sample, family = problem.sample, model.family
    y, rarest = sample.y, family.rarest(sample.y)
    scarce = {"poisson": "rows with a positive count", "cox": "events"}.get(
        family.name, "rows of the rarer class"
    )
    for k, test in enumerate(folds.tests):
        if family.rarest(y[folds.train(k)]) == 0:
            if isinstance(family, Multinomial) and problem.response.classes:
                absent = int(np.argmin(y[folds.train(k)].any(axis=0)))
                scarce, rarest = (
                    f"rows of the class {problem.response.classes[absent]!r}",
                    int(y[:, absent].sum()),
                )
            raise ValueError(
                f"One fold holds all the {scarce} ({rarest}), so its training set has none. "
                "Spread them over two folds or more, or choose lambda with select='bic' or lam=."
                + " A class that rare can also be merged with another."
                * isinstance(family, Multinomial)
            )
        if measure == "auc" and family.rarest(y[test]) == 0:
            raise ValueError(
                f"measure='auc' needs both classes in every fold, but there are {rarest} {scarce} and "
                f"{len(folds.tests)} folds, and one has a single class. Use fewer folds, or another measure."
            )
        if measure == "concordance" and np.isnan(
            Cox.partial_likelihood(sample.take(test)).concordance(np.zeros(len(test)))
        ):
            raise ValueError(
                "measure='concordance' needs, in every fold, an event and a later time in the same stratum; "
                f"there are {rarest} events and {len(folds.tests)} folds. Use fewer folds, or 'deviance'."
            )


def _is_count_or_splitter(folds: Any) -> bool:
    return isinstance(folds, numbers.Integral) or hasattr(folds, "split")


def _random_labels(count: int, n: int, strata: Floats | None, seed: int) -> Indices:
    if count == DEFAULT_FOLDS:
        count = min(count, n)  # the default has to work on any data
    if not 2 <= count <= n:
        raise ValueError(f"folds must be between 2 and the number of rows, {n:,}; got {count}.")
    places = np.random.default_rng(seed).permutation(n)
    if strata is not None:  # deal out one stratum after another
        places[np.lexsort((places, strata))] = np.arange(n)
    return places % count


def _labels_of_rows_used(labels: NDArray[Any], problem: Problem) -> NDArray[Any]:
    """Labels cover either the data's rows or, like `Fit.folds`, the rows used."""
    used = problem.positions[problem.counted]
    if labels.shape == used.shape:
        return labels
    _require_one_each(labels, len(problem.gaps.rows))
    return labels[used]


def _require_one_each(labels: NDArray[Any], n: int) -> None:
    if labels.shape != (n,):
        raise ValueError(
            f"folds must have one label for each of the {n:,} rows; its shape is {labels.shape}."
        )


def _given_labels(labels: NDArray[Any], n: int) -> NDArray[Any]:
    _require_one_each(labels, n)
    if pd.isna(labels).any():
        raise ValueError("folds has a missing label; give every row a fold.")
    return labels


def _from_labels(labels: NDArray[Any]) -> Folds:
    codes, distinct = pd.factorize(labels)
    order = np.argsort(codes, kind="stable")
    return Folds(np.split(order, np.searchsorted(codes[order], np.arange(1, len(distinct)))), None, labels)


def _from_splitter(splitter: Any, n: int, y: Floats | None) -> Folds:
    """A row's label is the last split that tests it, or -1 if none does."""
    everything, labels = np.arange(n), np.full(n, -1)
    trains, tests = [], []
    try:
        splits = list(splitter.split(np.zeros((n, 1)), y))
    except ValueError as error:
        raise ValueError(f"folds={splitter!r} cannot split the rows ({error}); pass fold labels.") from error
    for k, (train, test) in enumerate(splits):
        trains.append(np.sort(everything[train]))
        tests.append(np.sort(everything[test]))
        labels[test] = k
        if len(tests[k]) == 0 or len(np.union1d(trains[k], tests[k])) < len(trains[k]) + len(tests[k]):
            raise ValueError(
                f"Split {k} of folds={splitter!r} repeats a row or tests none; use another splitter."
            )
    return Folds(tests, trains, labels)

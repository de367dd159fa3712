"""The folds of a dataset, which must suit its outcomes, its clusters and the measure."""

import numbers
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._base.messages import warn
from .._base.types import Indices
from .._design.sample import Sample
from .._families.base import Family
from .._input.dataset import Dataset
from .._input.inputs import require_same_order
from .._model.model import Model
from .._model.path import Stop
from .._path.datafit import suits_parts
from .folds import Folds, random_labels, units_of
from .given_folds import split_given_rows

# A table is too coarse to cross-validate if it has at most this many rows, which stand for this many each.
_FEW_ROWS, _MANY_EACH = 500, 5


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


def foreseen_labels(folds: Any, sample: Sample, model: Model) -> Indices | None:
    """Each row's position among `make_folds`' tests, if `folds` is a count that suits cross-products."""
    if not (isinstance(folds, int) and 2 <= folds <= sample.n and suits_parts(sample, model, folds)):
        return None
    if sample.copies is not None:
        return None
    units = units_of(sample)
    labels = random_labels(folds, sample.n if units is None else units.max() + 1, None, model.seed)
    return pd.factorize(labels if units is None else labels[units])[0]


def _warn_if_clusters_are_split(folds: Folds, clusters: Indices | None) -> None:
    if clusters is None:
        return
    if any(np.isin(clusters[test], clusters[folds.train(k)]).any() for k, test in enumerate(folds.tests)):
        warn(
            "The given folds put rows of one cluster on both sides, so cross-validation will tend to "
            "select too much. Give folds a count, and it keeps each cluster whole."
        )


def _warn_if_coarse(sample: Sample, model: Model) -> None:
    observations = model.family.observations(sample)
    is_table = sample.n_obs <= _FEW_ROWS and observations >= _MANY_EACH * sample.n_obs
    if is_table and not model.family.has_fractional_counts(sample):
        warn(
            f"These {sample.n_obs:,} rows stand for {observations:,.0f} observations, but a fold holds out "
            "whole rows, so cross-validation is noisy and tends to shrink too much. Use select='bic' or "
            "'aic', or give each observation its own row."
        )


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

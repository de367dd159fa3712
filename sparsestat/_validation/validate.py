"""Validates one fit or several on the same splits."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base.checks import integer, refuse
from .._base.job import Job
from .._base.messages import ConvergenceWarning, counted, warn
from .._base.types import Indices
from .._design.absorption import is_nested
from .._design.sample import Sample
from .._families.measures import Measure
from .._input.dataset import Dataset
from .._regression.result import Result
from .._tuning.dataset_folds import split_dataset
from .._tuning.folds import Folds, units_of
from .._tuning.resampling import map_resamples
from .held_out import Estimate, HeldOutRows, has_prediction, over_repeats
from .part_fits import Call, PartFit

_MOST_REPEATS = 1000


@dataclass(frozen=True)
class Validated:
    """`result` is the whole sample's fit, without its training data."""

    result: Result
    repeats: list[HeldOutRows]

    @property
    def fits(self) -> list[PartFit]:
        return [fit for rows in self.repeats for fit in rows.fitted.values()]

    def estimate(self, measure: Measure) -> Estimate:
        return over_repeats([rows.estimate(measure) for rows in self.repeats])

    def without_variables(self) -> "Validated":
        """As the parts would predict from their absorbed effects alone."""

        def alone(fit: PartFit | None) -> PartFit | None:
            return None if fit is None or fit.effects_eta is None else fit._replace(eta=fit.effects_eta)

        return replace(
            self, repeats=[replace(rows, fits=list(map(alone, rows.fits))) for rows in self.repeats]
        )

    def selected(self) -> "pd.Series[float]":
        """The share of the parts that chose each variable, with the largest first."""
        encoder = self.result.data.encoder.base
        counts = dict.fromkeys(encoder.term_names() if self.result.is_told_by_term else encoder.names, 0)
        counts.update(Counter(name for fit in self.fits for name in fit.selected))
        shares = pd.Series(counts, name="selected", dtype=float) / len(self.fits)
        return shares.sort_values(ascending=False, kind="stable")


class Splits(NamedTuple):
    """Of the rows of one table."""

    repeats: list[Folds]
    units: Indices  # numbers the sets of rows that are independent of each other

    @property
    def n_parts(self) -> int:
        return sum(len(folds.tests) for folds in self.repeats)


def make_splits(folds: Any, repeats: object, datasets: Sequence[Dataset], result: Result) -> Splits:
    """They suit the clusters and the absorbed effects of all the `datasets`, which have the same rows."""
    count = integer("repeats", repeats, 1, _MOST_REPEATS)
    refuse("repeats", count > 1 and not isinstance(folds, int | np.integer), "unless folds is a count")
    tables = [dataset.tables()[0].sample for dataset in datasets]
    clusters = _common_clusters(tables)
    dataset = max(datasets, key=lambda one: one.n_clusters is not None)
    sample = replace(dataset.complete, absorbed=None)  # so that the rows of a level are split
    units = units_of(replace(dataset, complete=sample).tables()[0].sample)
    levels = [codes for table in tables if table.absorbed is not None for codes in table.absorbed.T]
    if clusters is not None and any(is_nested(codes, clusters) for codes in levels):
        sample = replace(sample, clusters=None, crossed_clusters=None)  # a whole one could not be predicted
    family, seed, dataset = result.model.family, result.model.seed, replace(dataset, complete=sample)
    made = [split_dataset(folds, dataset, family, seed + k) for k in range(count)]
    return Splits(made, np.arange(len(made[0].labels)) if units is None else units)


def _common_clusters(samples: list[Sample]) -> Indices | None:
    found = [pd.factorize(sample.clusters)[0] for sample in samples if sample.clusters is not None]
    if any(not np.array_equal(one, found[0]) for one in found):
        raise ValueError("These fits have different clusters, so no folds suit them all; give them the same.")
    return found[0] if found else None


def validate(result: Result, dataset: Dataset, splits: Splits, job: Job) -> Validated:
    """The job must be running. It advances by one for each part."""
    sample, call = dataset.sample, Call.of(result, dataset)
    pairs = [(folds.train(k), test) for folds in splits.repeats for k, test in enumerate(folds.tests)]
    outcomes = map_resamples(job, sample, call, pairs)
    errors = [one for one in outcomes if not isinstance(one, PartFit)]
    fits = (one if isinstance(one, PartFit) else None for one in outcomes)
    whole, repeats = sample.on(np.empty((sample.n, 0))), []
    for folds in (one.repeated(sample.n_tables) for one in splits.repeats):
        own = [next(fits) for _ in folds.tests]
        if not any(own):
            raise ValueError(f"No training part can be fitted. {errors[0]}")
        trains = [folds.train(k) for k in range(len(own))]
        repeats.append(HeldOutRows(whole, np.tile(splits.units, sample.n_tables), trains, folds.tests, own))
    validated = Validated(replace(result, training=None), repeats)
    _warn_about(validated, errors)
    return validated


def _warn_about(validated: Validated, errors: list[ValueError]) -> None:
    """Of what makes the scores incomplete or uncertified. The summary has the parts' other warnings."""
    fits = validated.fits
    if errors:
        warn(
            f"Left out {len(errors)} of the {len(errors) + len(fits)} parts, whose training rows cannot be "
            f"fitted. {errors[0]}"
        )
    if lacking := sum(int((~has_prediction(fit.eta)).sum()) for fit in fits):
        why = "the formula of the part gives no value"
        if validated.result.data.encoder.absorbed is not None:
            why += " or has no absorbed effect"
        warn(f"Left out {counted(lacking, 'held-out row')}, for which {why}.")
    if missed := [one for fit in fits for one in fit.warnings if isinstance(one, ConvergenceWarning)]:
        warn(
            f"In {counted(len(missed), 'training part')}, the fit is not certified. {missed[0]}",
            ConvergenceWarning,
        )

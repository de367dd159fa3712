"""Repeats a call of `fit` on some of its rows, and predicts the others."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base.job import Job, checkpoint, current_job
from .._base.messages import collected_warnings
from .._base.types import Floats, Indices, Mask
from .._families.base import with_thresholds
from .._families.baseline import Baseline
from .._input.dataset import Dataset, Description
from .._input.formula.encoder import FormulaEncoder
from .._input.inputs import Inputs, row_vector
from .._input.new_outcomes import new_response, response_column
from .._input.new_rows import stratum_numbers
from .._input.reading import read_dataset
from .._model.solvers.base import SolverSpec
from .._regression import lookup, per_column
from .._regression.expansions import NoPairError
from .._regression.option_checks import make_procedure
from .._regression.options import FitOptions
from .._regression.result import Result
from .._tuning.folds import DEFAULT_FOLDS, Folds


class PartFit(NamedTuple):
    """What a fit to the training rows found. Its eta is by row and point, with all the classes."""

    eta: Floats  # of the held-out rows, with NaN where it has no prediction
    y: Floats | None  # theirs, if the formula learns how to code it
    selected: list[str]
    absent_classes: list[Any]
    warnings: list[Warning]
    effects_eta: Floats | None = None  # from the absorbed effects alone, if there are any
    typical: float = 0  # a Cox model's eta at its training means
    trained_eta: Floats | None = None  # these three are for a Cox model
    baseline: Baseline | None = None
    strata: Indices | None = None  # of the held-out rows, as the baseline numbers them


@dataclass(frozen=True)
class Call:
    """One call of `fit` with its data, which goes to a cluster once. Rows are positions among those used."""

    inputs: Inputs
    data: Description
    used: Indices  # the rows of one table that are complete and have weight
    options: FitOptions
    solver: SolverSpec
    tuning_folds: Folds | None  # if the user gave them for particular rows
    choice: str | float  # the rule or the value that chose the model

    @classmethod
    def of(cls, result: Result, dataset: Dataset) -> "Call":
        training, first, choice = result.trained("Validation"), dataset.tables()[0], result.chosen
        options, given = training.options, training.options.folds
        is_for_rows = np.iterable(given) or hasattr(given, "test_fold")
        return cls(
            dataset.inputs,
            result.data,
            first.positions[first.counted],
            replace(options, executor=None, weights=None, offset=None, cluster=None),
            result.model.solver,
            training.fold_fits.folds if is_for_rows and training.fold_fits else None,
            choice.rule or float(choice.point.grid[0]),
        )

    def __call__(self, split: tuple[Indices, Indices]) -> PartFit | ValueError:
        """The error, if these rows cannot be fitted."""
        try:
            with collected_warnings() as warnings, current_job().part().running() as job:
                train, test = (self.inputs.take(self.used[rows]) for rows in split)
                dataset = read_dataset(train, self.data.encoder.afresh(train.first_table))
                result = self._chosen(_fitted(dataset, self._options_for(dataset, split[0]), job))
                return self._predicted(result, dataset, test, warnings)
        except ValueError as error:
            return error
        finally:
            checkpoint(1)

    def _options_for(self, part: Dataset, rows: Indices) -> FitOptions:
        """Those that name rows or columns, of which the part has only some."""
        options, encoder = self.options, self.data.encoder.base
        changes = {
            name: per_column.for_other_columns(name, getattr(options, name), encoder, part.encoder)
            for name in ("penalty_factor", "lower", "upper", "groups")
        }
        if np.iterable(options.interactions):
            changes["interactions"] = per_column.named_terms(options.interactions, encoder)
        if self.tuning_folds is not None:
            changes["folds"] = self.tuning_folds.among(rows) or DEFAULT_FOLDS
        return replace(options, solver_options=self.solver.options_for(encoder, part.encoder), **changes)

    def _chosen(self, result: Result) -> Result:
        if isinstance(self.choice, float):
            named = {result.model.method.parameter.keyword: self.choice}
            is_chosen = result.choice is not None and result.choice.point.grid[0] == self.choice
            return result if is_chosen else lookup.select(result, **named)  # type: ignore[arg-type]
        is_chosen = result.choice is not None and result.choice.rule in (self.choice, None)
        return result if is_chosen else lookup.select(result, self.choice)

    def _predicted(self, result: Result, dataset: Dataset, test: Inputs, warnings: list[Warning]) -> PartFit:
        point, encoder = result.chosen.point, result.data.encoder
        encoded = encoder.encode(test.data, "baseline", point.selected)
        eta, n = encoded.linear_predictor(point.coefs), len(encoded.gaps.rows)
        frame = test.data if isinstance(test.data, pd.DataFrame) else None
        if encoder.absorbed is not None and frame is not None:
            eta[encoder.absorbed.has_new_level(frame)] = np.nan
        if test.offset is not None:
            eta += row_vector(test.offset, "offset", n, frame)[:, None]
        effects_eta = None
        if encoder.absorbed is not None:  # the offset holds the response's effects, apart from its mean
            level = dataset.sample.norm_weights @ (dataset.sample.y - dataset.sample.offset)
            effects_eta = eta - replace(encoded, offset=None).linear_predictor(point.coefs) + level
        eta = with_thresholds(point.by_point(eta), point.thresholds)
        own, wanted = result.data.classes or (), self.data.classes or ()
        absent = [label for label in wanted if label not in own] if len(own) < len(wanted) else []
        found = PartFit(
            _with_every_class(eta, result, np.array([label in own for label in wanted])) if absent else eta,
            self._learned_response(result, test),
            result.selected_names(),
            absent,
            warnings,
            effects_eta,
        )
        if (baseline := result.chosen.baseline) is None:
            return found
        trained = np.full((len(dataset.gaps.rows), 1), np.nan)
        trained[dataset.positions] = point.linear_predictor(dataset.for_encoder(encoder).complete)
        strata = stratum_numbers(encoder, test.data, baseline.names, n, strict=False)
        typical = float(result.typical_predictor(point)[0])
        return found._replace(typical=typical, trained_eta=trained, baseline=baseline, strata=strata)

    def _learned_response(self, result: Result, test: Inputs) -> Floats | None:
        """Code such as scale(y) or y > median(y) gives the held-out rows other values than it did."""
        encoder, kind = result.data.encoder.base, test.response_kind
        if not (
            isinstance(encoder, FormulaEncoder) and encoder.learns_response and kind in ("numbers", "binary")
        ):
            return None
        given = response_column(encoder, test.data)
        return new_response(given, result.data, kind, len(test.data), None).values


def _fitted(part: Dataset, options: FitOptions, job: Job) -> Result:
    kind = part.inputs.response_kind
    try:
        return make_procedure(options, kind).fit(part, job, lookup.with_baseline)
    except NoPairError:  # the terms that may interact are constant here, which leaves the groups of the terms
        groups = per_column.by_term(part.encoder) if options.groups is None else options.groups
        return _fitted(part, replace(options, interactions=False, groups=groups), job)


def _with_every_class(eta: Floats, result: Result, is_known: Mask) -> Floats:
    """A class that the training rows lack gets the chance of one row more, so the deviance is finite."""
    family, n = result.model.family, result.data.n_obs
    chances = np.ones((*eta.shape[:2], len(is_known)))
    chances[..., is_known] = n * family.mean(eta)
    return family.link_of_chances(chances / chances.sum(axis=-1, keepdims=True))

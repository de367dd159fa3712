"""Finds the model that a user names, and goes back to the training data for what a result does not hold."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._base.job import Job
from .._base.messages import one_of
from .._base.types import Floats
from .._families.base import with_thresholds
from .._families.baseline import Baseline
from .._input.dataset import Dataset
from .._methods.compatibility import require_matrix_support
from .._model.grid import Grid
from .._model.path import Path
from .._path.grid import pivotal_lambda
from .._tuning.choice import RULES, require_rule
from .cautions import warn_about_choice, warn_if_not_refitted, warn_if_separated, warn_if_unconverged
from .expansions import Expansion, as_solved, recalled
from .out_of_fold import cross_validated
from .result import Choice, Result
from .terms import importances, wide_terms

Point = float | str | None  # a lambda or a size, or a rule that chooses one


def select(result: Result, criterion: str | None = None, lam: Point = None, size: Point = None) -> Result:
    """For a new `Fit`, which takes any baseline hazard along."""
    if (criterion is None) == (lam is None and size is None):
        keyword = result.model.method.parameter.keyword
        raise ValueError(f"select() takes either a criterion, such as 'bic', or {keyword}=.")
    if criterion is None:
        return completed(at(result, lam, size))
    return completed(_by_rule(result, one_of("criterion", criterion, RULES)))


def at(result: Result, lam: Point = None, size: Point = None) -> Result:
    """With the model that a rule, a lambda or a size names, or else as it is."""
    given, name = size if lam is None else lam, result.model.method.parameter.keyword
    if isinstance(given, str) and (lam is None or size is None):
        return _by_rule(result, one_of(f"If it is not a number, {name}", given, RULES))
    if np.ndim(np.asarray(given, dtype=object)):
        raise TypeError(f"{name} must be one number here; coef_path() and predict() cover several.")
    wanted = result.model.method.path_values(lam, size)
    if wanted is None:
        return result
    result, point = _solve(result, wanted)
    return _keeping(result, replace(result, choice=Choice(None, point)))


def _keeping(earlier: Result, result: Result) -> Result:
    """If both have chosen the same model, with what was worked out for it, which a saved fit could not."""
    old, new = earlier.choice, result.chosen
    if old is None or (old.point.grid[0], earlier.blend) != (new.point.grid[0], result.blend):
        return result
    return replace(result, choice=replace(old, rule=new.rule, point=new.point, at_edge=new.at_edge))


def points(result: Result, lam: Any, size: Any) -> tuple[Result, Path, "pd.Index[Any] | None"]:
    """Those that are named, with labels if they came as a sequence. The result has their columns."""
    given, method = np.asarray(size if lam is None else lam, dtype=object), result.model.method
    keyword = method.parameter.keyword
    if given.ndim == 0:
        named = at(result, lam, size)
        return result if named.p == result.p else named, named.chosen.point, None
    if given.ndim == 1 and (lam is None or size is None) and any(isinstance(one, str) for one in given):
        found = []
        for one in given:
            result, point, _ = points(result, one, None) if size is None else points(result, None, one)
            found.append(point)
        path = Path.joined([point.widened(result.p) for point in found])
        return result, path, pd.Index(given, name=keyword)
    wanted = method.path_values(lam, size)
    assert wanted is not None
    result, path = _solve(result, wanted)
    return result, path, pd.Index(method.parameter.labels(path.grid), name=keyword)


def at_only_point(result: Result) -> Result:
    warn_if_not_refitted(result.refits_ended, result.path, result.blend)
    return replace(result, choice=Choice(None, result.path.at(0)))


def unrelaxed(result: Result) -> Result:
    """The penalised path, at the chosen lambda."""
    if not result.model.blends:
        return result
    model, paths = replace(result.model, blends=()), [result.penalised]
    return at(replace(result, model=model, paths=paths, shown=0, refits_ended=None, choice=None), result.lam)


def _by_rule(result: Result, rule: str) -> Result:
    require_rule(rule, result.model)
    if result.path.width > 1:
        require_matrix_support(result.model, rule, result.path.width)
    if rule == "pivotal":
        result = at(result, pivotal_lambda(result.data.n_obs, result.n_candidates))
        return replace(result, choice=replace(result.chosen, rule=rule))
    result = _keeping(result, result.select(rule))
    warn_about_choice(result)
    return result


def _solve(result: Result, values: Floats) -> tuple[Result, Path]:
    """The model at each lambda or size: looked up if known, else solved, which may need more columns."""
    known = result.path if result.choice is None else Path.joined([result.path, result.choice.point])
    found = {value: known.at(k) for value in values if (k := known.position(value)) is not None}
    for value, point in found.items():
        warn_if_not_refitted(result.why_no_refit(value), point, result.blend)
    if others := [value for value in values if value not in found]:
        result, solved = _solve_off_grid(result, np.array(others))
        found |= {value: solved.at(k) for k, value in enumerate(others)}
    path = Path.joined([found[value].widened(result.p) for value in values])
    if others:
        warn_if_separated(path, result.model)
        warn_if_unconverged(path, result.model)
    return result, path


def _solve_off_grid(result: Result, values: Floats) -> tuple[Result, Path]:
    parameter, solved = result.model.method.parameter, []
    with Job(progress=None).running() as job:
        purpose = f"{parameter.keyword} = {values[0]:.6g} is not on the grid, and solving for it"
        expansion, own = recalled(result, purpose), as_solved(result)
        model = replace(own.model, factor=own.used_factor, max_size=None)
        datafit = expansion.datafit(model)
        solver = model.method.solver(datafit, model, Grid(parameter.in_path_order(values)))
        solver.require_feasible(lambda: result.data.encoder.names)
        for value in values:
            point = solver.solve_at(value, own.penalised).nonempty()
            if result.blend not in (None, 1):
                both = solver.relaxed(point, result.why_no_refit(value))
                warn_if_not_refitted(both.refits and both.refits.reason, point, result.blend)
                point = both.reported(result.blend, datafit)
            solved.append(point.completed(model.family, expansion.dataset.sample))
            job.advance(1 / len(values))
        return expansion.with_points(result, Path.joined(solved))


def training_predictor(result: Result) -> tuple[Dataset, Floats]:
    """With the chosen model's eta on the complete rows, and any thresholds."""
    point = result.chosen.point
    with Job().running():
        dataset = result.recall("Finding fitted values or residuals")
    return dataset, with_thresholds(point.linear_predictor(dataset.complete), point.thresholds)[:, 0]


def baseline(result: Result, dataset: Dataset | None = None) -> Baseline:
    """Of the chosen Cox model. If it has been kept, it needs no training data."""
    choice, fit = result.chosen, result.model.family.baseline
    if choice.baseline is not None:
        return choice.baseline
    assert fit is not None
    with Job().running():
        dataset = dataset or result.recall("Another model's baseline hazard")
        return fit(dataset.sample, choice.point.linear_predictor(dataset.sample)[:, 0], dataset.strata)


def baselines(result: Result, models: Path) -> list[Baseline]:
    """Of each of these models."""
    chosen = result.choice

    def is_chosen(point: Path) -> bool:
        return chosen is not None and (chosen.point.coefs - point.coefs).count_nonzero() == 0

    points = [models.at(k) for k in range(len(models))]
    dataset = None
    if not all(map(is_chosen, points)):
        with Job().running():
            dataset = result.recall("Another model's baseline hazard")
    choices = [chosen if is_chosen(point) else Choice(None, point) for point in points]
    return [baseline(replace(result, choice=choice), dataset) for choice in choices]


def with_baseline(result: Result, expansion: Expansion | None = None) -> Result:
    """A Cox model takes its baseline along, so that it has survival curves once it is saved."""
    if result.choice is not None and result.model.family.baseline is not None:
        with suppress(ValueError):  # survival() will say that the training data is gone
            dataset = expansion.source.for_encoder(result.data.encoder) if expansion else None
            return replace(result, choice=replace(result.choice, baseline=baseline(result, dataset)))
    return result


def completed(result: Result, expansion: Expansion | None = None) -> Result:
    """With all that is reported of the chosen model, and that a saved fit could not work out."""
    if (choice := result.choice) is None:
        return result
    has_auc = "auc" in result.model.family.measures and result.validation is not None
    wants_auc = choice.cv_auc is None and has_auc
    wants_importances = choice.importances is None and bool(wide_terms(result))
    if wants_auc or wants_importances:
        with suppress(ValueError), Job().running():
            expansion = expansion or recalled(result, "This")
            if wants_auc:
                auc = cross_validated(as_solved(result), "auc", expansion.dataset.sample)
                choice = replace(choice, cv_auc=auc)
            if wants_importances:
                sample = expansion.source.for_encoder(result.data.encoder).sample
                choice = replace(choice, importances=importances(result, sample))
    return with_baseline(replace(result, choice=choice), expansion)

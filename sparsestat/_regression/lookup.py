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
from .out_of_fold import cross_validated
from .result import Choice, Result

Point = float | str | None  # a lambda or a size, or a rule that chooses one


def select(result: Result, criterion: str | None = None, lam: Point = None, size: Point = None) -> Result:
    """For a new `Fit`, which takes any baseline hazard along."""
    if (criterion is None) == (lam is None and size is None):
        keyword = result.model.method.parameter.keyword
        raise ValueError(f"select() takes either a criterion, such as 'bic', or {keyword}=.")
    other = (
        at(result, lam, size)
        if criterion is None
        else _by_rule(result, one_of("criterion", criterion, RULES))
    )
    old, new = result.choice, other.chosen
    if old is not None and (old.point.grid[0], result.blend) == (new.point.grid[0], other.blend):
        other = replace(
            other, choice=replace(old, rule=new.rule, at_edge=new.at_edge)
        )  # a saved fit keeps it
    return completed(other)


def at(result: Result, lam: Point = None, size: Point = None) -> Result:
    """With the model that a rule, a lambda or a size names, or else as it is."""
    given, name = size if lam is None else lam, result.model.method.parameter.keyword
    if isinstance(given, str) and (lam is None or size is None):
        return _by_rule(result, one_of(f"If it is not a number, {name}", given, RULES))
    if np.ndim(np.asarray(given, dtype=object)):
        raise TypeError(f"{name} must be one number here; coef_path() and predict() cover several.")
    wanted = result.model.method.path_values(lam, size)
    return result if wanted is None else replace(result, choice=Choice(None, _solve(result, wanted)))


def points(result: Result, lam: Any, size: Any) -> tuple[Path, "pd.Index[Any] | None"]:
    """Those that are named, with a label for each if they came as a sequence."""
    given, method = np.asarray(size if lam is None else lam, dtype=object), result.model.method
    if given.ndim == 0:
        return at(result, lam, size).chosen.point, None
    if given.ndim == 1 and (lam is None or size is None) and any(isinstance(one, str) for one in given):
        named = [at(result, one) if size is None else at(result, size=one) for one in given]
        return Path.joined([one.chosen.point for one in named]), pd.Index(
            given, name=method.parameter.keyword
        )
    wanted = method.path_values(lam, size)
    assert wanted is not None
    path = _solve(result, wanted)
    return path, pd.Index(method.parameter.labels(path.grid), name=method.parameter.keyword)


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
        point = at(result, pivotal_lambda(result.data.n_obs, result.p)).chosen.point
        return replace(result, choice=Choice(rule, point))
    result = result.select(rule)
    warn_about_choice(result)
    return result


def _solve(result: Result, values: Floats) -> Path:
    """The model at each lambda or size: looked up if it is known, else solved."""
    known = result.path if result.choice is None else Path.joined([result.path, result.choice.point])
    found = {value: known.at(k) for value in values if (k := known.position(value)) is not None}
    for value, point in found.items():
        warn_if_not_refitted(result.why_no_refit(value), point, result.blend)
    if others := [value for value in values if value not in found]:
        found |= zip(others, _solve_off_grid(result, np.array(others)), strict=True)
    path = Path.joined([found[value] for value in values])
    if others:
        warn_if_separated(path, result.model)
        warn_if_unconverged(path, result.model)
    return path


def _solve_off_grid(result: Result, values: Floats) -> list[Path]:
    model, solved = replace(result.model, factor=result.used_factor, max_size=None), []
    parameter = model.method.parameter
    with Job(progress=None).running() as job:
        dataset, datafit = result.recall(
            f"{parameter.keyword} = {values[0]:.6g} is not on the grid, and solving for it"
        )
        solver = model.method.solver(datafit, model, Grid(parameter.in_path_order(values)))
        solver.require_feasible(lambda: result.data.encoder.names)
        for value in values:
            point = solver.solve_at(value, result.penalised).nonempty()
            if result.blend not in (None, 1):
                both = solver.relaxed(point, result.why_no_refit(value))
                warn_if_not_refitted(both.refits and both.refits.reason, point, result.blend)
                point = both.reported(result.blend, datafit)
            solved.append(point.completed(model.family, dataset.sample))
            job.advance(1 / len(values))
    return solved


def training_predictor(result: Result) -> tuple[Dataset, Floats]:
    """With the chosen model's eta on the complete rows, and any thresholds."""
    point = result.chosen.point
    with Job().running():
        dataset, _ = result.recall("Finding fitted values or residuals")
    return dataset, with_thresholds(point.linear_predictor(dataset.complete), point.thresholds)[:, 0]


def baseline(result: Result, dataset: Dataset | None = None) -> Baseline:
    """Of the chosen Cox model. If it has been kept, it needs no training data."""
    choice, fit = result.chosen, result.model.family.baseline
    if choice.baseline is not None:
        return choice.baseline
    assert fit is not None
    with Job().running():
        dataset = dataset or result.recall("Another model's baseline hazard")[0]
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
            dataset = result.recall("Another model's baseline hazard")[0]
    choices = [chosen if is_chosen(point) else Choice(None, point) for point in points]
    return [baseline(replace(result, choice=choice), dataset) for choice in choices]


def with_baseline(result: Result, dataset: Dataset | None = None) -> Result:
    """A Cox model takes its baseline along, so that it has survival curves once it is saved."""
    if result.choice is not None and result.model.family.baseline is not None:
        with suppress(ValueError):  # survival() will say that the training data is gone
            return replace(result, choice=replace(result.choice, baseline=baseline(result, dataset)))
    return result


def completed(result: Result, dataset: Dataset | None = None) -> Result:
    """With all that a summary shows of the chosen model, and that a saved fit could not work out."""
    choice = result.choice
    if choice is not None and choice.cv_auc is None and "auc" in result.model.family.measures:
        with suppress(ValueError):
            return replace(result, choice=replace(choice, cv_auc=cross_validated(result, "auc", dataset)))
    return with_baseline(result, dataset)

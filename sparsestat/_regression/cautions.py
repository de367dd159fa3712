"""What a user must be told about a path, or about the point that was chosen from it."""

from collections.abc import Mapping, Sequence

import numpy as np

from .._base.messages import ConvergenceWarning, counted, warn
from .._base.types import Floats
from .._input.dataset import Dataset
from .._model.grid import size_limit
from .._model.model import Model
from .._model.path import Path, Stop
from .._search.criteria import CRITERIA
from .._search.curve import Status, Trend, trend
from .._search.search import PATIENCE
from .._tuning.candidate import Candidate
from .._tuning.choice import BY_CV
from .._tuning.cross_validation import CrossValidated
from .._tuning.folds import Folds
from .panels import warn_of_explained_columns, warn_of_nested_dummies
from .result import Result

_PERFECT = 1 - 1e-6  # a deviance ratio that leaves nothing to go on for


def warn_about_candidates(
    dataset: Dataset, folds: Folds | None, best: Candidate, candidates: list[Candidate]
) -> None:
    dataset.warn_of_dropped_rows()
    warn_of_explained_columns(dataset)
    if folds is not None:
        warn_of_nested_dummies(dataset, best.model.family)
    if folds is not None and best.unscored:
        _report_unscored(folds, best.unscored, dataset.encoder.names)
    if cause := best.whole.why_nothing_enters(dataset.response.name):
        warn(f"No penalised variable can enter: {cause}.")
    warn_if_separated(best.path, best.model)
    for tried in [best, *candidates]:
        path = tried.fitted.blended(min(tried.model.blends, default=None))
        if warn_if_unconverged(path, tried.model, tried.validation, tried is best):
            break


def _report_unscored(folds: Folds, unscored: Mapping[int, Stop], names: Sequence[str]) -> None:
    """Warn of the folds that have no finite solution, or raise if there is no other."""
    first, left = min(unscored), len(folds.tests) - len(unscored)
    stop = unscored[first].explained(names)
    cause = f"In the training rows of {folds.name(first)}, {stop.reason}. {stop.remedy}"
    if left == 0:
        raise ValueError(f"No fold can be scored. {cause} Or choose without folds, by select='bic'.")
    warn(f"Cross-validation used {left} of the {len(folds.tests)} folds. {cause}")


def _some(values: Floats) -> str:
    first = ", ".join(f"{value:.4g}" for value in values[:4])
    return first if len(values) <= 4 else f"{first}, ..., {values[-1]:.4g}"


def warn_if_separated(path: Path, model: Model) -> None:
    if model.family.separation and path.separated.any():
        sizes, outcomes = _some(path.grid[path.separated]), model.family.separation.noun
        warn(
            f"At size {sizes} the variables separate {outcomes}, so the likelihood has no maximum and the "
            "sizes of their coefficients mean nothing. Use a smaller size, or a penalty such as "
            "method='lasso'."
        )


def warn_if_not_refitted(reason: str | None, point: Path, blend: float | None) -> None:
    if reason is not None and blend != 1:
        warn(
            f"At lambda = {point.grid[0]:.4g} there is no refit to blend with, since {reason}. The "
            "coefficients are the penalised ones; give a larger lam to relax them."
        )


def warn_if_unconverged(
    path: Path, model: Model, validation: CrossValidated | None = None, chosen: bool = True
) -> bool:
    """The one warning for a path and its folds. Returns whether it was needed."""
    kkt = path.kkt if validation is None else np.maximum(path.kkt, validation.kkt)
    missed = ~(kkt <= model.tol)
    if not missed.any():
        return False
    lams = path.grid[missed]
    along, unit = model.method.parameter, model.method.kkt_unit(model)
    where = " in a cross-validation fold" if (path.kkt <= model.tol).all() else ""
    where += "" if chosen else " for a candidate that was not chosen"
    remedy = f"Raise {model.solver.iteration_limit} or tol, or leave out the {along.extreme} {along.noun}s"
    if early := model.solver.early_stops:
        remedy = f"Raise tol, or take {' and '.join(early)} out of solver_options"
    warn(
        f"The solver did not converge{where} at {counted(len(lams), along.noun)} of {len(path)} "
        f"({_some(lams)}): the largest KKT violation is {kkt.max():.2g}{unit}, and tol is "
        f"{model.tol:.2g}. {remedy}; "
        "fit.path['converged'] flags each point.",
        ConvergenceWarning,
    )
    return True


def has_points_beyond(result: Result) -> bool:
    """Whether the best point is the last that was tried, and a longer grid would have tried others."""
    model, choice = result.model, result.chosen
    if not choice.at_edge or (
        choice.rule in BY_CV and result.curve_of("cv").status[-1] == Status.NOT_REACHED
    ):
        return False
    return model.method.has_points_beyond(result.path, np.flatnonzero(result.can_enter), model.groups)


def is_cut_off(result: Result) -> bool:
    """Whether the path ended at the best point, where the error was still clearly falling."""
    if not has_points_beyond(result):
        return False
    curve = result.curve_of(str(result.chosen.rule))
    can_separate = result.model.family.separation is not None
    return trend(curve.resized(curve.scored[-1] + 1), PATIENCE, 0, can_separate) is Trend.FALLING


def criterion_limit(result: Result) -> str | None:
    """A sentence on why a criterion stopped short of larger models that score better, if it did."""
    rule, point = result.chosen.rule, result.chosen.point
    if rule not in CRITERIA:
        return None
    curve = result.curve_of(rule)
    k = int(np.nanargmin(curve.errors))
    if k + 1 == len(curve) or curve.status[k + 1] != Status.TOO_LARGE:
        return None
    name, values = rule.upper(), result.criterion(rule, result.path)
    if np.isnan(values[k + 1]):
        limit = size_limit(result.data.trials, result.n_candidates)
        return f"{name} is least at the largest model that it may choose, as n / log n = {limit}."
    if values[k + 1] > values[k]:
        return None
    return (
        f"{name} goes on falling as the model nears saturation, so the choice stops at "
        f"{counted(int(point.sizes[0]), 'variable')}, after which none gains more than noise could."
    )


def other_call(result: Result) -> str | None:
    """Sentences on why a fit with the chosen criterion would give another model, if it might."""
    rule = result.chosen.rule
    if rule not in CRITERIA:
        return None
    remedy = f"For the model that {rule.upper()} itself would choose, fit again with select={rule!r}."
    if rule in result.unsuited_criteria:
        name = "alpha" if result.ridge_added else next(iter(result.model.family.settings), "alpha")
        return f"This path was fitted with another {name} than {rule.upper()} would have used. {remedy}"
    if result.length_for(rule) is None:
        return f"This path ended before {rule.upper()} had passed its least value. {remedy}"
    return None


def warn_about_choice(result: Result) -> None:
    """If it lies at a limit that we set, and not the user."""
    if limit := criterion_limit(result):
        warn(f"{limit} Check the choice with select='cv'.")
    if remark := other_call(result):
        warn(remark)
        return
    model, path = result.model, result.path
    is_ours = result.training is not None and result.training.default_grid and model.max_size is None
    if is_ours and path.stop is None and is_cut_off(result) and result.deviance_ratio(path)[-1] < _PERFECT:
        warn(model.method.parameter.cut_off.format(path.grid[-1]))

"""Chooses one point of a path."""

from dataclasses import dataclass

import numpy as np

from .._base.messages import counted, warn
from .._families.baseline import Baseline
from .._model.path import Path
from .._model.penalties import SIZE
from .._model.spec import ModelSpec
from .._tuning.criteria import CRITERIA, best_position, size_limit
from .._tuning.endings import is_still_falling
from .fit_record import Record

BY_CV = ("cv", "cv_1se")
RULES = (*BY_CV, *CRITERIA, "pivotal")
_PERFECT = 1 - 1e-6  # a deviance ratio that leaves nothing to go on for


@dataclass(frozen=True)
class Choice:
    """`rule` is None for a lambda or size that the user named."""

    rule: str | None
    point: Path
    at_edge: bool = False  # the best of the candidates is also the last
    baseline: Baseline | None = None  # of a Cox model


def require_rule(rule: str | None, model: ModelSpec) -> None:
    if rule in CRITERIA and model.penalty.is_ridge:
        raise ValueError(
            f"select={rule!r} counts selected variables, and ridge selects all; use select='cv'."
        )
    if rule == "pivotal" and (model.penalty.is_ridge or not model.family.has_pivotal_lambda):
        raise ValueError(
            "select='pivotal' needs family='sqrt' and a sparse penalty; use select='cv' otherwise."
        )


def choose(rule: str, record: Record) -> tuple[Record, Choice]:
    """By cross-validation, which also chooses a relaxed fit's blend, or by a criterion."""
    path, n, p = record.path, record.data.trials, record.p
    along = record.model.penalty.path_parameter
    if rule in BY_CV:
        remedy = along.sparser if record.model.max_size is None else f"{along.sparser} or a larger max_size"
        values = np.column_stack(
            [record.model.family.measures[one.measure].signed(one.mean) for one in record.validations]
        )
        obstacle = f"No {along.noun} was reached by every fold; give {remedy}."
    else:
        values = record.candidates(rule)[:, None]
        obstacle = (
            f"select={rule!r} looks only at models of up to n / log n = {size_limit(n, p)} variables, and "
            f"the path has none; give {along.sparser}, or use select='cv'."
        )
    if (relaxation := record.relaxation) is not None:
        if rule not in BY_CV and record.blend != 1:
            values[relaxation.n_refitted :] = np.nan
        if relaxation.blends[0] < 1 and (rule in BY_CV or relaxation.n_refitted == 0):
            reason = relaxation.reason or "most of the folds have none"
            obstacle = f"No lambda has a refit to score, since {reason}; give a larger lam, or relax=True."
    candidates = np.flatnonzero(~np.isnan(values).all(axis=1))
    if len(candidates) == 0:
        raise ValueError(obstacle)
    best = np.nanargmin(values) // values.shape[1]
    at_edge = len(path) > 1 and best == (candidates[-1] if rule in BY_CV else len(path) - 1)
    # In this order, the first within one standard error has the largest lambda and then the largest blend.
    se = np.column_stack([one.se for one in record.validations]).ravel() if rule in BY_CV else None
    position, blend = divmod(best_position(rule, values.ravel(), se), values.shape[1])
    if rule in BY_CV and record.relaxation is not None:
        record = record.at_blend(blend)
    return record, Choice(rule, record.path.at(position), bool(at_edge))


def is_cut_off(record: Record, choice: Choice) -> bool:
    """Whether the choice is the last point that was scored, and the error was still clearly falling there."""
    if not choice.at_edge:
        return False
    errors = record.path.losses
    if choice.rule in BY_CV and record.validation is not None:
        errors = record.model.family.measures[record.validation.measure].signed(record.validation.mean)
        errors = errors[~np.isnan(errors)]
    return is_still_falling(errors, errors, bool(record.model.family.separation))


def criterion_limit(record: Record, choice: Choice) -> str | None:
    """A sentence on why a criterion stopped short of larger models that score better, if it did."""
    if choice.rule not in CRITERIA:
        return None
    name, size = choice.rule.upper(), int(choice.point.sizes[0])
    values, allowed = record.criterion(choice.rule, record.path), record.candidates(choice.rule)
    k = int(np.nanargmin(allowed))
    if k + 1 == len(values) or not np.isnan(allowed[k + 1]):
        return None
    if np.isnan(values[k + 1]):
        limit = size_limit(record.data.trials, record.p)
        return f"{name} is least at the largest model that it may choose, as n / log n = {limit}."
    if values[k + 1] > values[k]:
        return None
    return (
        f"{name} goes on falling as the model nears saturation, so the choice stops at "
        f"{counted(size, 'variable')}, after which none gains more than noise could."
    )


def warn_if_at_a_limit(record: Record, choice: Choice, default_grid: bool) -> None:
    """At a limit that we set, that is, and not the user."""
    if limit := criterion_limit(record, choice):
        warn(f"{limit} Check the choice with select='cv'.")
    if not (default_grid and choice.at_edge and record.path.stop is None):
        return
    if record.model.penalty.path_parameter is SIZE:
        if record.has_larger_subsets and choice.point.grid[0] == record.path.grid[-1]:
            warn(
                f"The best size, {choice.point.grid[0]:.0f}, is the largest tried. Go further with max_size."
            )
    elif is_cut_off(record, choice) and record.deviance_ratio(record.path)[-1] < _PERFECT:
        warn(
            f"The error was still falling at lambda = {record.path.grid[-1]:.4g}, where the default grid "
            "ends. Go further with lambda_min_ratio or lam."
        )

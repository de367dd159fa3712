"""Chooses one point of a path."""

from dataclasses import dataclass

import numpy as np

from .._types import Floats
from .criteria import CRITERIA, size_limit
from .cross_validation import Validation
from .measures import as_error
from .path import Path
from .record import Record
from .survival import Baseline

BY_CV = ("cv", "cv_1se")
RULES = (*BY_CV, *CRITERIA, "pivotal")


@dataclass(frozen=True)
class Choice:
    """`rule` is None for a lambda or size that the user named."""

    rule: str | None
    point: Path
    at_edge: bool = False  # the best of the candidates is also the last
    baseline: Baseline | None = None  # of a Cox model


def choose(rule: str, record: Record) -> Choice:
    """By cross-validation or a criterion."""
    path, validation, n, p = record.path, record.validation, record.data.n_obs, record.p
    knob, sparser = record.model.knob, "smaller sizes" if record.model.is_subset else "larger lambdas"
    sparser += " or a larger max_size" * (record.model.max_size is not None and rule in BY_CV)
    if rule in BY_CV:
        assert validation is not None
        values = as_error(validation.measure, validation.mean)
        obstacle = f"No {knob} was reached by every fold; give {sparser}."
    else:
        values = record.criterion(rule, path)
        obstacle = (
            f"select={rule!r} looks only at models of up to n / log n = {size_limit(n, p)} variables, and "
            f"the path has none; give {sparser}, or use select='cv'."
        )
    candidates = np.flatnonzero(~np.isnan(values))
    if len(candidates) == 0:
        raise ValueError(obstacle)
    at_edge = len(path) > 1 and np.nanargmin(values) == (candidates[-1] if rule in BY_CV else len(path) - 1)
    return Choice(rule, path.at(best_position(rule, values, validation)), bool(at_edge))


def best_position(rule: str, values: Floats, validation: Validation | None) -> int:
    """Among values of which the smallest is best, and not all are NaN."""
    best = int(np.nanargmin(values))
    if rule == "cv_1se" and validation is not None:
        best = int(np.argmax(values <= values[best] + validation.se[best]))
    return best

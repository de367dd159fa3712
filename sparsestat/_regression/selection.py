"""Chooses one point of a path."""

from dataclasses import dataclass

import numpy as np

from .criteria import CRITERIA, size_limit
from .measures import as_error
from .path import Path
from .record import Record

BY_CV = ("cv", "cv_1se")
RULES = (*BY_CV, *CRITERIA, "pivotal")


@dataclass(frozen=True)
class Choice:
    """`rule` is None for a lambda that the user named."""

    rule: str | None
    point: Path
    at_edge: bool = False  # the best of the candidates is also the last


def choose(rule: str, record: Record) -> Choice:
    """By cross-validation or a criterion."""
    path, validation, n, p = record.path, record.validation, record.data.n_obs, record.p
    if rule in BY_CV:
        assert validation is not None
        values = as_error(validation.measure, validation.mean)
        obstacle = "No lambda was reached by every fold; give larger lambdas, or raise max_size if it is set."
    else:
        values = record.criterion(rule, path)
        obstacle = (
            f"select={rule!r} looks only at models of up to n / log n = {size_limit(n, p)} variables, and "
            "the path has none; give larger lambdas, or use select='cv'."
        )
    candidates = np.flatnonzero(~np.isnan(values))
    if len(candidates) == 0:
        raise ValueError(obstacle)
    best = int(np.nanargmin(values))
    at_edge = len(path) > 1 and best == (candidates[-1] if rule in BY_CV else len(path) - 1)
    if rule == "cv_1se" and validation is not None:
        best = int(np.argmax(values <= values[best] + validation.se[best]))
    return Choice(rule, path.at(best), bool(at_edge))

"""The rules that choose one point of a path."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._model.model import Model
from .._search.criteria import CRITERIA
from .._search.curve import ErrorCurve

BY_CV = ("cv", "cv_1se")
RULES = (*BY_CV, *CRITERIA, "pivotal")


class Chosen(NamedTuple):
    curve: int
    position: int
    best: int  # the position of the least error


def require_rule(rule: str | None, model: Model) -> None:
    if rule in CRITERIA and model.penalty.is_ridge:
        raise ValueError(
            f"select={rule!r} counts selected variables, and ridge selects all; use select='cv'."
        )
    if rule == "pivotal" and (model.penalty.is_ridge or not model.family.has_pivotal_lambda):
        raise ValueError(
            "select='pivotal' needs family='sqrt' and a sparse penalty; use select='cv' otherwise."
        )


def choose(curves: Sequence[ErrorCurve], rule: str) -> Chosen:
    """Among the curves of the blends, of which some point must be scored."""
    # In this order, the first within one standard error has the largest lambda and then the largest blend.
    errors = np.column_stack([curve.errors for curve in curves]).ravel()
    chosen = best = int(np.nanargmin(errors))
    if rule == "cv_1se":
        se = np.column_stack([curve.se for curve in curves]).ravel()
        chosen = int(np.argmax(errors <= errors[best] + se[best]))
    return Chosen(chosen % len(curves), chosen // len(curves), best // len(curves))

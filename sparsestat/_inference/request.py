"""Which kinds of inference a model allows, and the checked options of one."""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from .._base.checks import flag, integer, real, refuse, warn_unused
from .._base.messages import listing, one_of
from .._base.types import Indices
from .._input.encoder import Encoder
from .._regression.result import Result
from . import multiplicity
from .unpenalised import obstacle_to_refit

METHODS = ("debiased", "split", "stability", "mfdr")
WITH_INTERVALS = METHODS[:2]
LEVEL, ADJUST = 0.95, "holm"
_NO_METHOD = "Fit a sparse method with its terms written in the formula, or use refit()."
_RESAMPLES = 50  # as in both papers; more give steadier answers, in proportionally more time
_MOST_RESAMPLES = 10_000


@dataclass(frozen=True)
class InferenceRequest:
    method: str
    level: float
    columns: Indices  # counted from 0, in the order asked for
    adjust: str | None
    robust: bool
    resamples: int
    by_term: bool
    selected: bool  # whether the rows and the intervals are to be those of the selected variables
    jackknife: bool


def obstacle_to(method: str, result: Result) -> str | None:
    """Why the method is not valid for this model, or None."""
    model = result.model
    if model.penalty.is_ridge:
        return "ridge selects every variable"
    if result.has_interactions:
        return "the data chose its interactions from among all pairs"
    if method != "debiased" and result.data.encoder.absorbed is not None:
        return "it needs independent rows, and absorbing effects ties them together"
    if method in ("split", "stability") and result.data.crossed_clusters:
        return "it needs independent halves, and rows that are clustered two ways have none"
    if method == "stability":
        return None
    if result.path.width > 1:
        return "it needs a single coefficient for each variable"
    if method == "split":
        reason = obstacle_to_refit(model.family, result.data.weighted)
        return reason and f"it needs a refit, and {reason}"
    if result.model.family.inference is None:
        return "it needs least squares or a likelihood"
    return _obstacle_to_mfdr(result) if method == "mfdr" else None


def _obstacle_to_mfdr(result: Result) -> str | None:
    model = result.model
    if result.data.n_clusters is not None:
        return "it needs independent rows, and these are clustered"
    if result.data.n_tables > 1:
        return "it needs independent rows, and these are several copies of one table"
    if result.adapted is not None or model.groups is not None or model.bounds is not None:
        return "it needs a penalty without adaptive weights, groups or bounds"
    if not model.method.is_added_to_loss:
        return "it needs a penalty such as the lasso or MCP"
    return None


def make_request(
    result: Result,
    method: object,
    level: object = LEVEL,
    variables: object = None,
    adjust: object = ADJUST,
    robust: object = False,
    resamples: object = None,
    selected: object = False,
    by: object = "variable",
    is_for_display: bool = False,
) -> InferenceRequest:
    """With `is_for_display`, the table has every variable asked for, but only the selected will be shown."""
    name = one_of("The method of inference", method, METHODS)
    if reason := obstacle_to(name, result):
        valid = [other for other in METHODS if obstacle_to(other, result) is None]
        remedy = f"This model takes {listing(valid)}." if valid else _NO_METHOD
        raise ValueError(f"Inference by {name!r} is not valid for this model: {reason}. {remedy}")
    reason = f"to {name!r}, only to {listing(WITH_INTERVALS)}"
    warn_unused("level", level, name not in WITH_INTERVALS, reason, LEVEL)
    warn_unused("adjust", "none" if adjust is None else adjust, name not in WITH_INTERVALS, reason, ADJUST)
    jackknife = isinstance(robust, str)
    if jackknife and robust != "jackknife":
        raise ValueError(f"robust must be True, False or 'jackknife'; got {robust!r}.")
    for option, given, methods in (
        ("robust='jackknife'", jackknife, ("debiased",)),
        ("robust", jackknife or flag("robust", robust), WITH_INTERVALS),
        ("resamples", resamples is not None, ("split", "stability")),
    ):
        refuse(option, given and name not in methods, f"to {name!r}, only to {listing(methods)}")
    refuse("robust", bool(robust) and result.model.family.inference is None, "to this family's refit")
    by_term = one_of("by", by, ["variable", "term"]) == "term"
    refuse("by='term'", by_term and name != "debiased", f"to {name!r}, only to 'debiased'")
    spelling = multiplicity.SYNONYMS.get(str(adjust).lower(), "none" if adjust is None else adjust)
    adjustment = one_of("adjust", spelling, [*multiplicity.NAMES, "none"])
    is_selected, is_clustered = flag("selected", selected), result.data.n_clusters is not None
    # The sandwich of few clusters is too small, most of all in the far tails that widened intervals reach.
    if name == "debiased" and is_clustered and not robust and (is_selected or is_for_display):
        jackknife = True
    if by_term and (robust or is_clustered):  # the sandwich rejects far too often there
        jackknife = True
    columns = np.arange(result.p)
    if variables is not None:
        columns = named_columns(result.data.encoder, variables, "variables")
    return InferenceRequest(
        name,
        checked_level(level),
        columns,
        None if adjustment == "none" else adjustment,
        bool(robust),
        _RESAMPLES if resamples is None else integer("resamples", resamples, 1, _MOST_RESAMPLES),
        by_term,
        is_selected,
        jackknife,
    )


def checked_level(level: object) -> float:
    return real("level", level, lambda share: 0 < share < 1, "lie between 0 and 1, such as 0.95")


def named_columns(encoder: Encoder, given: Any, option: str) -> Indices:
    """Of one name or several, each once, in the order asked for."""
    names = [given] if isinstance(given, str) or not np.iterable(given) else given
    spans = encoder.columns_named(names, option)
    return np.array(list(dict.fromkeys(chain.from_iterable(spans))), dtype=np.intp)

"""The format of a cross-validation. A file has one for each blend, and holds the measure's own values."""

from types import SimpleNamespace

import numpy as np
from numpy.typing import NDArray

from .._base.types import Floats
from .._model.model import Model
from .._regression.result import Result
from .._search.curve import ErrorCurve, Status
from .._tuning.cross_validation import CrossValidated
from .schema import FLAG, FLOATS, TEXT, Field, count, list_of, name_in, require, section

CROSS_VALIDATION = section(
    SimpleNamespace,
    measure=TEXT,
    folds=Field(count(1), "n_folds"),
    mean=FLOATS,
    se=FLOATS,
    kkt=FLOATS,
    unscored=Field(count(), "n_unscored", default=0),
    ended_early=Field(FLAG, default=False),
    status=Field(list_of(name_in(list(Status))), default=None),
)


def _implied_status(mean: Floats, ended_early: bool, largest_blend: Floats) -> NDArray[np.str_]:
    """What the gaps in `mean` stand for in a file with no `status`, given the largest blend's own `mean`."""
    is_scored = ~np.isnan(largest_blend)
    is_past_the_last = np.arange(len(mean)) >= len(np.trim_zeros(is_scored, "b"))
    return np.select(
        [~np.isnan(mean), is_scored, is_past_the_last],
        [Status.SCORED, Status.NO_REFIT, Status.SKIPPED if ended_early else Status.NOT_REACHED],
        Status.POOR_OPTIMUM,
    )


def stored_validations(result: Result) -> list[SimpleNamespace] | None:
    validation, stored = result.validation, []
    if validation is None:
        return None
    measure = result.model.family.measure(validation.measure)
    for curve in validation.curves:
        ended_early = bool(curve.status[-1] == Status.SKIPPED)
        implied = _implied_status(curve.errors, ended_early, validation.curves[0].errors)
        status = None if np.array_equal(implied, curve.status) else curve.status
        mean = measure.signed(curve.errors)
        stored.append(
            SimpleNamespace(
                **vars(validation), mean=mean, se=curve.se, ended_early=ended_early, status=status
            )
        )
    return stored


def restored_validation(stored: list[SimpleNamespace], model: Model, length: int) -> CrossValidated:
    first, curves = stored[0], []
    measure = model.family.measure(first.measure)
    for one in stored:
        lengths = {len(one.mean), len(one.se), len(one.kkt), len(first.mean)}
        require(lengths == {length}, "the cross-validation does not match the path")
        status = np.array(one.status or _implied_status(one.mean, one.ended_early, first.mean))
        require(
            np.array_equal(status != Status.SCORED, np.isnan(one.mean)), "a status does not match its error"
        )
        curves.append(ErrorCurve(measure.signed(one.mean), one.se, status))
    return CrossValidated(first.measure, first.n_folds, curves, first.kkt, first.n_unscored)

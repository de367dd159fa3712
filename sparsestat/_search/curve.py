"""The error along a path, and the verdict on it."""

from dataclasses import dataclass, replace
from enum import Enum, StrEnum, auto
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.types import Floats, Indices, Mask

# These were set on the tables and workloads of benchmarks/default_choices.py.
_FALL_STEPS = 5  # over which a fall is measured
_CLEAR_FALL = 0.005  # as a share of the last error
_CLEAR_FALL_OF_NULL = 0.001  # as a share of the first
_STANDARD_ERRORS = 2.0  # of the folds' paired differences, which make a rise clear
_UNANIMOUS_FOLDS = 8  # or more, which make it clear if each of them has risen
_CLEAR_RISE = 0.1  # without folds, as a share of the whole fall


class Status(StrEnum):
    """Whether a point has a score, and if not, why. `fit.path` shows these words."""

    SCORED = "scored"
    SKIPPED = "skipped"  # the error had risen clearly before it
    NOT_REACHED = "not reached"  # the path of some fold had ended
    POOR_OPTIMUM = "poor optimum"  # the folds had found a much better local optimum
    NO_REFIT = "no refit"  # for this blend of a relaxed fit
    TOO_LARGE = "too large"  # for a criterion to be trusted


class Trend(Enum):
    FALLING = auto()
    LEVEL = auto()
    RISEN = auto()


@dataclass(frozen=True)
class ErrorCurve:
    """A cross-validated error or a criterion. Smaller is better, and a point that is not scored has NaN."""

    errors: Floats
    se: Floats
    status: NDArray[np.str_]
    by_fold: Floats | None = None  # a row of errors for each fold
    losses: Floats | None = None  # behind a criterion, whose own size says nothing

    @classmethod
    def of(cls, errors: Floats, otherwise: Status, se: Floats | None = None, **parts: Floats) -> "ErrorCurve":
        """`otherwise` is the status of the points whose error is NaN."""
        se = np.full(len(errors), np.nan) if se is None else se
        return cls(errors, se, np.where(np.isnan(errors), otherwise, Status.SCORED), **parts)

    def __len__(self) -> int:
        return len(self.errors)

    @cached_property
    def scored(self) -> Indices:
        return np.flatnonzero(self.status == Status.SCORED)

    def without(self, which: Mask, status: Status) -> "ErrorCurve":
        """With no score at those points. One that had none keeps its status."""
        which = which & (self.status == Status.SCORED)
        errors, se = np.where(which, np.nan, [self.errors, self.se])
        return replace(self, errors=errors, se=se, status=np.where(which, status, self.status))

    def resized(self, count: int, status: Status = Status.SKIPPED) -> "ErrorCurve":
        """Its first `count` points, with this status for any that it lacks."""

        def padded(values: Any, filler: Any = np.nan) -> Any:
            lacking = np.full((*values.shape[:-1], max(count - len(self), 0)), filler)
            return np.concatenate([values[..., :count], lacking], axis=-1)

        by_fold, losses = (None if part is None else padded(part) for part in (self.by_fold, self.losses))
        return ErrorCurve(padded(self.errors), padded(self.se), padded(self.status, status), by_fold, losses)


def trend(curve: ErrorCurve, patience: int, not_before: int = 0, can_separate: bool = False) -> Trend:
    """What the error is doing at the end of the curve.

    It is FALLING if the last point is the best, and clearly better than the point five steps earlier. It has
    RISEN if the last scored point is clearly worse than the best, and at least `patience` steps after both
    the best and the point `not_before`. Otherwise it is LEVEL.
    """
    if len(curve.scored) < 2:
        return Trend.LEVEL
    best, last = int(np.nanargmin(curve.errors)), int(curve.scored[-1])
    if curve.errors[-1] == curve.errors[best] and _falls_clearly(curve, can_separate):
        return Trend.FALLING
    if last >= max(best, not_before) + patience and _rises_clearly(curve, best, last, patience):
        return Trend.RISEN
    return Trend.LEVEL


def _falls_clearly(curve: ErrorCurve, can_separate: bool) -> bool:
    """Under separation the error falls by the same share for ever, so the fall must show beside the first."""
    errors = curve.errors[curve.scored] if curve.losses is None else curve.losses
    fall = errors[max(len(errors) - 1 - _FALL_STEPS, 0)] - errors[-1]
    visible = _CLEAR_FALL_OF_NULL * abs(errors[0]) if can_separate else 0
    return bool(fall > max(_CLEAR_FALL * abs(errors[-1]), visible))


def _rises_clearly(curve: ErrorCurve, best: int, last: int, patience: int) -> bool:
    """A concave penalty's error falls in steps, so a small rise does not show the end of its fall."""
    errors = curve.errors
    if curve.by_fold is None or len(curve.by_fold) < 3:
        whole_fall = errors[curve.scored[0]] - errors[best]
        return bool(errors[last] - errors[best] > np.fmax(_CLEAR_RISE * whole_fall, curve.se[last]))
    recent = np.arange(last - patience * 5 // 12, last) + 1  # the last 5 of 12 points, or the last 2 of 5
    with np.errstate(over="ignore", invalid="ignore"):  # a Poisson mean can overflow on held-out rows
        rises = curve.by_fold[:, recent] - curve.by_fold[:, [best]]
        standard_errors = rises.std(axis=0, ddof=1) / np.sqrt(len(rises))
    is_still_rising = errors[last] > errors[recent - 1].mean()
    # One fold whose error explodes raises the standard error as much as the mean, but leaves the signs.
    is_unanimous = len(rises) >= _UNANIMOUS_FOLDS and (rises > 0).all()
    is_clear = is_unanimous or (rises.mean(axis=0) > _STANDARD_ERRORS * standard_errors).all()
    return bool(is_still_rising and is_clear)

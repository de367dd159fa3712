"""The one loop that decides how far a path goes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from .._families.base import Family
from .._model.model import PathSolver
from .._model.path import Path, Stop
from .curve import ErrorCurve, Status, Trend, trend

# How many points an error must have passed its least before it has risen. They were set on the workloads of
# benchmarks/default_choices.py, and are checked by benchmarks/stopped_folds.py.
PATIENCE = 12
SHORT_PATIENCE = 5  # once the path has become costly
SATURATED = 0.999  # the deviance ratio at which an automatic grid ends, unless there is reason to go on
_PASSED = Stop(
    "the best model had clearly been passed, and smaller lambdas are slow; nlambda=100 asks for all"
)


class Stage(StrEnum):
    """Where the search stands when it looks at the error."""

    SCORING = "scoring"  # the folds have yet to score some points that the whole sample has solved
    COSTLY = "costly"  # the whole sample's path has paused before the grid's end, since it has become slow
    AT_END = "at end"  # the path is at or past the grid's end, or is saturated, but it could go on
    FINISHED = "finished"  # the path cannot go on


class Pause(NamedTuple):
    """A place at which the whole sample's path paused. These do not depend on how it is scored."""

    length: int
    stage: Stage


class Scoring:
    """What judges a path. This one scores nothing, so the path ends where its grid does."""

    may_skip = False  # whether it may leave the last points of a path without a score

    def expected_best(self, path: Path) -> int:
        """The error is never taken to have risen before this point, so that a late fall is not missed."""
        return 0

    def curve(self, path: Path, count: int) -> ErrorCurve:
        """Of the first `count` points."""
        return ErrorCurve.of(np.full(count, np.nan), Status.SKIPPED)


class Searched(NamedTuple):
    path: Path
    curve: ErrorCurve
    pauses: tuple[Pause, ...]


def search(whole: PathSolver, scoring: Scoring) -> Searched:
    """Solves the whole sample's path and scores it, for as long as more points could change the choice."""
    path = whole.extend(whole.planned)
    curve, pauses = ErrorCurve.of(np.empty(0), Status.SKIPPED), []
    while len(path):
        if not whole.must_go_on():
            pause = Pause(len(path), _stage(whole))
            pauses += [pause] if pause not in pauses else []
            is_costly = pause.stage is Stage.COSTLY
            count = _next_count(curve, whole, scoring, SHORT_PATIENCE if is_costly else PATIENCE)
            curve = scoring.curve(path, count)
            stage = pause.stage if is_costly or len(curve) == len(path) else Stage.SCORING
            not_before = scoring.expected_best(path) if stage in (Stage.SCORING, Stage.COSTLY) else 0
            if is_enough(curve, stage, whole.model.family, not_before):
                break
            if len(curve) < len(path):
                continue
        path = whole.extend(whole.next_length(len(path)))
    return Searched(replace(path, stop=_why_it_ended(whole)), curve, tuple(pauses))


def is_enough(curve: ErrorCurve, stage: Stage, family: Family, not_before: int = 0) -> bool:
    """Before the grid's end, only a risen error stops the search. After it, only a falling one goes on."""
    if stage is Stage.SCORING:
        return trend(curve, PATIENCE, not_before) is Trend.RISEN
    if stage is Stage.COSTLY:
        return trend(curve, SHORT_PATIENCE, not_before) is Trend.RISEN
    if stage is Stage.AT_END:
        return trend(curve, PATIENCE, can_separate=family.separation is not None) is not Trend.FALLING
    return True


def length_searched(
    pauses: Sequence[Pause], curve_of: Callable[[int], ErrorCurve], family: Family
) -> int | None:
    """Where the search would have ended with another curve. None if it would have passed the last pause."""
    return next((length for length, stage in pauses if is_enough(curve_of(length), stage, family)), None)


def _stage(whole: PathSolver) -> Stage:
    if whole.path.stop is None and len(whole.path) < whole.end:
        return Stage.COSTLY
    return Stage.AT_END if whole.can_go_on() else Stage.FINISHED


def _next_count(curve: ErrorCurve, whole: PathSolver, scoring: Scoring, patience: int) -> int:
    """How many points to score before the next look: all, unless the error could rise usefully sooner."""
    length = len(whole.path)
    may_pause = scoring.may_skip and len(curve.scored) == len(curve)
    if not (may_pause and whole.is_worth_pausing(patience + 1)):
        return length
    count = scoring.expected_best(whole.path) + patience + 1
    if len(curve):
        half_a_step_on = (len(curve) + whole.next_length(len(curve))) // 2
        count = max(count, int(np.argmin(curve.errors)) + patience + 1, half_a_step_on)
    return count if whole.is_worth_pausing(count) else length


def _why_it_ended(whole: PathSolver) -> Stop | None:
    path = whole.path
    if path.stop is not None or len(path) >= whole.planned:
        return path.stop
    if len(path) < whole.end:
        return _PASSED
    where = whole.model.method.parameter.at(whole.values[whole.end - 1])
    return Stop(f"{where} the deviance ratio passed {SATURATED}")

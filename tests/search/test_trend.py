"""The verdict on an error curve, and what the search does with it, from small curves."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import csr_array

from sparsestat._families.registry import FAMILIES
from sparsestat._model.path import Path
from sparsestat._search.curve import ErrorCurve, Status, Trend, trend
from sparsestat._search.search import Pause, Scoring, Stage, is_enough, length_searched, search

GAUSSIAN = FAMILIES["gaussian"]
FALL = np.linspace(2, 1, 11)


def curve_of(*stretches, swing=None):
    """With `swing`, ten folds differ from the mean by that much after its least value."""
    errors = np.concatenate(stretches)
    if swing is None:
        return ErrorCurve.of(errors, Status.TOO_LARGE)
    after = np.arange(len(errors)) > np.argmin(errors)
    return ErrorCurve.of(errors, Status.NOT_REACHED, by_fold=errors + swing * np.outer([1, -1] * 5, after))


def rise(count, step=0.02):
    return 1 + step * np.arange(1, count + 1)


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        (curve_of(FALL), Trend.FALLING),
        (curve_of(FALL, 1 - 0.0012 * np.arange(1, 6)), Trend.FALLING),
        (curve_of(FALL, 1 - 0.0008 * np.arange(1, 6)), Trend.LEVEL),
        (curve_of(FALL, [np.nan]), Trend.LEVEL),
        (curve_of(FALL, rise(12), swing=0.01), Trend.RISEN),
        (curve_of(FALL, rise(11), swing=0.01), Trend.LEVEL),
        (curve_of(FALL, rise(12), swing=0.3), Trend.LEVEL),  # the rise is within the folds' noise
        (curve_of(FALL, rise(20), np.linspace(1.35, 1.2, 6), swing=0.01), Trend.LEVEL),  # it falls again
        (curve_of(FALL, rise(12, 0.009)), Trend.RISEN),  # without folds, by a tenth of the fall
        (curve_of(FALL, rise(12, 0.008)), Trend.LEVEL),
        (curve_of(FALL, rise(12), [np.nan]), Trend.RISEN),
        (curve_of([np.nan, np.nan]), Trend.LEVEL),
    ],
)
def test_the_verdict(curve, expected):
    assert trend(curve, 12) is expected


@pytest.mark.parametrize(
    ("n_folds", "n_fallen", "expected"), [(10, 0, "RISEN"), (10, 1, "LEVEL"), (5, 0, "LEVEL")]
)
def test_a_fold_that_explodes_hides_no_rise_that_all_of_many_share(n_folds, n_fallen, expected):
    by_fold = np.tile(np.append(FALL, rise(12)), (n_folds, 1))
    by_fold[0, len(FALL) :] *= 100
    by_fold[1 : 1 + n_fallen, len(FALL) :] = 0.99
    curve = ErrorCurve.of(by_fold.mean(axis=0), Status.NOT_REACHED, by_fold=by_fold)
    assert trend(curve, 12) is Trend[expected]


def test_no_error_has_risen_before_the_expected_best():
    curve = curve_of(FALL, rise(14), swing=0.01)
    assert [trend(curve, 12, not_before) for not_before in (12, 13)] == [Trend.RISEN, Trend.LEVEL]


def test_under_separation_a_vanishing_error_is_level():
    curve = curve_of(np.geomspace(1, 1e-5, 50))
    assert (trend(curve, 12), trend(curve, 12, can_separate=True)) == (Trend.FALLING, Trend.LEVEL)


def test_a_criterion_falls_by_its_losses():
    values = np.linspace(1000, 999, 10)
    steep, level = (ErrorCurve.of(values, Status.TOO_LARGE, losses=values - shift) for shift in (998, 0))
    assert (trend(steep, 12), trend(level, 12)) == (Trend.FALLING, Trend.LEVEL)


@pytest.mark.parametrize(
    ("stage", "expected"),
    [
        (Stage.SCORING, [False, False, False, True]),
        (Stage.COSTLY, [False, False, True, True]),
        (Stage.AT_END, [False, True, True, True]),
        (Stage.FINISHED, [True, True, True, True]),
    ],
)
def test_when_the_search_stops(stage, expected):
    curves = [curve_of(FALL, rise(count), swing=0.01) for count in (0, 4, 5, 12)]
    assert [is_enough(curve, stage, GAUSSIAN) for curve in curves] == expected


def test_the_pauses_tell_where_another_curve_would_have_ended():
    pauses, errors = [Pause(8, Stage.AT_END), Pause(14, Stage.AT_END)], np.r_[FALL, rise(3)]
    assert length_searched(pauses, lambda count: curve_of(errors[:count]), GAUSSIAN) == 14
    assert length_searched(pauses[:1], lambda count: curve_of(errors[:count]), GAUSSIAN) is None
    assert length_searched(pauses, lambda count: curve_of(errors[::-1][:count]), GAUSSIAN) == 8


class ScriptedSolver:
    """It has 100 planned values, returns `first` points at first, and goes on by `step`."""

    planned = end = 100
    model = SimpleNamespace(family=GAUSSIAN)

    def __init__(self, first, step, is_slow):
        self.first, self.step, self.is_slow, self.path = first, step, is_slow, None

    def extend(self, count):
        count = self.first if self.path is None else count
        self.path = Path.solved(np.ones(count), csr_array((count, 1)), *np.zeros((4, count)))
        return self.path

    def next_length(self, count):
        return count + self.step

    def is_worth_pausing(self, count):
        return self.is_slow and count < 90

    def can_go_on(self):
        return True

    def must_go_on(self):
        return False


class ScriptedScoring(Scoring):
    def __init__(self, errors, aicc=None):
        self.errors, self.aicc, self.may_skip = errors, aicc, aicc is not None

    def expected_best(self, path):
        return self.aicc or 0

    def curve(self, path, count):
        return curve_of(self.errors[:count], swing=1e-4 if self.may_skip else None)


STEPS = np.arange(200)


@pytest.mark.parametrize(
    ("solver", "scoring", "solved", "scored"),
    [
        (
            (100, 24, False),
            (0.98 ** np.minimum(STEPS, 130) * 1.001 ** np.maximum(STEPS - 130, 0), 0),
            148,
            148,
        ),
        ((100, 12, True), (1 + np.abs(STEPS - 38) / 50, 30), 100, 51),
        ((40, 3, True), (np.maximum(1000 * (1 - STEPS / 42), 15 * (STEPS - 42)),), 52, 52),
    ],
    ids=["past the grid's end", "the folds stop", "a costly criterion"],
)
def test_where_the_search_ends(solver, scoring, solved, scored):
    path, curve, _ = search(ScriptedSolver(*solver), ScriptedScoring(*scoring))
    assert (len(path), len(curve)) == (solved, scored)

"""Lets the folds stop once the cross-validated error has turned, since the last points cost the most."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Floats

# These were set on benchmarks/real_workloads.py, and checked by benchmarks/stopped_folds.py.
_PAST = 12  # points beyond the best
_RISING = 5  # the last points, over which the error must have risen
COSTLY_PAST, _COSTLY_RISING = 5, 2  # the same two, where each point takes seconds
_STANDARD_ERRORS = 2.0  # by which each of their errors must exceed the best, in the folds' paired differences
_LEAST_SAVING = 1e7  # entries that one fold would read, or some milliseconds
_LOOK = 5e6  # what it costs a fold to stop and go on. So much more is scored, to save a second look
_SET_UP_PASSES = 4  # over the matrix, to set up a fold again; measured on the `correlated` workload
_LEAST_SHARE = 0.3  # of the work before the stop
_RESTART_SHARE = 3.0  # the same, if that work is lost when the folds have to go on
_GROWTH = 1.4  # of the points from one look to the next, if each look has to start from the first point


@dataclass(frozen=True)
class EarlyStopping:
    """`expected_best` and `work` come from the whole sample's path, and `resumes` from its driver.

    The first is where an information criterion is least. No stop comes before it, so that a late second fall
    of the error is not missed. `keeps_folds` tells whether the folds stay set up from one look to the next.
    """

    expected_best: int
    work: Floats
    resumes: bool
    keeps_folds: bool

    def next_stop(self, errors: Floats) -> int:
        """How many points the folds should have scored before their `errors` are looked at again."""
        if np.isnan(errors).any():
            return len(self.work)
        best = max(self.expected_best, int(np.argmin(errors)) if len(errors) else 0)
        soonest = len(errors) + _PAST // 2 if self.resumes else int(_GROWTH * len(errors))
        stop = max(best + _PAST + 1, soonest)
        stop += int(np.searchsorted(np.cumsum(self.work[stop:]), _LOOK))
        if self.resumes and not self.keeps_folds:
            # The cheapest point is one pass, most of which a large matrix is spared. Only the rest is saved.
            one_pass = self.work.min()
            if (self.work[stop:] - one_pass).sum() < _SET_UP_PASSES * one_pass:
                return len(self.work)
        saved, spent = self.work[stop:].sum(), self.work[:stop].sum()
        is_worth_it = saved > max(_LEAST_SAVING, spent * (_LEAST_SHARE if self.resumes else _RESTART_SHARE))
        return stop if is_worth_it else len(self.work)


def has_turned(by_fold: Floats, errors: Floats, is_costly: bool = False) -> bool:
    """`by_fold` has each fold's errors in a row, and `errors` their mean."""
    past, rising = (COSTLY_PAST, _COSTLY_RISING) if is_costly else (_PAST, _RISING)
    if len(by_fold) < 3 or not np.isfinite(errors).all():
        return False
    best = int(np.argmin(errors))
    if len(errors) <= best + past or errors[-1] <= errors[-rising - 1 : -1].mean():
        return False
    rises = by_fold[:, -rising:] - by_fold[:, [best]]
    standard_errors = rises.std(axis=0, ddof=1) / np.sqrt(len(rises))
    return bool((rises.mean(axis=0) > _STANDARD_ERRORS * standard_errors).all())


def may_save(work: Floats) -> bool:
    """Whether any stop could be worth it."""
    return bool(work[_PAST + 1 :].sum() > _LEAST_SAVING)

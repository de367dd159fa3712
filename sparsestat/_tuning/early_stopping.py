"""Lets the folds stop once the cross-validated error has turned, since the smallest lambdas cost the most."""

import numpy as np

from .._types import Floats

# These were set on benchmarks/real_workloads.py, and checked on the tables of benchmarks/real_tables.py.
_PAST = 12  # points beyond the best
_RISING = 5  # the last steps, over each of which the error must rise
_STANDARD_ERRORS = 2.0  # by which the last error must exceed the best, in the folds' paired differences
_LEAST_SAVING = 5e7  # entries that one fold would read; less is not worth setting the folds up twice
_LEAST_SHARE = 0.3  # of the work before the stop


def next_stop(aic: Floats, work: Floats, errors: Floats) -> int:
    """How many points the folds should have scored before their errors are looked at again.

    `aic` and `work` are those of the whole sample's path, and `errors` those so far. AIC estimates the error
    of leaving one row out, so no stop comes before its minimum, and a late second fall is not missed.
    """
    if np.isnan(aic).any() or np.isnan(errors).any():
        return len(aic)
    best = max(int(np.argmin(aic)), int(np.argmin(errors)) if len(errors) else 0)
    stop = max(best + _PAST + 1, len(errors) + _PAST // 2)
    saving = work[stop:].sum()
    return stop if saving > max(_LEAST_SAVING, _LEAST_SHARE * work[:stop].sum()) else len(aic)


def has_turned(by_fold: Floats, errors: Floats) -> bool:
    """`by_fold` has each fold's errors in a row, and `errors` their mean."""
    if len(by_fold) < 3 or np.isnan(errors).any():
        return False
    best = int(np.argmin(errors))
    if len(errors) <= best + _PAST or not (np.diff(errors[-_RISING - 1 :]) > 0).all():
        return False
    rises = by_fold[:, -1] - by_fold[:, best]
    return bool(rises.mean() > _STANDARD_ERRORS * rises.std(ddof=1) / np.sqrt(len(rises)))

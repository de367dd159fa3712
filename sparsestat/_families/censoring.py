"""Survival to a fixed time, as an event of two classes whose rows are weighted for censoring."""

from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from .._design.sample import Sample
from .measures import Measure, area_under_roc

TIMED = ("brier", "auc")  # the measures whose names take a time


class Status(NamedTuple):
    """At some time. A row that was censored by then has no weight, and the others make up for it."""

    y: Floats  # 1 if the row has had its event
    weights: Floats


def status_at(time: float, sample: Sample) -> Status:
    """Weighted by the inverse of the Kaplan-Meier chance of being uncensored, as estimated on these rows.

    An event comes before a censoring at the same time.
    """
    assert sample.survival is not None
    if sample.survival.start is not None:
        raise ValueError(
            "Rows with start times may be parts of one person's history, so they have no status at a fixed "
            "time. Leave out the time, and use the deviance, the concordance or the calibration slope."
        )
    stop, weights = sample.survival.stop, sample.weights
    times, at = np.unique(stop, return_inverse=True)
    later = np.append(np.cumsum(np.bincount(at, weights)[::-1])[::-1][1:], 0)
    exposed = later + np.bincount(at, weights * (1 - sample.y))
    uncensored = np.append(1, np.cumprod(np.divide(later, exposed, np.ones(len(times)), where=exposed > 0)))
    chances = uncensored[np.searchsorted(times, np.minimum(stop, time), side="right")]
    has_event = (stop <= time) & (sample.y > 0)
    is_known = (has_event | (stop > time)) & (chances > 0)
    return Status(has_event.astype(float), np.divide(weights, chances, np.zeros(sample.n), where=is_known))


def risk(log_hazard: Floats) -> Floats:
    """The chance of an event, from the log of the cumulative hazard."""
    return -np.expm1(-np.exp(np.minimum(log_hazard, 700)))


def time_label(time: float) -> str:
    return str(int(time)) if time.is_integer() else repr(time)


def measures_at(time: float) -> tuple[Measure, Measure]:
    """The Brier score and the AUC. Their eta is each row's log cumulative hazard at that time."""

    def briers(test: Sample, eta: Floats) -> Floats:
        y, weights = status_at(time, test)
        return np.asarray(weights @ (y[:, None] - risk(eta)) ** 2 / test.weights.sum())

    def aucs(test: Sample, eta: Floats) -> Floats:
        y, weights = status_at(time, test)
        return np.array([area_under_roc(column, weights * y, weights * (1 - y)) for column in eta.T])

    def lacks_survivor(test: Sample) -> str | None:
        y, weights = status_at(time, test)
        return None if weights @ (1 - y) > 0 else f"a row that was followed beyond time {label}"

    def lacks_pair(test: Sample) -> str | None:
        return lacks_survivor(test) or (
            None if status_at(time, test).y.any() else f"an event by time {label}"
        )

    label = time_label(time)
    return (
        Measure(f"brier({label})", f"Brier score at {label}", briers, obstacle=lacks_survivor, time=time),
        Measure.ranking(f"auc({label})", f"AUC at {label}", aucs, obstacle=lacks_pair, time=time),
    )

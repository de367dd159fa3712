"""The score test of proportional hazards (Grambsch and Therneau 1994).

Each coefficient is allowed to change with g(t), which is one less the Kaplan-Meier curve just before t.
"""

from typing import NamedTuple

import numpy as np

from ..._base.types import Floats
from ..._design.sample import Sample
from ..baseline import paired
from ..parts import Departures


class EffectOverTime(NamedTuple):
    """The scaled Schoenfeld residuals of a term, which scatter about its coefficient at each event's time."""

    term: str
    times: Floats
    g: Floats  # the scale of time on which the test is made
    residuals: Floats
    variance: float  # of each
    coef: float | None  # None for several columns, whose residuals are multiples of their joint effect


class Schoenfeld:
    """Arrays have a row for each event, in the order of strata and times. `X` has been centred."""

    def __init__(self, sample: Sample, X: Floats, coefs: Floats, efron: bool) -> None:
        assert sample.survival is not None
        stop, strata, start = sample.survival
        start = np.full(sample.n, -np.inf) if start is None else start
        events = np.flatnonzero(sample.y)
        self._events = events = events[np.lexsort((stop[events], strata[events]))]
        # A row is in the risk sets first to end - 1.
        keys, self._set = np.unique(paired(strata[events], stop[events]), return_inverse=True)
        self._first, self._end = (
            np.searchsorted(keys, paired(strata, t), side="right") for t in (start, stop)
        )
        eta, weights = sample.offset + X @ coefs, sample.weight_scale * sample.weights
        self._X, self._risks, self._weights = X, weights * np.exp(eta - eta.mean()), weights[events]
        values = self._risks[:, None] * np.column_stack([np.ones(sample.n), X])
        changes = np.zeros((len(keys) + 1, values.shape[1]))
        np.add.at(changes, self._end, values)
        np.subtract.at(changes, self._first, values)
        at_risk = np.cumsum(changes[::-1], axis=0)[::-1][1:]
        # By Efron's rule, each of the tied events takes away one more share of them all.
        self._n_before = efron * (np.arange(len(events)) - np.searchsorted(self._set, self._set))
        sums = at_risk[self._set] - self._n_before[:, None] * self._mean_of_tied(values[events])
        self._totals, self._means = sums[:, 0], sums[:, 1:] / sums[:, :1]
        self.times = stop[events]
        self.g = 1 - _survival_before(self.times, start, stop)
        self.residuals = X[events] - self._mean_of_tied(self._means)

    def _mean_of_tied(self, values: Floats) -> Floats:
        counts = np.bincount(self._set)
        return np.asarray((np.add.reduceat(values, np.cumsum(counts) - counts).T / counts).T[self._set])

    def information(self, by_event: Floats) -> Floats:
        """The sum over the events of this number times the covariance of X among those at risk."""
        weights = by_event * self._mean_of_tied(self._weights)
        jumps = weights / self._totals
        hazard = np.append(0, np.cumsum(np.bincount(self._set, jumps)))
        exposure = hazard[self._end] - hazard[self._first]
        exposure[self._events] -= self._mean_of_tied(jumps * self._n_before)
        X, means = self._X, self._means
        return np.asarray((X.T * (self._risks * exposure)) @ X - (means.T * weights) @ means)

    def departures(self) -> Departures:
        """The scores of the changes with time, and their covariance once the coefficients are fitted."""
        g = self.g - self.g.mean()
        plain, mixed, squared = map(self.information, (np.ones(len(g)), g, g**2))
        covariance = squared - mixed @ np.linalg.solve(plain, mixed)
        return Departures((g * self._weights) @ self.residuals, covariance, np.arange(len(plain)))


def _survival_before(event_times: Floats, start: Floats, stop: Floats) -> Floats:
    """The Kaplan-Meier curve of all the rows, whatever their strata and weights, just before each event."""
    times, at, counts = np.unique(event_times, return_inverse=True, return_counts=True)
    at_risk = np.searchsorted(np.sort(start), times) - np.searchsorted(np.sort(stop), times)
    return np.asarray(np.append(1, np.cumprod(1 - counts / at_risk))[at])

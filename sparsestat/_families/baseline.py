"""The baseline hazard of Cox's model."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Floats, Indices
from .._core.losses.cox import CoxLoss
from .._design.sample import Sample


@dataclass(frozen=True)
class Baseline:
    """The log of the cumulative hazard of eta = 0, at each stratum's rising event times.

    It is Breslow's estimate with Efron's correction for ties if the likelihood has that.
    """

    strata: Indices
    times: Floats
    log_hazard: Floats
    names: list[str] | None  # of the strata
    last_times: Floats | None = None  # at which each stratum was observed
    concordance: float | None = None  # of the model on its training rows

    @classmethod
    def of(cls, sample: Sample, likelihood: CoxLoss, eta: Floats, names: list[str] | None) -> "Baseline":
        assert sample.survival is not None
        last = np.full(sample.survival.strata.max() + 1, -np.inf)
        np.maximum.at(last, sample.survival.strata, sample.survival.stop)
        eta = np.ascontiguousarray(eta)
        jumps = likelihood.log_hazards(eta)
        times, strata, _ = sample.survival.take(likelihood.event_rows())
        order = np.lexsort((times, strata))
        parts = np.split(jumps[order], np.flatnonzero(np.diff(strata)) + 1)
        log_hazard = np.concatenate([np.logaddexp.accumulate(part) for part in parts])
        return cls(strata, times[order], log_hazard, names, last, likelihood.concordance(eta))

    def hazards(self, eta: Floats, strata: Indices, times: Floats) -> Floats:
        """Each row's cumulative hazard, at its own row of `times`. NaN where the stratum is negative."""
        logs = np.full(times.shape, np.nan)
        for stratum in np.unique(strata[strata >= 0]):
            start, stop = np.searchsorted(self.strata, [stratum, stratum + 1])
            steps, rows = np.append(-np.inf, self.log_hazard[start:stop]), strata == stratum
            logs[rows] = steps[np.searchsorted(self.times[start:stop], times[rows], side="right")]
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(logs + eta[:, None]))

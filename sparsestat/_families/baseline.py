"""The baseline hazard of Cox's model."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Floats, Indices, Mask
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
        jumps = likelihood.log_hazards(eta) - np.log(sample.n_tables)  # the tables' hazards are averaged
        times, strata, _ = sample.survival.take(likelihood.event_rows())
        order = np.lexsort((times, strata))
        parts = np.split(jumps[order], np.flatnonzero(np.diff(strata)) + 1)
        log_hazard = np.concatenate([np.logaddexp.accumulate(part) for part in parts])
        times = times[order]
        is_last = np.append((np.diff(times) != 0) | (np.diff(strata) != 0), True)[
            : len(times)
        ]  # of the tables' equal times
        return cls(
            strata[is_last], times[is_last], log_hazard[is_last], names, last, likelihood.concordance(eta)
        )

    def was_observed(self, strata: Indices) -> Mask:
        """Whether each of these had a training row with weight."""
        if self.last_times is None:
            return strata >= 0
        return np.isin(strata, np.flatnonzero(self.last_times > -np.inf))

    def hazards(self, eta: Floats, strata: Indices, times: Floats) -> Floats:
        """Each row's cumulative hazard, at its own row of `times`. NaN where the stratum is negative."""
        # Complex numbers are sorted by their real part first, so one search serves every stratum.
        keys, wanted = self.strata + 1j * self.times, np.empty(times.shape, dtype=complex)
        wanted.real, wanted.imag = strata[:, None], times
        last = np.searchsorted(keys, wanted, side="right") - 1
        is_own = np.append(self.strata, -2)[last] == strata[:, None]
        logs = np.where(is_own, np.append(self.log_hazard, -np.inf)[last], -np.inf)
        logs[strata < 0] = np.nan
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(logs + eta[:, None]))

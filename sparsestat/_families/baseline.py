"""The baseline hazard of Cox's model."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Floats, Indices, Mask
from .._core.losses.cox import CoxLoss
from .._design.sample import Sample

_NEGLIGIBLE = 100  # on the log scale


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
        # Of the tables' equal times, only the last is kept.
        is_last = np.ones(len(times), dtype=bool)
        is_last[:-1] = (np.diff(times) != 0) | (np.diff(strata) != 0)
        return cls(strata[is_last], times[is_last], log_hazard[is_last], names, last)

    def was_observed(self, strata: Indices) -> Mask:
        """Whether each of these had a training row with weight."""
        if self.last_times is None:
            return strata >= 0
        return np.isin(strata, np.flatnonzero(self.last_times > -np.inf))

    def hazards(self, eta: Floats, strata: Indices, times: Floats) -> Floats:
        """Each row's cumulative hazard, at its own row of `times`. NaN where the stratum is negative."""
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(self._logs(strata, times) + eta[:, None]))

    def log_hazards_at(self, time: float, eta: Floats, strata: Indices) -> Floats:
        """For eta in a column. Before the first event they are negligible, but still ranked as eta is."""
        logs = self._logs(strata, np.full((len(strata), 1), time))
        return eta + np.where(logs == -np.inf, self.log_hazard.min() - _NEGLIGIBLE, logs)

    def medians(self, eta: Floats, strata: Indices) -> Floats:
        """The first time by which half of such rows have had their event. NaN if the curve ends before."""
        first = np.searchsorted(paired(self.strata, self.log_hazard), paired(strata, np.log(np.log(2)) - eta))
        is_own = np.append(self.strata, -2)[first] == strata
        return np.where(is_own & ~np.isnan(eta), np.append(self.times, np.nan)[first], np.nan)

    def _logs(self, strata: Indices, times: Floats) -> Floats:
        wanted = paired(strata[:, None], times)
        last = np.searchsorted(paired(self.strata, self.times), wanted, side="right") - 1
        is_own = np.append(self.strata, -2)[last] == strata[:, None]
        logs = np.where(is_own, np.append(self.log_hazard, -np.inf)[last], -np.inf)
        logs[strata < 0] = np.nan
        return logs


def paired(strata: Indices, values: Floats) -> np.typing.NDArray[np.complex128]:
    """Complex numbers are sorted by their real part first, so one search serves every stratum."""
    keys = np.empty(values.shape, dtype=complex)
    keys.real, keys.imag = strata, values
    return keys

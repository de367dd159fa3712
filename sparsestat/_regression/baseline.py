"""A Cox model's baseline hazard, and the curves that follow from it."""

from dataclasses import dataclass

import numpy as np

from .._design.sample import Sample
from .._families.glm import Cox
from .._model.path import Path
from .._types import Floats, Indices


@dataclass(frozen=True)
class Baseline:
    """The log of the cumulative hazard of eta = 0, at each stratum's rising event times.

    It is Breslow's estimate with Efron's correction for ties.
    """

    strata: Indices
    times: Floats
    log_hazard: Floats
    names: list[str] | None  # of the strata

    @classmethod
    def of(cls, sample: Sample, point: Path, names: list[str] | None) -> "Baseline":
        assert sample.times is not None
        likelihood = Cox.partial_likelihood(sample)
        jumps = likelihood.log_hazards(np.ascontiguousarray(point.linear_predictor(sample)[:, 0]))
        times, strata = sample.times[likelihood.event_rows()].T
        order = np.lexsort((times, strata))
        parts = np.split(jumps[order], np.flatnonzero(np.diff(strata)) + 1)
        log_hazard = np.concatenate([np.logaddexp.accumulate(part) for part in parts])
        return cls(strata.astype(np.intp), times[order], log_hazard, names)

    def hazards(self, eta: Floats, strata: Indices, times: Floats) -> Floats:
        """Each row's cumulative hazard, at its own row of `times`. NaN where the stratum is negative."""
        logs = np.full(times.shape, np.nan)
        for stratum in np.unique(strata[strata >= 0]):
            start, stop = np.searchsorted(self.strata, [stratum, stratum + 1])
            steps, rows = np.append(-np.inf, self.log_hazard[start:stop]), strata == stratum
            logs[rows] = steps[np.searchsorted(self.times[start:stop], times[rows], side="right")]
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(logs + eta[:, None]))


def martingale_residuals(complete: Sample, point: Path) -> Floats:
    """Each row's event, less the number that it was expected to have."""
    assert complete.times is not None
    counted, eta = np.flatnonzero(complete.weights), point.linear_predictor(complete)[:, 0]
    sample = complete.take(counted)
    strata, times = complete.times[:, 1].astype(np.intp), complete.times[:, :1]
    residuals = complete.y - Baseline.of(sample, point, None).hazards(eta, strata, times)[:, 0]
    # Among tied events, a row that counts was at risk for only some.
    residuals[counted] = Cox.partial_likelihood(sample).at(eta[counted])[1] / sample.norm_weights
    return np.asarray(residuals)

"""Repeated sample splitting (Meinshausen, Meier and Buehlmann 2009).

One half selects and the other refits. A variable's p-values over the B splits, with 1 where it was not
selected, become (1 - log 0.05) times the smallest P_(k) B / k for k of at least 0.05 B. That is done for
each tail, so that the intervals invert the test.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from .._base.job import Job
from .._base.types import Floats, Indices
from .._design.sample import Sample
from .._tuning.resampling import map_resamples
from .halves import Selector, draw_halves
from .pooling import pooled
from .unpenalised import estimates_and_errors

_LEAST_SHARE = 0.05  # the paper's gamma_min
_SEARCH_COST = 1 - np.log(_LEAST_SHARE)
_ROWS_PER_VARIABLE = 3  # that the refit keeps at the least, counting only the rarer outcome


class _Split(NamedTuple):
    columns: Indices
    values: Floats
    errors: Floats  # NaN where this half cannot estimate the coefficient
    freedom: float


class Splits:
    """Arrays have a row for each split, and a column for each of `columns`, which some split selected."""

    def __init__(
        self,
        sample: Sample,
        selecting: Sample,
        selector: Selector,
        scale: float,
        count: int,
        robust: bool,
        job: Job,
    ):
        """`scale` takes the sample's weights back to the user's. `selecting` has the selector's columns."""
        rarest = selector.model.family.rarest(sample.y) // sample.n_tables
        selector = selector.up_to(max(rarest // (2 * _ROWS_PER_VARIABLE), 1))
        job.total = count * selector.paths
        halves = draw_halves(sample, selector.model, count)
        splits = map_resamples(
            job, sample, partial(_split, sample, selecting, selector, scale, robust), halves, selector.paths
        )
        self.columns = np.unique(np.concatenate([split.columns for split in splits]))
        self._values, self._errors = np.full((2, count, len(self.columns)), np.nan)
        for k, split in enumerate(splits):
            at = np.searchsorted(self.columns, split.columns)
            self._values[k, at], self._errors[k, at] = split.values, split.errors
        self.sizes = np.array([len(split.columns) for split in splits])
        self._freedom = np.array([split.freedom for split in splits])[:, None]
        self._ranks = np.arange(int(np.ceil(_LEAST_SHARE * count - 1e-9)), count + 1)
        self._multipliers = _SEARCH_COST * count / self._ranks

    def medians(self) -> tuple[Floats, Floats]:
        """Of the estimates and of their standard errors, over the splits that have one."""
        values, errors = (pd.DataFrame(array).median().to_numpy() for array in (self._values, self._errors))
        return values, errors

    def p_values(self, by_size: bool) -> Floats:
        """Not capped at 1. With `by_size`, each split's are first multiplied by the number that it tested."""
        ratios, tails = self._values / self._errors, []
        for sign in (-1, 1):
            tail = special.stdtr(self._freedom, sign * ratios) * (self.sizes[:, None] if by_size else 1)
            ordered = np.sort(np.where(np.isnan(tail), np.inf, tail), axis=0)[self._ranks - 1]
            tails.append((ordered * self._multipliers[:, None]).min(axis=0))
        return np.asarray(2 * np.minimum(*tails))

    def intervals(self, level: float) -> tuple[Floats, Floats]:
        """A value is outside if, for some k, k splits reject it at the k-th smallest p-value's threshold."""
        ends = np.full((2, len(self.columns)), np.inf)  # minus the lower, and the upper
        for rank, multiplier in zip(self._ranks, self._multipliers, strict=True):
            reach = -special.stdtrit(self._freedom, (1 - level) / 2 / multiplier) * self._errors
            found = np.array([reach - self._values, reach + self._values])
            ends = np.fmin(ends, np.sort(found, axis=1)[:, rank - 1])
        # The ends cross only if the splits contradict each other, and then they still span the dispute.
        return np.minimum(-ends[0], ends[1]), np.maximum(-ends[0], ends[1])


def _split(
    sample: Sample,
    selecting: Sample,
    selector: Selector,
    scale: float,
    robust: bool,
    halves: tuple[Indices, Indices],
) -> _Split:
    choosing, testing = halves
    columns = selector(selecting.take(choosing))
    if len(columns) == 0:
        return _Split(columns, np.empty(0), np.empty(0), np.inf)
    tables = sample.take(testing).tables()
    values, errors, freedom = zip(
        *(estimates_and_errors(one, selector.model, columns, scale, robust) for one in tables), strict=True
    )
    found = pooled(np.array(values), np.array(errors), min(freedom))
    return _Split(columns, *found[:2], float(np.fmin.reduce(found[2], initial=min(freedom))))

"""Stability selection (Meinshausen and Buehlmann 2010) on complementary halves (Shah and Samworth 2013)."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.job import Job
from .._base.types import Floats, Indices
from .._design.sample import Sample
from .._tuning.resampling import map_resamples
from .halves import Selector, draw_halves


class Stability(NamedTuple):
    frequency: Floats
    mean_size: float  # q: of the penalised variables
    candidates: int  # p: the penalised variables that can enter

    def expected_false(self, threshold: Floats) -> Floats:
        """The bound q^2 / ((2 threshold - 1) p) for selecting at that frequency; NaN up to one half."""
        margin = np.where(threshold > 0.5, 2 * threshold - 1, np.nan)
        return np.asarray(self.mean_size**2 / (margin * max(self.candidates, 1)))


def stability(sample: Sample, selector: Selector, spread: Floats, pairs: int, job: Job) -> Stability:
    job.total = 2 * pairs
    halves = [half for pair in draw_halves(sample, selector.model, pairs) for half in pair]
    selections = map_resamples(job, sample, partial(_select, sample, selector), halves)
    frequency = np.bincount(np.concatenate(selections), minlength=sample.p) / len(halves)
    candidates = (selector.model.factor > 0) & np.isfinite(selector.model.factor) & (spread > 0)
    return Stability(frequency, float(frequency[candidates].sum()), int(candidates.sum()))


def _select(sample: Sample, selector: Selector, half: Indices) -> Indices:
    return selector(sample.take(half))

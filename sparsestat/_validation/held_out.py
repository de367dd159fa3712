"""The held-out predictions of one set of splits, and their scores."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base.types import Floats, Indices, Mask
from .._design.sample import Sample
from .._families.measures import Measure
from .._tuning.averaging import independent_folds
from .part_fits import PartFit

_MOST_GROUPS = 20  # of parts, that the jackknife leaves out in turn


@dataclass(frozen=True)
class Estimate:
    """The jackknife's `replicates` are centred and scaled, so that their norm is the standard error."""

    value: float
    replicates: Floats

    @property
    def se(self) -> float:
        return float(np.linalg.norm(self.replicates))


@dataclass(frozen=True)
class HeldOutRows:
    """`whole` has every row that the fit used, without its matrix. A part that failed has no fit."""

    whole: Sample
    trains: list[Indices]
    tests: list[Indices]
    fits: list[PartFit | None]

    @cached_property
    def fitted(self) -> dict[int, PartFit]:
        return {k: fit for k, fit in enumerate(self.fits) if fit is not None}

    @cached_property
    def rows(self) -> Indices:
        return np.concatenate([self.tests[k] for k in self.fitted])

    @cached_property
    def parts(self) -> Indices:
        """The part that held out each of `rows`."""
        return np.repeat(list(self.fitted), [len(self.tests[k]) for k in self.fitted])

    @cached_property
    def sample(self) -> Sample:
        """Of `rows`. Rows of different parts never share a stratum, since their fits are not on one scale."""
        sample = self.whole.take(self.rows)
        if learned := [fit.y for fit in self.fitted.values() if fit.y is not None]:
            sample = replace(sample, y=np.concatenate(learned))
        if sample.survival is None:
            return sample
        strata = sample.survival.strata * len(self.fits) + self.parts
        return replace(sample, survival=sample.survival._replace(strata=strata))

    def eta(self, time: float | None = None) -> Floats:
        """Of `rows`, as a measure with that `time` takes it."""

        def of_part(fit: PartFit) -> Floats:
            if time is None or fit.baseline is None or fit.strata is None:
                return fit.eta
            return fit.baseline.log_hazards_at(time, fit.eta, fit.strata)

        return np.concatenate(list(map(of_part, self.fitted.values())))

    def estimate(self, measure: Measure) -> Estimate:
        """With the delete-one-part jackknife, which for a mean over the parts is its usual standard error."""
        value_of = self._statistic(measure)
        count = min(len(self.fits), _MOST_GROUPS)
        groups = np.arange(len(self.fits)) % count
        value = value_of(groups >= 0)
        if count < 2 or not np.isfinite(value):
            return Estimate(value, np.full(count, np.nan))
        others = np.array([value_of(groups != group) for group in range(count)])
        overlap = len(self.tests) / independent_folds(self.tests)
        with np.errstate(invalid="ignore"):
            return Estimate(value, (others - others.mean()) * np.sqrt(overlap * (count - 1) / count))

    def _statistic(self, measure: Measure) -> Callable[[Mask], float]:
        """The measure's value on any set of the parts."""
        eta = self.eta(measure.time)
        is_known = has_prediction(eta)

        def together(rows: Mask) -> float:
            at = np.flatnonzero(rows & is_known)
            return float(measure.where_defined(self.sample.take(at), eta[at])[0]) if len(at) else np.nan

        if measure.needs_variables and not any(fit.selected for fit in self.fitted.values()):
            return lambda parts: np.nan
        if measure.over_parts == "pooled":
            return lambda parts: together(parts[self.parts])
        values, weights = np.full(len(self.fits), np.nan), np.ones(len(self.fits))
        for k, fit in self.fitted.items():
            if measure.over_parts == "averaged":
                values[k] = together(self.parts == k)
            else:
                values[k], weights[k] = self._added(measure, k, fit)

        def mean(parts: Mask) -> float:
            parts = parts & ~np.isnan(values)
            return float(np.average(values[parts], weights=weights[parts])) if parts.any() else np.nan

        return mean

    def _added(self, measure: Measure, k: int, fit: PartFit) -> tuple[float, float]:
        """What the part's held-out rows add to the measure of its training rows, and their weight."""
        assert measure.beside is not None
        assert fit.trained_eta is not None
        train, test = has_prediction(fit.trained_eta), has_prediction(fit.eta)
        if not test.any():
            return np.nan, 0
        both = self.whole.take(np.append(self.trains[k][train], self.tests[k][test]))
        value = measure.beside(both, int(train.sum()), np.vstack([fit.trained_eta[train], fit.eta[test]]))
        return float(value[0]), float(self.whole.weights[self.tests[k][test]].sum())


def has_prediction(eta: Floats) -> Mask:
    return np.asarray(~np.isnan(eta.reshape(len(eta), -1)[:, 0]))


def over_repeats(estimates: list[Estimate]) -> Estimate:
    """Their mean. Its standard error is that of one repeat, since they all use the same rows."""
    replicates = np.concatenate([one.replicates for one in estimates]) / np.sqrt(len(estimates))
    return Estimate(float(np.mean([one.value for one in estimates])), replicates)

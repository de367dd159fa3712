"""The held-out predictions of one set of splits, and their scores."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base.types import Floats, Indices, Mask
from .._design.sample import Sample
from .._families.measures import Measure
from .part_fits import PartFit

_GROUPS = 40  # of rows, that the jackknife leaves out in turn


@dataclass(frozen=True)
class Estimate:
    """`replicates` has a term for each independent set of rows, and its norm is the standard error."""

    value: float
    replicates: Floats

    @property
    def se(self) -> float:
        return float(np.linalg.norm(self.replicates))


@dataclass(frozen=True)
class HeldOutRows:
    """`whole` has every row that the fit used, without its matrix. A part that failed has no fit."""

    whole: Sample
    units: Indices  # numbers the sets of its rows that are independent of each other, such as clusters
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

    def is_predicted(self) -> Mask:
        """For the held-out rows of one table, part after part."""
        by_part = [
            np.zeros(len(test), dtype=bool) if fit is None else has_prediction(fit.eta)
            for test, fit in zip(self.tests, self.fits, strict=True)
        ]
        return np.concatenate([own.reshape(self.whole.n_tables, -1).all(axis=0) for own in by_part])

    def only(self, kept: Mask) -> "HeldOutRows":
        """Without the predictions of the others. `kept` is laid out as `is_predicted` is."""
        ends, fits = np.cumsum([len(test) // self.whole.n_tables for test in self.tests]), list(self.fits)
        for k, own in enumerate(np.split(kept, ends[:-1])):
            if (fit := fits[k]) is not None:
                eta = fit.eta.copy()
                eta[~np.tile(own, self.whole.n_tables)] = np.nan
                fits[k] = fit._replace(eta=eta)
        return replace(self, fits=fits)

    def estimate(self, measure: Measure) -> Estimate:
        """Its standard error is over the rows, since the spread of a few parts is too rough a guide."""
        eta = self.eta(measure.time)
        is_known = has_prediction(eta)
        if measure.needs_variables and not any(fit.selected for fit in self.fitted.values()):
            is_known[:] = False
        if measure.by_row is not None and measure.over_parts == "pooled":
            at = np.flatnonzero(is_known)
            return self._mean(measure.by_row(self.sample.take(at), eta[at])[:, 0], at)
        value_of, groups = self._statistic(measure, eta), self._groups[self.rows]
        value, count = value_of(is_known), self._groups.max() + 1
        if count < 2 or not np.isfinite(value):
            return Estimate(value, np.full(count, np.nan))
        others = np.array([value_of(is_known & (groups != group)) for group in range(count)])
        with np.errstate(invalid="ignore"):
            return Estimate(value, (others - others.mean()) * np.sqrt((count - 1) / count))

    def _mean(self, errors: Floats, at: Indices) -> Estimate:
        """Of the errors of those of `rows`."""
        weights, units = self.sample.weights[at] / self.sample.weights[at].sum(), self.units[self.rows[at]]
        value, count = float(weights @ errors) if len(at) else np.nan, len(np.unique(units))
        with np.errstate(invalid="ignore"):
            parts = np.bincount(units, weights * (errors - value), self.units.max() + 1).astype(float)
        return Estimate(value, parts * (np.sqrt(count / (count - 1)) if count > 1 else np.nan))

    @cached_property
    def _groups(self) -> Indices:
        """Of each row that some part holds out. They are of whole units, at random within each part."""
        part_of = np.full(self.units.max() + 1, -1)
        for k, test in enumerate(self.tests):
            part_of[self.units[test]] = k
        tested = np.random.default_rng(0).permutation(np.flatnonzero(part_of >= 0))
        tested = tested[np.argsort(part_of[tested], kind="stable")]
        group_of = np.full(len(part_of), -1)
        group_of[tested] = np.arange(len(tested)) * min(_GROUPS, len(tested)) // len(tested)
        return group_of[self.units]

    def _statistic(self, measure: Measure, eta: Floats) -> Callable[[Mask], float]:
        """The measure's value on any of `rows`."""

        def together(kept: Mask) -> float:
            at = np.flatnonzero(kept)
            return float(measure.where_defined(self.sample.take(at), eta[at])[0]) if len(at) else np.nan

        if measure.over_parts == "pooled":
            return together
        in_part = {k: self.parts == k for k in self.fitted}
        known: dict[tuple[int, bytes], tuple[float, float]] = {}  # leaving out a group changes few parts

        def of_part(k: int, kept: Mask) -> tuple[float, float]:
            own = kept[in_part[k]]
            if (key := (k, own.tobytes())) not in known:
                if measure.over_parts == "averaged":
                    share = own.sum() / max(has_prediction(self.fitted[k].eta).sum(), 1)
                    known[key] = together(kept & in_part[k]), share
                else:
                    known[key] = self._added(measure, k, own)
            return known[key]

        def mean(kept: Mask) -> float:
            values, weights = np.transpose([of_part(k, kept) for k in self.fitted])
            has_value = ~np.isnan(values)
            return (
                float(np.average(values[has_value], weights=weights[has_value]))
                if has_value.any()
                else np.nan
            )

        return mean

    def _added(self, measure: Measure, k: int, test: Mask) -> tuple[float, float]:
        """What those held-out rows add to the measure of the part's training rows, and their weight."""
        fit = self.fitted[k]
        assert measure.beside is not None
        assert fit.trained_eta is not None
        if not test.any():
            return np.nan, 0
        train = has_prediction(fit.trained_eta)
        both = self.whole.take(np.append(self.trains[k][train], self.tests[k][test]))
        value = measure.beside(both, int(train.sum()), np.vstack([fit.trained_eta[train], fit.eta[test]]))
        return float(value[0]), float(self.whole.weights[self.tests[k][test]].sum())


def has_prediction(eta: Floats) -> Mask:
    return np.asarray(~np.isnan(eta.reshape(len(eta), -1)[:, 0]))


def over_repeats(estimates: list[Estimate]) -> Estimate:
    """Their mean. Its standard error is that of one repeat, since they all use the same rows."""
    replicates = np.concatenate([one.replicates for one in estimates]) / np.sqrt(len(estimates))
    return Estimate(float(np.mean([one.value for one in estimates])), replicates)

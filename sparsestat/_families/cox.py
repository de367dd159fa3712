"""Cox's model, whose y is 1 for an event and 0 for censoring."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._base.types import Floats
from .._core.losses.cox import CoxLoss, LateEntryCoxLoss
from .._design.sample import Sample, Survival
from .assumptions.hazards import Schoenfeld
from .base import Wording
from .baseline import Baseline
from .calibration import slope_measure
from .censoring import TIMED, measures_at
from .glm import Likelihood, total_count
from .measures import Measure, added_by, by_name
from .parts import Assumption, Departures, FreeFit, Inference, Refit, RefitData, Separation, Variant
from .refits.covariance import make_cluster_robust


def _partial_likelihood(y: Floats, weights: Floats, survival: Survival, efron: bool) -> CoxLoss:
    arguments = y, weights, survival.stop, survival.strata.astype(float), efron
    return CoxLoss(*arguments) if survival.start is None else LateEntryCoxLoss(*arguments, survival.start)


class Cox(Likelihood):
    wording = Wording("Cox regression", "hazard_ratio", scarce="events")
    response_kind = "survival"
    variant = Variant("ties", ("efron", "breslow"), "for cox, efron (the default) or breslow")
    absorbs_intercept = True
    solvers = ("auto", "scope")
    separation = Separation("the earlier events from the rest")

    @property
    def baseline(self) -> Callable[[Sample, Floats, list[str] | None], Baseline]:
        return self._baseline

    def _baseline(self, sample: Sample, eta: Floats, names: list[str] | None) -> Baseline:
        likelihood = self.loss(sample)
        concordance = likelihood.concordance(np.ascontiguousarray(eta))
        return replace(Baseline.of(sample, likelihood, eta, names), concordance=concordance)

    @property
    def assumption(self) -> Assumption:
        def departures(sample: Sample, X: Floats, fit: FreeFit) -> Departures:
            return Schoenfeld(sample, X, fit(self, sample)[1:], self.word is None).departures()

        remedy = "plot('hazards') shows how a term's effect changes, and strata() lets it change freely."
        return Assumption("proportional hazards", remedy, departures)

    @property
    def inference(self) -> Inference:
        return Inference(total_count, sandwich_scale=lambda n, freedom, n_clusters: 1.0)  # as in R's coxph

    @property
    def refit(self) -> Refit:
        return Refit("PHReg", self._refit, takes_weights=False, needs_start=True)

    def loss(self, sample: Sample) -> CoxLoss:
        assert sample.survival is not None
        survival = sample.survival
        if sample.copies is not None:  # each table has its own risk sets, so that the loss is their mean
            survival = survival._replace(strata=survival.strata * sample.n_tables + sample.copies.table)
        return _partial_likelihood(sample.y, sample.norm_weights, survival, self.word is None)

    def mean(self, eta: Floats) -> Floats:
        """The relative risk."""
        with np.errstate(over="ignore"):
            return np.exp(eta)

    def curvature(self, sample: Sample) -> float:
        return float(sample.norm_weights @ sample.y)

    def saturated_loss(self, sample: Sample) -> float:
        # The documented weights sum to n, and the core's to one.
        return float(self.loss(sample).infimum + sample.norm_weights @ sample.y * np.log(sample.n))

    def likelihoods(self, losses: Floats, sample: Sample) -> Floats:
        # The risk sets hold the user's weights, where those of the documented loss sum to n.
        rescaling = sample.norm_weights @ sample.y * np.log(self.observations(sample) / sample.n_obs)
        return np.asarray(super().likelihoods(losses, sample) + rescaling)

    def residuals(self, sample: Sample, eta: Floats) -> Floats:
        """The martingale residuals: each row's event, less the number that it was expected to have."""
        assert sample.survival is not None
        at = np.flatnonzero(sample.weights)
        counted, (stop, strata, start) = sample.take(at), sample.survival
        ends = np.column_stack([np.full(sample.n, -np.inf) if start is None else start, stop])
        likelihood = self.loss(counted)
        hazards = Baseline.of(counted, likelihood, eta[at], None).hazards(eta, strata, ends)
        residuals = sample.y - (hazards[:, 1] - hazards[:, 0])
        # Among tied events, a row that counts was at risk for only some.
        residuals[at] = likelihood.at(eta[at])[1] / counted.norm_weights
        return np.asarray(residuals)

    def deviance_residuals(self, sample: Sample, eta: Floats) -> Floats:
        """As in R's coxph, they carry no weights."""
        martingale = self.residuals(sample, eta)
        halves = -martingale - special.xlogy(sample.y, sample.y - martingale)
        return np.asarray(np.sign(martingale) * np.sqrt(2 * np.maximum(halves, 0)))

    def pearson_residuals(self, sample: Sample, eta: Floats) -> Floats:
        raise ValueError("A Cox model has no Pearson residuals; use type='deviance' or 'response'.")

    def variance_of_residuals(self, sample: Sample, eta: Floats) -> Floats:
        """The number of events that each row was expected to have."""
        return sample.y - self.residuals(sample, eta)

    def strata(self, y: Floats) -> Floats:
        return y

    def rarest(self, y: Floats) -> int:
        return int(y.sum())

    @property
    def measures(self) -> dict[str, Measure]:
        # A fold's own risk sets are too small for a likelihood (Verweij and van Houwelingen 1993).
        deviance = replace(self._deviance_measure(), beside=self._added_deviances, over_parts="summed")
        return by_name(
            deviance,
            Measure.ranking(
                "concordance", "concordance", self._concordances, obstacle=self._obstacle_to_concordance
            ),
            slope_measure(self.loss, lambda test, eta: eta, has_intercept=False),
        )

    def measures_at(self, time: float) -> dict[str, Measure]:
        return by_name(
            *(replace(one, beside=partial(self._scored_at_time, one)) for one in measures_at(time))
        )

    def measure(self, name: object, to_choose: bool = True) -> Measure:
        if str(name).lower() in TIMED:
            raise ValueError(f"For family='cox', measure={name!r} needs a time, as in '{name}(365)'.")
        return super().measure(name, to_choose)

    def _scored_at_time(self, measure: Measure, both: Sample, n_trained: int, eta: Floats) -> Floats:
        """The training rows supply the baseline hazard."""
        trained, test = both.take(np.arange(n_trained)), both.take(np.arange(n_trained, both.n))
        assert measure.time is not None
        assert test.survival is not None
        likelihood, hazards = self.loss(trained), np.empty((test.n, eta.shape[1]))
        for k in range(eta.shape[1]):
            baseline = Baseline.of(trained, likelihood, eta[:n_trained, k], None)
            hazards[:, [k]] = baseline.log_hazards_at(
                measure.time, eta[n_trained:, [k]], test.survival.strata
            )
        return measure.values(test, hazards)

    def _concordances(self, test: Sample, eta: Floats) -> Floats:
        return np.array(list(map(self.loss(test).concordance, np.ascontiguousarray(eta.T))))

    def _obstacle_to_concordance(self, test: Sample) -> str | None:
        is_undefined = np.isnan(self.loss(test).concordance(np.zeros(test.n)))
        return "an event and a later time in the same stratum" if is_undefined else None

    def _added_deviances(self, both: Sample, n_trained: int, eta: Floats) -> Floats:
        """What the held-out rows add to the deviance of the others."""
        part = self._mean_deviances(both.take(np.arange(n_trained)), eta[:n_trained])
        return added_by(both.norm_weights[n_trained:].sum(), self._mean_deviances(both, eta), part)

    def _refit(self, data: RefitData) -> Any:
        from statsmodels.duration.hazard_regression import PHReg

        assert data.survival is not None
        y, (stop, strata, start) = data.y, data.survival
        if start is not None and start.min() < 0:  # PHReg refuses that, and only the order of times matters
            start, stop = np.unique([start, stop], return_inverse=True)[1].reshape(2, -1).astype(float)
        time = pd.Series(stop, y.index, name=y.name) if isinstance(y, pd.Series) else stop
        model = PHReg(
            time,
            data.X,
            np.asarray(y),
            strata=strata if strata.any() else None,
            offset=data.offset,
            ties=self.word or "efron",
            # PHReg has a row at risk at its time of entry, and we only after it.
            entry=None if start is None else np.nextafter(start, np.inf),
        )
        results = model.fit(start_params=data.start)
        if data.clusters is not None or data.covariance != "nonrobust":
            X, n = np.ascontiguousarray(np.asarray(data.X).T), len(stop)
            eta = results.params @ X + (0 if data.offset is None else data.offset)
            loss = _partial_likelihood(np.array(y), np.ones(n), data.survival, self.word is None)
            clusters = np.arange(n) if data.clusters is None else data.clusters
            hessian = loss.hessian_products(eta, X) @ X.T
            make_cluster_robust(results, hessian, loss.influences(eta, X), clusters, 1.0)
        return results

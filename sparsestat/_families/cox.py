"""Cox's model, whose y is 1 for an event and 0 for censoring, and its baseline hazard."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._base.types import Floats, Indices
from .._core.losses.cox import CoxLoss, LateEntryCoxLoss
from .._design.sample import Sample, Survival
from .base import RefitData, Variant
from .glm import Likelihood


def _partial_likelihood(y: Floats, weights: Floats, survival: Survival, efron: bool) -> CoxLoss:
    arguments = y, weights, survival.stop, survival.strata.astype(float), efron
    return CoxLoss(*arguments) if survival.start is None else LateEntryCoxLoss(*arguments, survival.start)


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


class Cox(Likelihood):
    noun = "Cox regression"
    response_kind = "survival"
    variant = Variant("ties", ("efron", "breslow"), "for cox, efron (the default) or breslow")
    absorbs_intercept = has_baseline_hazard = has_variance_formula = True
    solvers = ("auto", "scope")
    measures = ("deviance", "concordance")
    separation_noun = "the earlier events from the rest"
    scarce_noun = "events"
    ratio = "hazard_ratio"

    def loss(self, sample: Sample) -> CoxLoss:
        assert sample.survival is not None
        return _partial_likelihood(sample.y, sample.norm_weights, sample.survival, self.word is None)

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
        rescaling = sample.norm_weights @ sample.y * np.log(self.observations(sample) / sample.n)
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

    def errors(self, measure: str, test: Sample, eta: Floats) -> Floats:
        if measure != "concordance":
            return super().errors(measure, test, eta)
        return np.array(list(map(self.loss(test).concordance, np.ascontiguousarray(eta.T))))

    def row_errors(self, measure: str, test: Sample, eta: Floats) -> None:
        return None

    def needs_training_rows(self, measure: str) -> bool:
        """A fold's own risk sets are too small for a likelihood (Verweij and van Houwelingen 1993)."""
        return measure == "deviance"

    def errors_beside(self, measure: str, both: Sample, n_trained: int, eta: Floats) -> Floats:
        """What the held-out rows add to the deviance of the others."""
        trained = both.take(np.arange(n_trained))
        whole = self.errors(measure, both, eta) * both.weights.sum()
        part = self.errors(measure, trained, eta[:n_trained]) * trained.weights.sum()
        part[np.isinf(part)] = 0  # the whole is then infinite too
        return np.asarray((whole - part) / both.weights[n_trained:].sum())

    def events(self, sample: Sample) -> float:
        return sample.total_weight * float(sample.norm_weights @ sample.y)

    def sandwich_scale(self, n: int, freedom: int, n_clusters: int | None) -> float:
        return 1.0  # as in R's coxph

    def obstacle_to_measure(self, measure: str, test: Sample) -> str | None:
        if measure == "concordance" and np.isnan(self.loss(test).concordance(np.zeros(test.n))):
            return "an event and a later time in the same stratum"
        return None

    def obstacle_to_refit(self, weighted: bool) -> str | None:
        return "statsmodels' PHReg takes no weights" if weighted else None

    def refit(self, data: RefitData) -> Any:
        from statsmodels.duration.hazard_regression import PHReg

        assert data.survival is not None
        y, (stop, strata, start) = data.y, data.survival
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
        results = model.fit()
        if data.clusters is not None or data.covariance != "nonrobust":
            from .refits.clusters import make_cluster_robust

            X, n = np.ascontiguousarray(np.asarray(data.X).T), len(stop)
            eta = results.params @ X + (0 if data.offset is None else data.offset)
            loss = _partial_likelihood(np.array(y), np.ones(n), data.survival, self.word is None)
            clusters = np.arange(n) if data.clusters is None else data.clusters
            hessian = loss.hessian_products(eta, X) @ X.T
            make_cluster_robust(results, hessian, loss.influences(eta, X), clusters, 1.0)
        return results

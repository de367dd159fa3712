"""The losses that are quadratic for residuals below tau, and linear far beyond it."""

from typing import Any

import numpy as np

from .._base.checks import real
from .._base.types import Floats
from .._core.losses.base import Loss
from .._core.losses.robust import HuberTypeLoss
from .._design.sample import Sample
from .base import Predictors, Wording
from .gaussian import ResidualFamily, without_offset
from .parts import Parameter, Refit, RefitData, small_sample_scale
from .refits.covariance import make_cluster_robust
from .scale import clipped_variance, median

EFFICIENT_TAU = 1.345  # times the noise's scale; it gives Huber's loss 95% efficiency under normal noise


def _check_tau(name: str, tau: object) -> float:
    return real(name, tau, lambda value: 1e-140 < value < 1e140, "be positive, and below 1e140")


def _taus(noise_scale: float, n: int, p: int) -> list[float]:
    """The classical one, and those of Pan, Sun and Zhou (2021), section 5."""
    theory = 2.0 ** np.arange(-2, 3) * np.sqrt(n / np.log(n * p))
    return [float(noise_scale * multiple) for multiple in (EFFICIENT_TAU, *theory)]


class HuberType(ResidualFamily):
    """Its name is one of the core's `SHAPES`."""

    wording = Wording("robust regression", criterion_note=" Residuals are clipped at 3 MADs.")
    parameter = Parameter("tau", None, _check_tau, "where a Huber-type loss turns linear", candidates=_taus)
    solvers = ("auto", "picasso", "ilamm", "scope")

    @property
    def refit(self) -> Refit:
        return Refit("RLM", self._refit, takes_weights=False)

    def loss_of_residuals(self, y: Floats, norm_weights: Floats) -> Loss:
        return HuberTypeLoss(y, norm_weights, self.name, self.setting or 1.0)

    @property
    def _largest_score(self) -> float:
        return self.setting or np.inf

    def _location(self, y: Floats, norm_weights: Floats) -> float:
        return float(median(y[:, None], norm_weights)[0])

    def variances(self, losses: Floats, sample: Sample, eta: Predictors) -> Floats:
        return clipped_variance(sample.y[:, None] - eta(), sample.weights)

    def _refit(self, data: RefitData) -> Any:
        from .refits.huber import fit_robustly

        y = without_offset(data).y
        results = fit_robustly(y, data.X, self.name, self.setting or 1.0)
        if data.clusters is not None:
            X, n = np.asarray(data.X), len(y)
            _, scores, bends = self.loss_of_residuals(np.array(results.resid), np.ones(n)).at(np.zeros(n))
            scale = small_sample_scale(n, n - X.shape[1], len(np.unique(data.clusters)))
            make_cluster_robust(results, (X.T * bends) @ X, X.T * scores, data.clusters, scale)
        return results


HUBER = HuberType("huber")

"""The Huber-type losses as norms for statsmodels' RLM."""

from typing import Any

import numpy as np
from statsmodels.robust.norms import RobustNorm
from statsmodels.robust.robust_linear_model import RLM

from ..._base.types import Floats
from ..._core.losses.robust import HuberTypeLoss


class _HuberTypeNorm(RobustNorm):  # type: ignore[misc]
    """The core's loss, of residuals that RLM has divided by tau."""

    def __init__(self, shape: str) -> None:
        self.shape = shape

    def _at(self, z: Any) -> tuple[float, Floats, Floats]:
        z = np.ascontiguousarray(z, dtype=float).ravel()
        return HuberTypeLoss(z, np.ones(len(z)), self.shape, 1.0).at(np.zeros(len(z)))

    def rho(self, z: Floats) -> Floats:
        return np.array([self._at(one)[0] for one in np.ravel(z)])

    def psi(self, z: Floats) -> Floats:
        return self._at(z)[1]

    def psi_deriv(self, z: Floats) -> Floats:
        return self._at(z)[2]

    def weights(self, z: Floats) -> Floats:
        return np.asarray(np.divide(self.psi(z), z, out=np.ones(len(z)), where=np.asarray(z) != 0))


class _Tau:
    """Stands for RLM's estimator of scale, so that the refit has the fit's own loss."""

    def __init__(self, tau: float) -> None:
        self._tau = tau

    def __call__(self, model: Any, residuals: Floats) -> float:
        return self._tau

    def __repr__(self) -> str:
        return f"tau = {self._tau:.4g}"


def fit_robustly(y: Any, X: Any, shape: str, tau: float) -> Any:
    return RLM(y, X, _HuberTypeNorm(shape)).fit(maxiter=1000, tol=1e-9, scale_est=_Tau(tau), conv="weights")

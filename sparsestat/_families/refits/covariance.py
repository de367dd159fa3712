"""Gives statsmodels' results a covariance that it cannot work out, or not as R does."""

from typing import Any

import numpy as np

from ..._base.types import Floats, Indices
from ..._design.sample import cluster_totals


def unwrapped(results: Any) -> Any:
    """Without the wrapper that labels its arrays."""
    return getattr(results, "_results", results)


def set_covariance(results: Any, covariance: Floats) -> None:
    inner = unwrapped(results)
    inner.cov_params_default = covariance
    inner._cache = {"bcov_scaled": covariance}  # which is where RLM looks
    vars(inner).pop("bse", None)


def make_cluster_robust(
    results: Any, hessian: Floats, influences: Floats, clusters: Indices, scale: float
) -> None:
    """`influences` has a row for each coefficient, with each observation's part in its score."""
    steps = np.linalg.pinv(hessian, hermitian=True) @ cluster_totals(influences, clusters)
    set_covariance(results, scale * steps @ steps.T)
    unwrapped(results).cov_type = "cluster"

"""Cluster-robust standard errors, for the results to which statsmodels cannot give them, or not as R does."""

from typing import Any

import numpy as np

from ..._base.types import Floats, Indices
from ..._design.sample import cluster_totals


def make_cluster_robust(
    results: Any, hessian: Floats, influences: Floats, clusters: Indices, scale: float
) -> None:
    """`influences` has a row for each coefficient, with each observation's part in its score."""
    steps = np.linalg.pinv(hessian, hermitian=True) @ cluster_totals(influences, clusters)
    inner = getattr(results, "_results", results)
    inner.cov_params_default, inner.cov_type = scale * steps @ steps.T, "cluster"
    inner._cache = {"bcov_scaled": inner.cov_params_default}  # which is where RLM looks
    vars(inner).pop("bse", None)

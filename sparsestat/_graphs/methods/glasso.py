"""The graphical lasso: minimise tr(R W) - log det W + lam times the sum of |W_jk| off the diagonal."""

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components

from ..._core.base.interrupt import Interrupt
from ..._core.graphs.glasso import sweep
from ..._core.graphs.nodewise import NodeLasso
from ..._core.solvers.active_set import ActiveSetNewton
from ..._job import checkpoint
from ..._model.spec import MAX_ITER
from ..._types import Floats
from ..graph_path import GraphPath, Sparse
from .nodewise import LAM_FLOOR

_SWEEPS = 2000  # for one lambda: only a limit on time, since the certificate shows a miss
_GROUP = 128  # small components are inverted together, up to about this many nodes


def glasso(correlation: Floats, lams: Floats, tol: float) -> GraphPath:
    d = len(correlation)
    covariance, slopes, last = np.eye(d), np.zeros((d, d)), float(np.abs(correlation - np.eye(d)).max())
    lasso = NodeLasso(
        covariance, ActiveSetNewton(1e-3 * tol, LAM_FLOOR, MAX_ITER, Interrupt(checkpoint)), False, 0
    )
    matrices, certificates, stop = [], [], None
    for lam in lams:
        if lam == 0 and np.linalg.matrix_rank(correlation, hermitian=True) < d:
            stop = "at lambda = 0 there is no solution, as the correlation matrix is singular"
            break
        if lam < last:  # a start within lam of the sample keeps every update positive definite
            covariance -= correlation
            covariance *= lam / last
            covariance += correlation
            last = lam
        wanted, kkt = 0.1 * tol * max(lam, LAM_FLOOR), np.inf
        for count in range(_SWEEPS):
            change = sweep(lasso, correlation, covariance, slopes, lam)
            if change > wanted and count < _SWEEPS - 1:
                continue
            precision = _precision(covariance, slopes)
            kkt, wanted = _violation(correlation, precision, lam) / max(lam, LAM_FLOOR), 0.1 * change
            if kkt <= tol or change < 1e-15:
                break
        matrices.append(precision)
        certificates.append(kkt)
        checkpoint(1 / len(lams))
    return GraphPath(lams[: len(matrices)], matrices, np.array(certificates), stop)


def _precision(covariance: Floats, slopes: Floats) -> Sparse:
    diagonal = 1 / (1 - np.einsum("jk,jk->j", covariance, slopes))
    rows = diags_array(diagonal) - diags_array(diagonal) @ csr_array(slopes)
    return csr_array((rows + rows.T) / 2)


def _violation(correlation: Floats, precision: Sparse, lam: float) -> float:
    """The distance from W^-1 - R to the penalty's subdifferential. The inverse is zero between components."""
    labels = connected_components(precision, directed=False)[1]
    groups = (np.cumsum(np.bincount(labels)) // _GROUP)[labels]
    gradient = -correlation
    for group in np.unique(groups):
        nodes = np.flatnonzero(groups == group)
        factor, failed = lapack.dpotrf(precision[nodes][:, nodes].toarray())
        if failed:
            return np.inf
        upper = lapack.dpotri(factor)[0]
        gradient[np.ix_(nodes, nodes)] += upper + np.triu(upper, 1).T
    entries = precision.tocoo()
    on_support = gradient[entries.row, entries.col] - lam * np.sign(entries.data) * (
        entries.row != entries.col
    )
    return float(max(np.abs(on_support).max(), gradient.max() - lam, -gradient.min() - lam))

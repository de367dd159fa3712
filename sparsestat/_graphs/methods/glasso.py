"""The graphical lasso: minimise tr(R W) - log det W + lam times the sum of |W_jk| off the diagonal."""

import numpy as np
from scipy.sparse import csr_array

from ..._base.job import checkpoint
from ..._base.types import Floats
from ..._core.base.interrupt import Interrupt
from ..._core.graphs.glasso import Glasso
from ..._core.graphs.nodewise import NodeLasso
from ..._core.solvers.active_set import ActiveSetNewton
from ..._model.solvers.base import MAX_ITER
from ..graph_path import GraphPath, Sparse
from .nodewise import LAM_FLOOR

_EDGES_KEPT = 0.95  # further down a path, a graph has at least this share of the edges of an earlier one
_ROUGH_TOL, _MISCOUNT = 3e-3, 3  # a tolerance, and the most edges by which it is taken to mislead


def _solver(correlation: Floats, tol: float) -> Glasso:
    covariance = np.eye(len(correlation))
    exact = ActiveSetNewton(1e-3 * tol, LAM_FLOOR, MAX_ITER, Interrupt(checkpoint))
    return Glasso(correlation, covariance, NodeLasso(covariance, exact, False, 0))


def least_penalised_deviance(correlation: Floats, lams: Floats, charge: float, tol: float) -> "Sparse | None":
    """The precision with the least deviance plus `charge` for each edge, without keeping the others.

    A rough pass finds the points that could be the best, and only those are solved to `tol`. It is None
    if one of them misses that.
    """
    lams, least, best = lams[lams > 0], np.inf, None
    rough, solver = _rough_values(correlation, lams, charge, tol), _solver(correlation, tol)
    for lam in lams[np.flatnonzero(rough <= rough.min(initial=np.inf) + _MISCOUNT * charge)].tolist():
        tolerance = tol * max(lam, LAM_FLOOR)
        if not solver.solve(lam, tolerance) <= tolerance:
            return None
        deviance, edges = solver.fit_and_edges()
        if deviance + charge * edges < least:
            least, best = deviance + charge * edges, solver.precision_parts()
    checkpoint(1)
    return None if best is None else csr_array(best, shape=correlation.shape)


def _rough_values(correlation: Floats, lams: Floats, charge: float, tol: float) -> Floats:
    """No graph fits better than the complete one, so they end once the edges alone cost too much."""
    solver, (sign, log_det) = _solver(correlation, tol), np.linalg.slogdet(correlation)
    saturated, values = len(correlation) + log_det if sign > 0 else -np.inf, []
    for lam in lams.tolist():
        solver.solve(lam, max(tol, _ROUGH_TOL) * max(lam, LAM_FLOOR))
        deviance, edges = solver.fit_and_edges()
        values.append(deviance + charge * edges)
        if saturated + charge * (_EDGES_KEPT * edges - _MISCOUNT) > min(values):
            break
    return np.array(values)


def glasso(correlation: Floats, lams: Floats, tol: float) -> GraphPath:
    d, solver = len(correlation), _solver(correlation, tol)
    matrices, certificates, stop = [], [], None
    for lam in lams.tolist():
        if lam == 0 and np.linalg.matrix_rank(correlation, hermitian=True) < d:
            stop = "at lambda = 0 there is no solution, as the correlation matrix is singular"
            break
        divisor = max(lam, LAM_FLOOR)
        certificates.append(solver.solve(lam, tol * divisor) / divisor)
        matrices.append(csr_array(solver.precision_parts(), shape=(d, d)))
        checkpoint(1 / len(lams))
    return GraphPath(lams[: len(matrices)], matrices, np.array(certificates), stop)

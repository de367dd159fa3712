"""The graphical lasso: minimise tr(R W) - log det W + lam times the sum of |W_jk| off the diagonal."""

import numpy as np
from scipy.sparse import csr_array

from ..._core.base.interrupt import Interrupt
from ..._core.graphs.glasso import Glasso
from ..._core.graphs.nodewise import NodeLasso
from ..._core.solvers.active_set import ActiveSetNewton
from ..._job import checkpoint
from ..._model.spec import MAX_ITER
from ..._types import Floats
from ..graph_path import GraphPath
from .nodewise import LAM_FLOOR


def glasso(correlation: Floats, lams: Floats, tol: float) -> GraphPath:
    d, covariance = len(correlation), np.eye(len(correlation))
    exact = ActiveSetNewton(1e-3 * tol, LAM_FLOOR, MAX_ITER, Interrupt(checkpoint))
    solver = Glasso(correlation, covariance, NodeLasso(covariance, exact, False, 0))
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

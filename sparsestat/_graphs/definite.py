"""Whether a sparse symmetric matrix is positive definite, and how to make it so."""

import numpy as np
from scipy.linalg.lapack import dpotrf
from scipy.sparse import csc_array, csr_array, eye_array
from scipy.sparse.linalg import eigsh, splu

from .graph_path import Sparse

_DENSE_UP_TO = 1000  # nodes; beyond that, a dense eigenvalue takes longer than the fit
_DENSE_FACTOR_UP_TO = 250  # nodes; up to there, a sparse factor takes longer to set up
_MARGIN = 0.01  # the least eigenvalue after a repair, on the correlation scale


def log_determinant(matrix: Sparse) -> float:
    """Minus infinity unless the matrix is positive definite, which is when its diagonal pivots all are."""
    if matrix.shape[0] <= _DENSE_FACTOR_UP_TO:
        upper, failed = dpotrf(matrix.toarray().T, clean=False, overwrite_a=True)
        return -np.inf if failed else 2 * float(np.log(upper.diagonal()).sum())
    try:
        factor = splu(
            csc_array(matrix),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
    except RuntimeError:  # singular
        return -np.inf
    pivots = factor.U.diagonal()
    definite = (pivots > 0).all() and np.array_equal(factor.perm_r, factor.perm_c)
    return float(np.log(pivots).sum()) if definite else -np.inf


def repaired(matrix: Sparse) -> Sparse:
    """With more on the diagonal, if that is needed, so that the edges stay as they are."""
    if log_determinant(matrix) > -np.inf:
        return matrix
    d = matrix.shape[0]
    if d <= _DENSE_UP_TO:
        least = np.linalg.eigvalsh(matrix.toarray())[0]
    else:
        least = eigsh(matrix, 1, which="SA", v0=np.sin(np.arange(1.0, d + 1)), return_eigenvectors=False)[0]
    return csr_array(matrix + (_MARGIN - least) * eye_array(d))

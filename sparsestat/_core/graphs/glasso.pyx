"""The graphical lasso by block descent on the covariance (Friedman, Hastie and Tibshirani, 2008)."""
from libc.math cimport fabs

import numpy as np

from .nodewise cimport NodeLasso


def sweep(NodeLasso lasso, const double[:, ::1] sample, double[:, ::1] covariance, double[:, ::1] slopes,
          double lam):
    """Update each node's row of `slopes`, and its row and column of the covariance that `lasso` reads.

    Returns the largest change in the covariance.
    """
    cdef int d = lasso.d, node, j, c
    cdef double change = 0, entry
    if not np.shape(sample) == np.shape(covariance) == np.shape(slopes) == (d, d):
        raise ValueError("array shapes do not agree")
    with nogil:
        for node in range(d):
            lasso.begin(node, &sample[node, 0], &slopes[node, 0])
            lasso.solve(lam)
            for c in range(lasso.size):
                slopes[node, lasso.squares.index[c]] = lasso.solver.beta[c]
            for j in range(d):
                entry = sample[node, j] - lasso.neg_grad[j]
                if j != node and entry != covariance[node, j]:
                    change = max(change, fabs(entry - covariance[node, j]))
                    covariance[node, j] = covariance[j, node] = entry
            lasso.solver.interrupt.spend(8.0 * d)
    return change

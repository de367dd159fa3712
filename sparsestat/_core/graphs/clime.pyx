"""CLIME's columns: the Dantzig programme whose target is a unit vector."""
from libc.math cimport INFINITY, fabs

import numpy as np

from ..base.blas cimport zero
from .entries cimport Entries
from ..penalties.separable cimport worse
from ..simplex.simplex cimport INFEASIBLE, Simplex


def paths(Simplex program, const double[::1] lams, bint calibrated, int first, int last):
    """Minimise ||w||_1 subject to max|A w - e| <= lam, or if `calibrated`, max|A w - e| + lam ||w||_1.

    It returns what `NodeLasso.paths` does, with an infeasible lambda in place of a zero residual.
    """
    cdef int d = program.n_rows, reached = lams.shape[0], culprit = -1, node, k, j
    if program.n_columns != d or not 0 <= first <= last <= d:
        raise ValueError("array shapes do not agree")
    cdef Entries entries = Entries()
    cdef double[::1] kkt = np.zeros(reached)
    cdef double[:, ::1] work = np.empty((4, d))
    program.budget_weights = np.ones(d)
    with nogil:
        for node in range(first, last):
            zero(d, &program.target[0])
            program.target[node], program.parametric = 1, True
            program.delta[:], program.place[:] = 1, 0
            program.basis.reset(NULL, NULL, 0)
            program.begin()
            for k in range(reached):
                program.delta[:] = 0 if calibrated else lams[k]
                program.budget = 1 / lams[k] if calibrated and lams[k] > 0 else INFINITY
                if program.solve() == INFEASIBLE and not calibrated:
                    reached, culprit = k, node
                    break
                program.solution(&work[0, 0])
                program.multipliers(&work[1, 0])
                kkt[k] = worse(kkt[k], certificate(program, node, lams[k], calibrated, work))
                for j in range(d):
                    entries.add(k, j, node, work[0, j])
    return entries, np.asarray(kkt), reached, culprit


cdef double certificate(Simplex program, int node, double lam, bint calibrated,
                        double[:, ::1] work) noexcept nogil:
    """Of the solution in work[0] and the multipliers in work[1], from fresh products."""
    cdef double paid = 0, spent = 0, delta = 0, strain = 0, reward = work[1, node], gap
    cdef int d = program.n_rows, j
    program.matrix.apply(&work[0, 0], NULL, d, &work[2, 0])
    program.matrix.apply(&work[1, 0], NULL, d, &work[3, 0])
    work[2, node] -= 1
    for j in range(d):
        paid, spent = paid + fabs(work[0, j]), spent + fabs(work[1, j])
        delta, strain = worse(delta, fabs(work[2, j])), worse(strain, fabs(work[3, j]) - 1)
    if calibrated:
        gap = fabs(delta + lam * (paid - reward)) / max(delta + lam * paid, 1e-6)
        return worse(worse(gap, strain), lam * spent - 1)
    gap = fabs(paid - reward + lam * spent) / paid if paid > 0 else 0
    return worse(worse(gap, strain), (delta - lam) / max(lam, 1e-6))

"""Lets one Hessian serve the refits of many neighbouring subsets, on data where it costs many gradients."""
cimport cython
from libc.math cimport NAN, isnan

import numpy as np

from ..base.blas cimport axpy, dot, solve_factored


@cython.final
cdef class KeptHessian:
    """The objective's H, of which each entry is worked out when it is first needed. It is NaN until then."""

    def __init__(self, Objective objective, Interrupt interrupt):
        self.objective, self.interrupt = objective, interrupt
        self.entries, self.work = np.empty((0, 0)), np.empty((objective.block, objective.m))
        self.missing = np.empty(objective.m, dtype=np.intc)

    cdef int forget(self) except -1 nogil:
        if self.entries.shape[0] == 0:
            with gil:
                self.entries = np.empty((self.objective.m, self.objective.m))
        self.entries[:, :] = NAN
        return 0

    cdef int copy_block(self, const int* members, int count, const int* others, int n_others,
                        double* out) except -1 nogil:
        """out[c n_others + r] = H[others[r], members[c]]."""
        cdef Py_ssize_t c, r
        cdef int n_missing = 0, unknown
        # First come the members that are mostly unknown, and then the others that still lack an entry.
        for c in range(count):
            unknown = 0
            for r in range(n_others):
                unknown += isnan(self.entries[members[c], others[r]]) != 0
            self.missing[n_missing] = members[c]
            n_missing += 2 * unknown > n_others
        self.work_out(n_missing, others, n_others, members == others and n_missing == count)
        n_missing = 0
        for r in range(n_others):
            for c in range(count):
                if isnan(self.entries[others[r], members[c]]):
                    self.missing[n_missing] = others[r]
                    n_missing += 1
                    break
        self.work_out(n_missing, members, count, members == others and n_missing == count)
        for c in range(count):
            for r in range(n_others):
                out[c * n_others + r] = self.entries[members[c], others[r]]
        return 0

    cdef int work_out(self, int count, const int* rows, int n_rows, bint is_square) except -1 nogil:
        """The first `count` columns of `missing`, on these rows. Of a square, half will do."""
        cdef int start = 0, block, first, c, r, j
        while start < count:
            block, first = min(self.objective.block, count - start), start if is_square else 0
            self.objective.hessian(rows + first, n_rows - first, &self.missing[start], block,
                                   &self.work[0, 0], self.work.shape[1])
            for c in range(block):
                j = self.missing[start + c]
                for r in range(first, n_rows):
                    self.entries[j, rows[r]] = self.entries[rows[r], j] = self.work[c, r - first]
            self.interrupt.spend(block * self.objective.entries(self.missing[start]) * n_rows / 4)
            start += block
        return 0


@cython.final
cdef class Secants:
    """Corrects an old Hessian by the steps since, as L-BFGS does. Setting `held` to zero forgets them."""

    def __init__(self, int capacity):
        self.steps, self.changes = np.empty((2, PAIRS, capacity))

    cdef void add(self, int size, const double* step, double length, const double* before,
                  const double* after) noexcept nogil:
        """`before` and `after` are minus the gradients at the two ends of `length` times the step."""
        cdef int newest = self.held % PAIRS, c
        for c in range(size):
            self.steps[newest, c], self.changes[newest, c] = length * step[c], before[c] - after[c]
        if dot(size, &self.steps[newest, 0], &self.changes[newest, 0]) > 0:
            self.held += 1
        else:  # the step was lost in rounding
            self.held = 0

    cdef void solve(self, int size, const double* factor, double* x) noexcept nogil:
        """In place, given the old Hessian's Cholesky factor."""
        cdef double along[PAIRS]
        cdef double curvature[PAIRS]
        cdef int count = min(self.held, PAIRS), age, at
        for age in range(count):
            at = (self.held - 1 - age) % PAIRS
            curvature[at] = dot(size, &self.steps[at, 0], &self.changes[at, 0])
            along[at] = dot(size, &self.steps[at, 0], x) / curvature[at]
            axpy(size, -along[at], &self.changes[at, 0], x)
        solve_factored(size, factor, size, x)
        for age in range(count - 1, -1, -1):
            at = (self.held - 1 - age) % PAIRS
            axpy(size, along[at] - dot(size, &self.changes[at, 0], x) / curvature[at], &self.steps[at, 0], x)

"""I-LAMM: iterative local adaptive majorise-minimisation (Pan, Sun and Zhou, 2021, sections 2.2 and 3).

At each lambda, the contraction stage solves the lasso. Each tightening stage then solves a weighted lasso,
with the penalty's slopes at the last stage's solution as weights, until those settle.
"""
cimport cython
from libc.math cimport copysign, fabs

import numpy as np

from ..base.blas cimport copy, zero
from ..solvers.prox_gradient cimport ProximalGradient
from ..penalties.separable cimport relief, ridge, shrink, threshold


@cython.final
cdef class Ilamm(ProximalGradient):
    """The stiffness is the paper's phi, which starts at `phi0` and grows by `gamma_u`."""

    cdef double contraction_tol
    cdef double[::1] reliefs  # each weight is the threshold less this
    cdef double[::1] contracted  # the last lambda's lasso, from which the next one's starts

    def __init__(self, *common, double phi0, double gamma_u, double contraction_tol):
        ProximalGradient.__init__(self, *common)
        self.stiffness, self.least_stiffness, self.growth = phi0, phi0, gamma_u
        self.contraction_tol, self.starts_afresh = contraction_tol, True

    cdef int prepare(self, const Py_ssize_t[::1] new_index) except -1:
        if new_index.shape[0] != self.m or not np.array_equal(new_index, self.everything):
            self.contracted = np.array(self.beta)
        self.reliefs = np.zeros(self.m)
        return ProximalGradient.prepare(self, new_index)

    cdef double proximal(self, int j, double b, double pull) noexcept nogil:
        """Equation (3.5)."""
        cdef double weight = threshold(self.penalty, j) - self.reliefs[j]
        return shrink(self.stiffness * b + pull, weight) / (self.stiffness + ridge(self.penalty, j))

    cdef double stage_violation(self, int j) noexcept nogil:
        """Equation (2.5)."""
        cdef double weight = threshold(self.penalty, j) - self.reliefs[j], b = self.beta[j]
        if b == 0:
            return fabs(shrink(self.pull[j], weight))
        return fabs(self.pull[j] - copysign(weight, b) - ridge(self.penalty, j) * b)

    cdef int solve(self) except -1 nogil:
        cdef int before, j
        cdef double worst
        zero(self.m, &self.reliefs[0])
        if self.penalty.convex:
            return self.minimize(self.tolerance)
        copy(self.m, &self.contracted[0], &self.beta[0])
        self.refresh()
        self.minimize(max(self.contraction_tol * self.penalty.lam, self.tolerance))
        copy(self.m, &self.beta[0], &self.contracted[0])
        worst = self.worst_violation()
        while worst > self.tolerance:
            for j in range(self.m):
                self.reliefs[j] = relief(self.penalty, j, self.beta[j])
            before = self.iterations
            self.minimize(max(min(0.1 * worst, self.contraction_tol * self.penalty.lam), self.tolerance / 2))
            if self.iterations == before:
                break
            worst = self.worst_violation()
        return 0

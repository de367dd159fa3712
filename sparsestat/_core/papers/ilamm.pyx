"""I-LAMM: iterative local adaptive majorise-minimisation (Pan, Sun and Zhou, 2021, sections 2.2 and 3).

At each lambda, the contraction stage solves the lasso. Each tightening stage then solves a weighted lasso,
with the penalty's slopes at the last stage's solution as weights, until those settle.
"""
cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport copysign, fabs

from ..base.arrays cimport Renumbering
from ..base.blas cimport copy, zero
from ..solvers.prox_gradient cimport ProximalGradient
from ..penalties.separable cimport concave_slope, ridge, shrink, threshold


@cython.final
cdef class Ilamm(ProximalGradient):
    """The Lipschitz estimate is the paper's phi, which starts at `phi0` and grows by `gamma_u`."""

    cdef double contraction_tol, tightening_tol  # the second is 0 if it is to follow the violation
    cdef int stages  # of tightening, at most
    cdef double* concave_slopes  # each weight is the threshold less this
    cdef double* contracted  # the last lambda's lasso, from which the next one's starts

    def __init__(self, *common, double phi0, double gamma_u, double contraction_tol,
                 double tightening_tol=0, int stages=INT_MAX):
        ProximalGradient.__init__(self, *common)
        self.lipschitz, self.least_lipschitz, self.growth = phi0, phi0, gamma_u
        self.contraction_tol, self.starts_afresh = contraction_tol, True
        self.tightening_tol, self.stages = tightening_tol, stages
        self.looks_at_all = tightening_tol > 0 or stages < INT_MAX

    cdef int prepare(self, Renumbering change) except -1 nogil:
        self.contracted = self.arrays.doubles(self.contracted, self.m)
        self.concave_slopes = self.arrays.doubles(self.concave_slopes, self.m)
        copy(self.m, self.beta, self.contracted)
        zero(self.m, self.concave_slopes)
        return ProximalGradient.prepare(self, change)

    cdef double proximal(self, int j, double b, double neg_grad) noexcept nogil:
        """Equation (3.5)."""
        cdef double weight = threshold(self.penalty, j) - self.concave_slopes[j]
        return shrink(self.lipschitz * b + neg_grad, weight) / (self.lipschitz + ridge(self.penalty, j))

    cdef double stage_violation(self, int j) noexcept nogil:
        """Equation (2.5)."""
        cdef double weight = threshold(self.penalty, j) - self.concave_slopes[j], b = self.beta[j]
        if b == 0:
            return fabs(shrink(self.neg_grad[j], weight))
        return fabs(self.neg_grad[j] - copysign(weight, b) - ridge(self.penalty, j) * b)

    cdef int solve(self) except -1 nogil:
        cdef int before, j, stage = 0
        cdef double worst, tolerance
        zero(self.m, self.concave_slopes)
        if self.penalty.convex:
            return self.minimize(self.tolerance)
        copy(self.m, self.contracted, self.beta)
        self.refresh()
        self.minimize(max(self.contraction_tol * self.penalty.lam, self.tolerance))
        copy(self.m, self.beta, self.contracted)
        worst = self.worst_violation()
        while worst > self.tolerance and stage < self.stages:
            stage += 1
            for j in range(self.m):
                self.concave_slopes[j] = concave_slope(self.penalty, j, self.beta[j])
            before = self.iterations
            tolerance = self.tightening_tol * self.penalty.lam
            if tolerance == 0:
                tolerance = min(0.1 * worst, self.contraction_tol * self.penalty.lam)
            self.minimize(max(tolerance, self.tolerance / 2))
            if self.iterations == before:
                break
            worst = self.worst_violation()
        return 0

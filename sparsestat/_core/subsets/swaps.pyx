"""Improves on splicing's subsets by exact single additions, deletions and swaps.

With H the Hessian, V the inverse of its block on the members, u = V H[members, j], g the gradient on j and
d = H[j, j] - H[j, members] u, adding j gains g^2 / 2d and deleting i costs b_i^2 / 2 V_ii. After that
deletion, g has grown by b_i u_i / V_ii and d by u_i^2 / V_ii. This is exact for least squares; for other
losses it picks the moves that are worth a refit.
"""
cimport cython
from libc.math cimport INFINITY

import numpy as np

from ..base.blas cimport dot, invert_triangle, multiply_by_triangle
from ..base.ranking cimport Ranked, rank
from .restricted_newton cimport DEPENDENT, FEWEST_UPDATED, RestrictedNewton
from .splicing cimport Splicer
from .updates cimport SweptGram

cdef int CANDIDATES = 128  # the steepest columns, for a loss whose Hessian has to be formed each time
cdef int TRIED_SWAPS = 3  # of the best by the quadratic model; each costs a refit. See benchmarks/subsets.py


@cython.final
cdef class Swapper(Splicer):
    cdef RestrictedNewton refit
    cdef SweptGram swept
    cdef bint is_swept  # whether that serves the present members
    cdef int n_candidates
    cdef int[::1] candidates, partner
    cdef double[::1] projections, variance, left, floor, gain  # u, V_ii, d, the least d, the best swap

    def __init__(self, RestrictedNewton refit, int n_fixed, int k_max):
        Splicer.__init__(self, refit, n_fixed, k_max)
        self.refit, self.projections, self.swept = refit, np.empty(1), SweptGram(refit.gram)
        self.candidates, self.partner = np.empty((2, self.m), dtype=np.intc)
        self.variance, self.left, self.floor, self.gain = np.empty((4, self.m))

    def resize(self, int count):
        """Grow or shrink to `count` members. Returns false if too few coordinates are independent."""
        with nogil:
            if count == self.count + 1:
                self.add_best()
            elif count < self.count:
                self.drop_cheapest(self.count - count)
            self.add_steepest(count)
        return self.count == count

    cdef int invert(self) except -1 nogil:
        """Find each member's `variance`, or return false. Unless `swept` gives them, the inverse of the
        members' Cholesky factor is left in the refit's place.
        """
        cdef Py_ssize_t k = self.count, c
        cdef double* inverse
        cdef int at
        self.is_swept = (self.refit.objective.quadratic and k >= FEWEST_UPDATED
                         and not self.swept.is_ill_conditioned and self.swept.follow(&self.members[0], k))
        if self.is_swept:
            for c in range(k):
                at = self.swept.position[self.members[c]]
                self.variance[c] = self.swept.inverse[at, at]
            return True
        if not self.refit.objective.quadratic:
            self.refit.evaluate(&self.members[0], k, &self.beta[0])
            if not (self.refit.is_kept and self.refit.is_near_hessian()):
                self.refit.renew(k, 1e-3)
        if k == 0 or self.refit.factorize(&self.members[0], k, self.refit.ridge) == 0:
            return False
        inverse = &self.refit.factor[0]
        invert_triangle(k, inverse)
        for c in range(k):
            self.variance[c] = dot(k - c, inverse + c * k + c, inverse + c * k + c)
        return True

    cdef int project(self) except -1 nogil:
        """Choose the candidates, and find their d. Unless `swept` has u, `projections` is one step short."""
        cdef bint everyone = self.refit.objective.quadratic or self.m - self.count <= CANDIDATES
        cdef Py_ssize_t n, c, r
        self.rank_outside(0 if everyone else CANDIDATES)
        n = self.n_candidates = self.n_outside if everyone else CANDIDATES
        if n == 0 or not self.invert():
            return False
        if n * self.count > self.projections.shape[0]:
            with gil:
                self.projections = np.empty(2 * n * self.count)
        for r in range(n):
            self.candidates[r] = self.outside[r].column
        if self.is_swept:
            for r in range(n):
                self.left[r] = self.swept.left[self.candidates[r]]
            return True
        for r in range(n):
            self.left[r] = self.refit.objective.diagonal(self.candidates[r]) + self.refit.ridge
        self.refit.cross(&self.members[0], self.count, &self.candidates[0], n, &self.projections[0])
        multiply_by_triangle(n, self.count, &self.projections[0], &self.refit.factor[0], True)
        for c in range(self.count):
            for r in range(n):
                self.left[r] -= self.projections[c * n + r] * self.projections[c * n + r]
        self.refit.interrupt.spend(<double>n * self.count * (self.count / 4 + 4))
        return True

    cdef inline double least_left(self, int r) noexcept nogil:
        return DEPENDENT * self.refit.objective.diagonal(self.candidates[r])

    cdef int add_best(self) except -1 nogil:
        cdef double most = 0, gain
        cdef int r, best = -1
        if not self.project():
            return 0
        for r in range(self.n_candidates):
            gain = self.neg_grad[self.candidates[r]] ** 2 / self.left[r]
            if self.left[r] > self.least_left(r) and gain > most * (1 + 1e-9):
                most, best = gain, self.candidates[r]
        if best >= 0:
            self.copy_to_trial()
            self.trial[self.count], self.trial_beta[self.count] = best, 0
            self.adopt_trial(self.count + 1, INFINITY)
        return 0

    cdef int drop_cheapest(self, int count) except -1 nogil:
        cdef int movable = self.count - self.n_fixed, kept = 0, c
        if count > movable or not self.invert():
            return 0
        for c in range(self.n_fixed, self.count):
            self.inside[c - self.n_fixed] = Ranked(-self.beta[c] ** 2 / self.variance[c], c)
        rank(self.inside, movable, count)
        self.copy_to_trial()
        for c in range(count):
            self.trial[self.inside[c].column] = -1
        for c in range(self.count):
            if self.trial[c] >= 0:
                self.trial[kept], self.trial_beta[kept] = self.trial[c], self.trial_beta[c]
                kept += 1
        return self.adopt_trial(kept, INFINITY)

    cdef int splice(self) except -1 nogil:
        """Make the most promising swap that helps, if there is one."""
        cdef Py_ssize_t n, c, r
        cdef double cost, shift, per_variance, u, left, gain
        cdef const double* projections
        # A model that is not exact may undervalue a swap.
        cdef double optimism = 1 if self.refit.objective.quadratic else 1.3
        self.iterations += 1
        if self.count == self.n_fixed or not self.project():
            return False
        n = self.n_candidates
        if not self.is_swept:
            multiply_by_triangle(n, self.count, &self.projections[0], &self.refit.factor[0], False)
        for c in range(self.count if self.is_swept else 0):
            projections = &self.swept.projections[self.swept.position[self.members[c]], 0]
            for r in range(n):
                self.projections[c * n + r] = projections[self.candidates[r]]
        for r in range(n):
            self.gain[r], self.floor[r] = 2 * self.objective.resolution, self.least_left(r)
            self.partner[r] = -1
        for c in range(self.n_fixed, self.count):
            per_variance = 1 / self.variance[c]
            shift = self.beta[c] * per_variance
            cost = self.beta[c] * shift / optimism
            for r in range(n):
                u = self.projections[c * n + r]
                left = self.left[r] + u * u * per_variance
                gain = self.neg_grad[self.candidates[r]] + shift * u
                if gain * gain > (self.gain[r] + cost) * left and left > self.floor[r]:
                    self.gain[r], self.partner[r] = gain * gain / left - cost, c
        for r in range(n):
            self.inside[r] = Ranked(self.gain[r], r)
        rank(self.inside, n, TRIED_SWAPS)
        for r in range(min(TRIED_SWAPS, n)):
            c = self.partner[self.inside[r].column]
            if c >= 0:
                self.copy_to_trial()
                self.trial[c], self.trial_beta[c] = self.candidates[self.inside[r].column], 0
                if self.adopt_trial(self.count, self.value):
                    return True
        return False

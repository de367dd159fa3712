"""SCOPE: sparsity-constrained optimisation by splicing (Wang et al., 2024, algorithm 1)."""
from libc.math cimport INFINITY, fabs

import numpy as np

from ..base.ranking cimport rank


cdef class Restricted:
    """The interface: a smooth function of m coordinates that can be minimised over a few of them.

    `beta` is in the order of `members`, and every other coordinate is zero.
    """

    cdef double refit(self, const int* members, int count, double* beta, double to_beat) except? -1 nogil:
        """Move `beta` to the minimum, and return the value there.

        Infinity stands for members that depend on each other, or that are seen not to reach `to_beat`.
        It may also stop short once it is far below a finite `to_beat`.
        """

    cdef int neg_grads(self, const int* members, int count, const double* beta,
                       double* neg_grad) except -1 nogil:
        """Minus the gradient in all m coordinates."""


cdef class Callbacks(Restricted):
    """`minimize(members, beta, to_beat)` gives a value and a point; `gradient(members, beta)` m slopes."""

    cdef object minimize, gradient

    def __init__(self, int m, minimize, gradient):
        self.m, self.minimize, self.gradient = m, minimize, gradient

    cdef double refit(self, const int* members, int count, double* beta, double to_beat) except? -1 nogil:
        cdef int c
        with gil:
            value, point = self.minimize(*as_arrays(members, count, beta), to_beat)
            for c in range(count):
                beta[c] = point[c]
            self.resolution = 1e-12 * abs(value) if value < INFINITY else self.resolution
            return value

    cdef int neg_grads(self, const int* members, int count, const double* beta,
                       double* neg_grad) except -1 nogil:
        with gil:
            np.asarray(<double[:self.m]>neg_grad)[:] = -self.gradient(*as_arrays(members, count, beta))
        return 0


cdef tuple as_arrays(const int* members, int count, const double* beta):
    return (np.array([members[c] for c in range(count)], dtype=np.intp),
            np.array([beta[c] for c in range(count)], dtype=float))


cdef class Splicer:
    """Holds one subset at its minimum. The first `n_fixed` members never leave."""

    def __init__(self, Restricted objective, int n_fixed, int k_max):
        self.objective, self.m, self.n_fixed, self.k_max = objective, objective.m, n_fixed, k_max
        cdef int room = max(self.m, 1)  # an empty array has no first address
        self.members, self.trial, self.best = np.empty((3, room), dtype=np.intc)
        self.beta, self.trial_beta, self.best_beta, self.neg_grad = np.empty((4, room))
        self.rankings, self.is_member = np.empty((2, room, 2)), np.zeros(self.m, dtype=np.uint8)
        self.outside, self.inside = <Ranked*>&self.rankings[0, 0, 0], <Ranked*>&self.rankings[1, 0, 0]

    def start(self, const Py_ssize_t[::1] members, const double[::1] beta):
        """Take these members, refitted from `beta`. Returns whether they have a minimum."""
        cdef int count = members.shape[0], c
        cdef bint adopted
        if not count == beta.shape[0] <= self.m or not all([0 <= j < self.m for j in members]):
            raise ValueError("array shapes do not agree")
        for c in range(count):
            self.trial[c], self.trial_beta[c] = members[c], beta[c]
        with nogil:
            adopted = self.adopt_trial(count, INFINITY)
        self.iterations = 0
        return adopted

    def subset(self):
        """The members, and their coefficients."""
        return np.array(self.members[:self.count], dtype=np.intp), np.array(self.beta[:self.count])

    def resize(self, int count):
        """Grow to `count` members. Returns false if too few coordinates are independent."""
        with nogil:
            self.add_steepest(count)
        return self.count == count

    def improve(self, int max_iter):
        """Splice until the subset stays as it is. Returns false if `max_iter` splices came first."""
        cdef bint changed = True
        self.iterations = 0
        with nogil:
            while changed and self.iterations < max_iter:
                changed = self.splice()
        return not changed

    cdef void copy_to_trial(self) noexcept nogil:
        cdef int c
        for c in range(self.count):
            self.trial[c], self.trial_beta[c] = self.members[c], self.beta[c]

    cdef int adopt_trial(self, int count, double to_beat) except -1 nogil:
        """Refit the trial, and make it the subset if it is better than `to_beat`."""
        cdef double value = self.objective.refit(&self.trial[0], count, &self.trial_beta[0], to_beat)
        cdef int c
        if not value < to_beat - self.objective.resolution:
            return False
        for c in range(count):
            self.members[c], self.beta[c] = self.trial[c], self.trial_beta[c]
        self.count, self.value, self.has_neg_grad = count, value, False
        return True

    cdef int rank_outside(self, int wanted) except -1 nogil:
        """List the other coordinates, the `wanted` steepest first."""
        cdef int c, j
        if not self.has_neg_grad:
            self.objective.neg_grads(&self.members[0], self.count, &self.beta[0], &self.neg_grad[0])
            self.has_neg_grad = True
        for c in range(self.count):
            self.is_member[self.members[c]] = True
        self.n_outside = 0
        for j in range(self.m):
            if not self.is_member[j]:
                self.outside[self.n_outside] = Ranked(fabs(self.neg_grad[j]), j)
                self.n_outside += 1
            self.is_member[j] = False
        rank(self.outside, self.n_outside, wanted)
        return 0

    cdef int add_steepest(self, int count) except -1 nogil:
        """Remark 2.3. Where they cannot all enter, they are tried one at a time."""
        cdef int needed = count - self.count, c
        if needed <= 0:
            return 0
        self.rank_outside(needed)
        if needed <= self.n_outside:
            self.copy_to_trial()
            for c in range(needed):
                self.trial[self.count + c], self.trial_beta[self.count + c] = self.outside[c].column, 0
            if self.adopt_trial(count, INFINITY):
                return 0
        self.rank_outside(self.m)
        for c in range(self.n_outside):
            if self.count < count:
                self.copy_to_trial()
                self.trial[self.count], self.trial_beta[self.count] = self.outside[c].column, 0
                self.adopt_trial(self.count + 1, INFINITY)
        return 0

    cdef int splice(self) except -1 nogil:
        """Swap the k least relevant members for the most relevant others, at the best k, if any helps."""
        cdef int movable = self.count - self.n_fixed, most = min(self.k_max, movable, self.m - self.count)
        cdef int k, c
        cdef double least = self.value, value
        self.iterations += 1
        if most <= 0:
            return False
        self.rank_outside(most)
        for c in range(movable):
            self.inside[c] = Ranked(-fabs(self.beta[self.n_fixed + c]), self.n_fixed + c)
        rank(self.inside, movable, most)
        for k in range(1, most + 1):
            self.copy_to_trial()
            for c in range(k):
                self.trial[self.inside[c].column] = self.outside[c].column
                self.trial_beta[self.inside[c].column] = 0
            value = self.objective.refit(&self.trial[0], self.count, &self.trial_beta[0], least)
            if value < least - self.objective.resolution:
                least = value
                for c in range(self.count):
                    self.best[c], self.best_beta[c] = self.trial[c], self.trial_beta[c]
        if least == self.value:
            return False
        for c in range(self.count):
            self.members[c], self.beta[c] = self.best[c], self.best_beta[c]
        self.value = min(least, self.objective.refit(&self.members[0], self.count, &self.beta[0], INFINITY))
        self.has_neg_grad = False
        return True

"""PICASSO: pathwise calibrated sparse shooting (Zhao, Liu and Zhang, 2018, section 2).

The outer loop over lambda is `Solver.run`.
"""
cimport cython
from libc.math cimport fabs
from libc.stdint cimport uint64_t

import numpy as np

from .descent cimport Descent
from .penalty cimport threshold, violation
from .solver cimport Solver

RULES = ("greedy", "random", "truncated_cyclic")

cdef enum:
    GREEDY, RANDOM, TRUNCATED_CYCLIC


@cython.final
cdef class Picasso(Solver):
    """`phi` widens the first active set at each lambda; `rule` picks the one coordinate that then enters."""

    cdef double phi
    cdef int rule, cursor, n_active
    cdef uint64_t random_state
    cdef int[::1] active
    cdef Descent descent

    def __init__(self, *common, double phi, str rule, uint64_t seed):
        Solver.__init__(self, *common)
        self.phi, self.rule, self.random_state = phi, RULES.index(rule), seed

    cdef int prepare(self, const Py_ssize_t[::1] new_index) except -1:
        self.active = np.empty(self.m, dtype=np.intc)
        self.descent = Descent(self.objective, self.penalty, self.interrupt)
        return 0

    cdef int solve(self) except -1 nogil:
        """The middle loop, Algorithm 2."""
        cdef int j
        self.cursor = 0
        self.activate(1 - self.phi)
        while self.iterations < self.max_iter:
            self.minimize_active()
            j = self.select()
            if j >= 0 and self.iterations < self.max_iter:
                self.beta[j] = self.penalty.coordinate_minimum(j, 0, self.pull[j], self.objective.diagonal(j))
                self.refresh()
            elif not self.worst_violation() > self.tolerance:
                break
            self.activate(-1)
        return 0

    cdef void activate(self, double share) noexcept nogil:
        """The support, and unless `share` is negative the strong rule's set, equation (2.4)."""
        cdef int j
        self.n_active = 0
        for j in range(self.m):
            if self.beta[j] != 0 or (share >= 0 and fabs(self.pull[j]) >= share * threshold(self.penalty, j)):
                self.active[self.n_active] = j
                self.n_active += 1

    cdef int minimize_active(self) except -1 nogil:
        """The inner loop, Algorithm 1. It ends on the violation, which bounds the paper's change in beta."""
        self.descent.begin(&self.active[0], self.n_active)
        while self.iterations < self.max_iter:
            self.iterations += 1
            if not self.descent.sweep(&self.beta[0], &self.pull[0]) > self.tolerance:
                break
        return self.refresh()

    cdef int select(self) noexcept nogil:
        """The inactive violator that the rule picks, or -1 if there is none."""
        cdef int chosen = -1, seen = 0, i, j
        cdef double largest = 0, excess
        for i in range(self.m):
            j = (self.cursor + i) % self.m
            excess = violation(self.penalty, j, 0, self.pull[j])
            if self.beta[j] != 0 or not excess > self.tolerance:
                continue
            seen += 1
            if self.rule == TRUNCATED_CYCLIC:
                self.cursor = j + 1
                return j
            # Keeping the k-th violator with probability 1 / k picks uniformly among them.
            if excess > largest if self.rule == GREEDY else self.next_random() % seen == 0:
                chosen, largest = j, excess
        return chosen

    cdef uint64_t next_random(self) noexcept nogil:
        """Knuth's 64-bit congruential generator, of which only the high bits are sound."""
        self.random_state = self.random_state * 6364136223846793005ULL + 1442695040888963407ULL
        return self.random_state >> 32

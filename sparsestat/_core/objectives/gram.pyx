"""Columns of a quadratic objective's Hessian, each worked out when it is first needed."""
cimport cython

import numpy as np


@cython.final
cdef class GramColumns:
    def __init__(self, Objective objective, Interrupt interrupt):
        self.objective, self.interrupt, self.m = objective, interrupt, objective.m
        self.everything, self.missing = np.tile(np.arange(self.m, dtype=np.intc), (2, 1))
        self.slot, self.cache = np.full(self.m, -1, dtype=np.intc), np.empty((0, self.m))

    cdef int grow(self, int capacity) except -1:
        # Apart from its caller, which would otherwise take the GIL on every call to release `cache`.
        cache = np.empty((capacity, self.m))
        cache[:self.count] = self.cache[:self.count]
        self.cache = cache
        return 0

    cdef int remember(self, const int* which, int count) except -1 nogil:
        cdef int n_missing = 0, c, block
        for c in range(count):
            if self.slot[which[c]] < 0:
                self.slot[which[c]], self.missing[n_missing] = self.count + n_missing, which[c]
                n_missing += 1
        if self.count + n_missing > self.cache.shape[0]:
            with gil:
                self.grow(min(2 * (self.count + n_missing) + 32, self.m))
        c = 0
        while c < n_missing:
            block = min(self.objective.block, n_missing - c)
            self.objective.hessian(&self.everything[0], self.m, &self.missing[c], block,
                                   &self.cache[self.count, 0], self.m)
            self.count, c = self.count + block, c + block
            self.interrupt.spend(block * self.objective.entries(self.m - 1) * self.m / 4)
        return 0

    cdef const double* column(self, int j) noexcept nogil:
        """One that has been remembered. The pointer lasts until more are."""
        return &self.cache[self.slot[j], 0]

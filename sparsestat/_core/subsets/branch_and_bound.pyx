"""The best subset of each size for least squares, by branch and bound."""
cimport cython
from libc.math cimport INFINITY

import numpy as np

from ..base.blas cimport copy


def best_subsets(const double[:, ::1] products, const double[::1] least_pivot, int largest,
                 double resolution):
    """For each size up to `largest`, the bit mask of its best columns, or -1 above the rank.

    `products` holds the cross-products of the columns, and last of the response. A column is dependent
    if those before it leave no more than its `least_pivot`. Of tied subsets, the earlier columns win.
    """
    cdef int p = least_pivot.shape[0]
    if not products.shape[0] == products.shape[1] == p + 1 or not 0 <= largest <= p < 31:
        raise ValueError("array shapes do not agree")
    cdef Tree tree = Tree(products, least_pivot, largest, resolution)
    with nogil:
        tree.explore(0, 0, 0)
    return np.asarray(tree.masks)


@cython.final
cdef class Tree:
    """levels[k] is the upper half of the cross-products that are left once k columns have been fitted."""

    cdef int p, largest
    cdef double resolution
    cdef const double[::1] least_pivot
    cdef double[:, :, ::1] levels
    cdef double[:, ::1] scratch, bounds
    cdef double[::1] best
    cdef Py_ssize_t[::1] masks

    def __init__(self, products, least_pivot, int largest, double resolution):
        self.p, self.least_pivot, self.largest = len(least_pivot), least_pivot, largest
        self.levels, self.resolution = np.tile(products, (largest + 1, 1, 1)), resolution
        self.scratch, self.bounds = np.empty((2, self.p + 1, self.p + 1))
        self.best = np.full(largest + 1, INFINITY)
        self.masks = np.append(0, np.full(largest, -1)).astype(np.intp)

    cdef void explore(self, int depth, int first, Py_ssize_t mask) noexcept nogil:
        """Try every way to extend `mask` with columns from `first` on."""
        cdef int p = self.p, t, i, j
        cdef double worst, ratio
        if depth == self.largest or first == p:
            return
        self.bound(depth, first)
        for t in range(first, p):
            worst = -INFINITY
            for i in range(depth + 1, min(depth + p - t, self.largest) + 1):
                worst = max(worst, self.best[i])
            if self.bounds[depth, t] >= worst - self.resolution:
                return  # later columns have higher bounds
            if not self.levels[depth, t, t] > self.least_pivot[t]:
                continue
            for i in range(t + 1, p + 1):
                ratio = self.levels[depth, t, i] / self.levels[depth, t, t]
                for j in range(i, p + 1):
                    self.levels[depth + 1, i, j] = self.levels[depth, i, j] - ratio * self.levels[depth, t, j]
            if self.levels[depth + 1, p, p] < self.best[depth + 1] - self.resolution:
                self.best[depth + 1], self.masks[depth + 1] = self.levels[depth + 1, p, p], mask | 1 << t
            self.explore(depth + 1, t + 1, mask | 1 << t)

    cdef void bound(self, int depth, int first) noexcept nogil:
        """bounds[depth, t] = the residual with all the columns from t on, which no part of them can beat."""
        cdef int p = self.p, t, i, j
        cdef double ratio
        for i in range(first, p + 1):
            copy(p + 1 - i, &self.levels[depth, i, i], &self.scratch[i, i])
        for t in range(p - 1, first - 1, -1):
            if self.scratch[t, t] > 1e-3 * self.least_pivot[t]:
                for i in range(first, t):
                    ratio = self.scratch[i, t] / self.scratch[t, t]
                    for j in range(i, t):
                        self.scratch[i, j] -= ratio * self.scratch[j, t]
                    self.scratch[i, p] -= ratio * self.scratch[t, p]
                self.scratch[p, p] -= self.scratch[t, p] ** 2 / self.scratch[t, t]
            self.bounds[depth, t] = self.scratch[p, p]

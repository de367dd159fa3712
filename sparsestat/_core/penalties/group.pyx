"""A penalty on the Euclidean norms of blocks of coefficients."""
cimport cython
from libc.math cimport sqrt

import numpy as np

from .separable cimport piece_at, slope, violation, worse


@cython.final
cdef class GroupPenalty(PiecewisePenalty):
    """Coordinates with the same label form a block, and have the same `factor` and `ridge_factor`.

    Unless it `splits_columns`, a block has all the outputs of each of its columns.
    """

    def __init__(self, pieces, double alpha, factor, ridge_factor, labels, bint splits_columns=False):
        self.splits_columns = splits_columns
        PiecewisePenalty.__init__(self, pieces, alpha, factor, None, ridge_factor)
        if np.shape(labels) != (self.size,):
            raise ValueError("array shapes do not agree")
        order = np.argsort(labels, kind="stable")
        starts = np.flatnonzero(np.diff(labels[order], prepend=np.nan, append=np.nan))
        self.count = len(starts) - 1
        self.starts, self.members = starts.astype(np.intc), order.astype(np.intc)

    cdef int leader(self, int g) noexcept nogil:
        return self.members[self.starts[g]]

    cdef double inner(self, int g, const double* a, const double* b) noexcept nogil:
        cdef double product = 0
        cdef int at
        for at in range(self.starts[g], self.starts[g + 1]):
            product += a[self.members[at]] * b[self.members[at]]
        return product

    cdef double norm(self, int g, const double* values) noexcept nogil:
        return sqrt(self.inner(g, values, values))

    cdef double distance(self, int g, const double* beta, const double* neg_grad) noexcept nogil:
        """From the block's gradient to its subdifferential."""
        cdef double norm = self.norm(g, beta), along, squares
        cdef int at
        if norm == 0:
            return violation(self, self.leader(g), 0, self.norm(g, neg_grad))
        along = self.inner(g, beta, neg_grad) / norm
        squares = violation(self, self.leader(g), norm, along) ** 2
        for at in range(self.starts[g], self.starts[g + 1]):
            squares += (neg_grad[self.members[at]] - along / norm * beta[self.members[at]]) ** 2
        return sqrt(squares)

    cdef double total(self, const double* beta) noexcept nogil:
        cdef double total = 0
        cdef int g
        for g in range(self.count):
            total += self.value(self.leader(g), self.norm(g, beta))
        return total

    cdef double difference(self, const double* old, const double* new) noexcept nogil:
        """total(new) - total(old), without cancellation in a block that stays on its piece."""
        cdef double difference = 0, before, after, growth
        cdef int g, at, j
        for g in range(self.count):
            before, after, growth = self.norm(g, old), self.norm(g, new), 0
            for at in range(self.starts[g], self.starts[g + 1]):
                j = self.members[at]
                growth += (new[j] - old[j]) * (new[j] + old[j])
            j = self.leader(g)
            if piece_at(self, j, before) != piece_at(self, j, after):
                difference += self.value(j, after) - self.value(j, before)
            elif growth != 0:
                difference += slope(self, j, (before + after) / 2) * growth / (before + after)
        return difference

    cdef double largest_violation(self, const double* beta, const double* neg_grad) noexcept nogil:
        cdef double worst = 0
        cdef int g
        for g in range(self.count):
            worst = worse(worst, self.distance(g, beta, neg_grad))
        return worst

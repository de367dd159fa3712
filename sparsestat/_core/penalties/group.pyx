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

    cdef double distance(self, int g, const double* beta, const double* neg_grad) noexcept nogil:
        """From the block's gradient to its subdifferential."""
        cdef double norm = 0, along = 0, squares = 0
        cdef int at, j
        for at in range(self.starts[g], self.starts[g + 1]):
            j = self.members[at]
            norm += beta[j] * beta[j]
            along += beta[j] * neg_grad[j]
            squares += neg_grad[j] * neg_grad[j]
        if norm == 0:
            return violation(self, self.leader(g), 0, sqrt(squares))
        along, norm = along / norm, sqrt(norm)
        squares = violation(self, self.leader(g), norm, along * norm) ** 2
        for at in range(self.starts[g], self.starts[g + 1]):
            squares += (neg_grad[self.members[at]] - along * beta[self.members[at]]) ** 2
        return sqrt(squares)

    cdef double total(self, const double* beta) noexcept nogil:
        cdef double total = 0, squares
        cdef int g
        for g in range(self.count):
            squares = self.inner(g, beta, beta)
            if squares != 0:
                total += self.value(self.leader(g), sqrt(squares))
        return total

    cdef double difference(self, const double* old, const double* new) noexcept nogil:
        """total(new) - total(old), without cancellation in a block that stays on its piece."""
        cdef double difference = 0, before, after, growth
        cdef int g, at, j
        for g in range(self.count):
            before = after = growth = 0
            for at in range(self.starts[g], self.starts[g + 1]):
                j = self.members[at]
                before += old[j] * old[j]
                after += new[j] * new[j]
                growth += (new[j] - old[j]) * (new[j] + old[j])
            if growth == 0:
                continue
            j, before, after = self.leader(g), sqrt(before), sqrt(after)
            if piece_at(self, j, before) != piece_at(self, j, after):
                difference += self.value(j, after) - self.value(j, before)
            else:
                difference += slope(self, j, (before + after) / 2) * growth / (before + after)
        return difference

    cdef double largest_violation(self, const double* beta, const double* neg_grad) noexcept nogil:
        cdef double worst = 0
        cdef int g
        for g in range(self.count):
            worst = worse(worst, self.distance(g, beta, neg_grad))
        return worst

"""A penalty on the Euclidean norms of blocks of coefficients."""
cimport cython
from libc.math cimport copysign, fabs, sqrt

import numpy as np

from .separable cimport piece_at, shrink, slope, violation, worse


cdef inline double beyond(double lasso, double b, double neg_grad) noexcept nogil:
    """What is left of the gradient once the lasso's term has taken all that it can."""
    if lasso == 0:
        return neg_grad
    return shrink(neg_grad, lasso) if b == 0 else neg_grad - copysign(lasso, b)


@cython.final
cdef class GroupPenalty(PiecewisePenalty):
    """Coordinates with the same label form a block, and have the same `factor` and `ridge_factor`.

    Unless it `splits_columns`, a block has all the outputs of each of its columns. A `lasso_factor` adds
    alpha lam lasso_factor ridge_factor_j |b_j| for each coordinate, which makes it the sparse-group lasso.
    """

    def __init__(self, pieces, double alpha, factor, ridge_factor, labels, bint splits_columns=False,
                 double lasso_factor=0):
        self.splits_columns, self.lasso_factor = splits_columns, lasso_factor
        PiecewisePenalty.__init__(self, pieces, alpha, factor, None, ridge_factor)
        if np.shape(labels) != (self.size,):
            raise ValueError("array shapes do not agree")
        order = np.argsort(labels, kind="stable")
        starts = np.flatnonzero(np.diff(labels[order], prepend=np.nan, append=np.nan))
        self.count = len(starts) - 1
        self.starts, self.members = starts.astype(np.intc), order.astype(np.intc)

    cdef double distance(self, int g, const double* beta, const double* neg_grad) noexcept nogil:
        """From the block's gradient to its subdifferential."""
        cdef double norm = 0, along = 0, squares = 0, lasso = self.lasso_threshold(self.leader(g)), left
        cdef int at, j
        for at in range(self.starts[g], self.starts[g + 1]):
            j = self.members[at]
            left = beyond(lasso, beta[j], neg_grad[j])
            norm += beta[j] * beta[j]
            along += beta[j] * left
            squares += left * left
        if norm == 0:
            return violation(self, self.leader(g), 0, sqrt(squares))
        along, norm = along / norm, sqrt(norm)
        squares = violation(self, self.leader(g), norm, along * norm) ** 2
        for at in range(self.starts[g], self.starts[g + 1]):
            j = self.members[at]
            squares += (beyond(lasso, beta[j], neg_grad[j]) - along * beta[j]) ** 2
        return sqrt(squares)

    cdef bint has_entrant(self, int g, const double* beta, const double* neg_grad,
                          double tolerance) noexcept nogil:
        """Whether coordinates at zero leave a violation that no step on the others can mend."""
        cdef double lasso = self.lasso_threshold(self.leader(g)), squares = 0
        cdef int at
        for at in range(self.starts[g], self.starts[g + 1] if lasso > 0 else 0):
            if beta[self.members[at]] == 0:
                squares += shrink(neg_grad[self.members[at]], lasso) ** 2
        return sqrt(squares) > 0.1 * tolerance

    cdef double total(self, const double* beta) noexcept nogil:
        cdef double total = 0, squares
        cdef int g
        for g in range(self.count):
            squares = self.inner(g, beta, beta)
            if squares != 0:
                total += self.value(self.leader(g), sqrt(squares))
        for g in range(self.size if self.lasso_factor else 0):
            total += self.lasso_threshold(g) * fabs(beta[g])
        return total

    cdef double difference(self, const double* old, const double* new) noexcept nogil:
        """total(new) - total(old), without cancellation in a block that stays on its piece."""
        cdef double difference = 0, before, after, growth
        cdef int g, at, j
        for j in range(self.size if self.lasso_factor else 0):
            difference += self.lasso_threshold(j) * (fabs(new[j]) - fabs(old[j]))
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

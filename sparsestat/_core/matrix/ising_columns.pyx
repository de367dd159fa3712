"""The Ising pseudo-likelihood as a logistic regression with a block of rows for each node."""
cimport cython

import numpy as np

from ..base.blas cimport axpy, dot, zero
from .columns cimport Columns
from ..base.simd cimport add_weighted, column_moments


@cython.final
cdef class PairColumns(Columns):
    """The column of the pair (a, b) has spins[b] in block a, and spins[a] in block b.

    The last row of `spins` is constant and has no block, so a pair with it is the other node's field.
    """

    cdef const double[:, ::1] spins
    cdef const Py_ssize_t[:, ::1] pairs
    cdef Py_ssize_t d, height

    def __init__(self, const double[:, ::1] spins, const Py_ssize_t[:, ::1] pairs):
        self.spins, self.pairs, self.d, self.height = spins, pairs, spins.shape[0] - 1, spins.shape[1]
        self.m, self.n = pairs.shape[0], self.d * self.height
        if pairs.shape[1] != 2 or np.min(pairs, initial=0) < 0 or np.max(pairs, initial=0) > self.d:
            raise ValueError("array shapes do not agree")
        self.shift = np.zeros(self.m)

    cdef double entries(self, int j) noexcept nogil:
        return 2 * self.height

    cdef double product(self, int j, const double* v) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t end, block
        for end in range(2):
            block = self.pairs[j, end]
            if block < self.d:
                total += dot(self.height, &self.spins[self.pairs[j, 1 - end], 0], v + block * self.height)
        return total

    cdef void weighted_dots(self, const int* which, int count, const int* others, int n_others,
                            const double* h, double* scratch, double* out) noexcept nogil:
        """Only the pairs that share a node have a product, which comes from that node's block."""
        cdef Py_ssize_t v, c, end, side, block
        zero(n_others * <Py_ssize_t>count, out)
        for v in range(n_others):
            for end in range(2):
                block = self.pairs[others[v], end]
                if block == self.d:
                    continue
                zero(self.height, scratch)
                add_weighted(self.height, 1, h + block * self.height,
                             &self.spins[self.pairs[others[v], 1 - end], 0], scratch)
                for c in range(count):
                    for side in range(2):
                        if self.pairs[which[c], side] == block:
                            out[v * count + c] += dot(
                                self.height, &self.spins[self.pairs[which[c], 1 - side], 0], scratch)

    cdef void add_to(self, int j, double a, const double* h, double* out) noexcept nogil:
        cdef Py_ssize_t end, at
        for end in range(2):
            at = self.pairs[j, end] * self.height
            if at < self.n:
                add_weighted(self.height, a, h + at, &self.spins[self.pairs[j, 1 - end], 0], out + at)

    cdef void moments(self, int j, const double* h, double* first, double* second) noexcept nogil:
        cdef Py_ssize_t end, at
        cdef double total, squares
        first[0] = second[0] = 0
        for end in range(2):
            at = self.pairs[j, end] * self.height
            if at < self.n:
                column_moments(self.height, &self.spins[self.pairs[j, 1 - end], 0], h + at, &total, &squares)
                first[0], second[0] = first[0] + total, second[0] + squares

    cdef void combine(self, const double* beta, int width, double* out) noexcept nogil:
        cdef Py_ssize_t j, end, at  # the pseudo-likelihood's width is 1
        for j in range(self.m):
            for end in range(2 if beta[j] != 0 else 0):
                at = self.pairs[j, end] * self.height
                if at < self.n:
                    axpy(self.height, beta[j], &self.spins[self.pairs[j, 1 - end], 0], out + at)

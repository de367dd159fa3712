"""The Ising pseudo-likelihood as a logistic regression with a block of rows for each node."""
cimport cython

import numpy as np

from ..base.blas cimport axpy, dot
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
    cdef unsigned char[::1] is_empty

    def __init__(self, const double[:, ::1] spins, const Py_ssize_t[:, ::1] pairs):
        self.spins, self.pairs, self.d, self.height = spins, pairs, spins.shape[0] - 1, spins.shape[1]
        self.m, self.n = pairs.shape[0], self.d * self.height
        if pairs.shape[1] != 2 or np.min(pairs, initial=0) < 0 or np.max(pairs, initial=0) > self.d:
            raise ValueError("array shapes do not agree")
        self.shift, self.is_empty = np.zeros(self.m), np.zeros(self.d + 1, dtype=np.uint8)

    cdef double entries(self, int j) noexcept nogil:
        return 2 * self.height

    cdef double product(self, int j, const double* v) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t end, block
        for end in range(2):
            block = self.pairs[j, end]
            if block < self.d and not self.is_empty[block]:
                total += dot(self.height, &self.spins[self.pairs[j, 1 - end], 0], v + block * self.height)
        return total

    cdef void dots(self, const int* which, int count, const double* vectors, int n_vectors,
                   double* out) noexcept nogil:
        # A Hessian's vectors fill two blocks, so only the pairs that share a node have a product.
        cdef Py_ssize_t v, c, i
        cdef const double* vector
        for v in range(n_vectors):
            vector = vectors + v * self.n
            for c in range(self.d):
                i = 0
                while i < self.height and vector[c * self.height + i] == 0:
                    i += 1
                self.is_empty[c] = i == self.height
            for c in range(count):
                out[v * count + c] = self.product(which[c], vector)
        self.is_empty[:] = False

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

"""A Cholesky factor that gains and loses a row and column in O(size^2)."""
cimport cython
from libc.math cimport sqrt
from libc.string cimport memmove

import numpy as np

from .memory import aligned

from .blas cimport cholesky, copy
from .simd cimport add_4, dot_4x1, rotate_into


@cython.final
cdef class Cholesky:
    """A = L L'. lower[c, r] is L[r, c], so that the columns of L are contiguous."""

    def __init__(self):
        self.lower, self.carried = np.empty((0, 0)), np.empty(0)

    cdef int reserve(self, int capacity) except -1:
        cdef double[:, ::1] lower = aligned(<Py_ssize_t>capacity * capacity).reshape(capacity, capacity)
        cdef int c
        for c in range(self.size):
            copy(self.size - c, &self.lower[c, c], &lower[c, c])
        self.lower, self.carried, self.capacity = lower, np.empty(capacity), capacity
        return 0

    cdef void forward_substitute(self, int known, double* x, int count, Py_ssize_t stride) noexcept nogil:
        """Solve L y = x in place for `count` vectors in one pass, given the first `known` entries of y."""
        cdef const double* columns[4]
        cdef double amounts[4]
        cdef double* vector
        cdef int start = 0, end, v, c, r
        while start < self.size:
            end = min(start + 4, self.size)
            for v in range(count):
                vector = x + v * stride
                for c in range(start, end):
                    if c >= known:
                        vector[c] /= self.lower[c, c]
                    for r in range(max(c + 1, known), end):
                        vector[r] -= self.lower[c, r] * vector[c]
                r = max(end, known)
                if r < self.size:
                    for c in range(4):
                        columns[c], amounts[c] = &self.lower[start + c, r], -vector[start + c]
                    add_4(self.size - r, columns, amounts, vector + r)
            start = end

    cdef void append(self, const double* projection, double pivot) noexcept nogil:
        cdef int c
        for c in range(self.size):
            self.lower[c, self.size] = projection[c]
        self.lower[self.size, self.size] = sqrt(pivot)
        self.size += 1

    cdef void remove(self, int position) noexcept nogil:
        # The trailing block absorbs the removed column by a rank-one update, and moves up and left.
        cdef int last = self.size - 1, c
        cdef double radius, diagonal
        cdef double* gap
        for c in range(position):
            gap = &self.lower[c, position]
            memmove(gap, gap + 1, (last - position) * sizeof(double))
        copy(self.size - position, &self.lower[position, position], &self.carried[position])
        for c in range(position + 1, self.size):
            diagonal = self.lower[c, c]
            radius = sqrt(diagonal * diagonal + self.carried[c] * self.carried[c])
            rotate_into(self.size - c, diagonal / radius, self.carried[c] / radius, &self.lower[c, c],
                        &self.carried[c], &self.lower[c - 1, c - 1])
        self.size = last

    cdef void back_substitute(self, double* x) noexcept nogil:
        cdef const double* columns[4]
        cdef double sums[4]
        cdef int end = self.size, start, c, r
        while end > 0:
            start = (end - 1) // 4 * 4
            if end < self.size:
                for c in range(4):
                    columns[c] = &self.lower[start + c, end]
                dot_4x1(self.size - end, columns, x + end, sums)
                for c in range(4):
                    x[start + c] -= sums[c]
            for c in range(end - 1, start - 1, -1):
                for r in range(c + 1, end):
                    x[c] -= self.lower[c, r] * x[r]
                x[c] /= self.lower[c, c]
            end = start

    cdef void solve(self, double* x) noexcept nogil:
        self.forward_substitute(0, x, 1, 0)
        self.back_substitute(x)

    cdef bint factor(self, int size) noexcept nogil:
        """Factor the matrix that the caller wrote to `lower`; on failure the factor is left empty."""
        self.size = size if cholesky(size, &self.lower[0, 0], self.capacity) else 0
        return self.size == size

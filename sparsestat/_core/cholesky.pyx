"""A Cholesky factor that gains and loses a row and column in O(size^2)."""
cimport cython
from libc.math cimport sqrt
from libc.string cimport memmove

import numpy as np

from .blas cimport cholesky, copy, dot, solve_lower
from .simd cimport rotate_into


@cython.final
cdef class Cholesky:
    """A = L L'. lower[c, r] is L[r, c], so that the columns of L are contiguous."""

    def __init__(self):
        self.lower, self.carried = np.empty((0, 0)), np.empty(0)

    cdef int reserve(self, int capacity) except -1:
        cdef double[:, ::1] lower = np.empty((capacity, capacity))
        cdef int c
        for c in range(self.size):
            copy(self.size - c, &self.lower[c, c], &lower[c, c])
        self.lower, self.carried, self.capacity = lower, np.empty(capacity), capacity
        return 0

    cdef double project(self, double* column, double diagonal) noexcept nogil:
        """Turn a new column of A into its row of L, and return its squared pivot."""
        solve_lower(self.size, &self.lower[0, 0], self.capacity, False, column)
        return diagonal - dot(self.size, column, column)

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
        for c in range(position):
            memmove(&self.lower[c, position], &self.lower[c, position] + 1, (last - position) * sizeof(double))
        copy(self.size - position, &self.lower[position, position], &self.carried[position])
        for c in range(position + 1, self.size):
            diagonal = self.lower[c, c]
            radius = sqrt(diagonal * diagonal + self.carried[c] * self.carried[c])
            rotate_into(self.size - c, diagonal / radius, self.carried[c] / radius, &self.lower[c, c],
                        &self.carried[c], &self.lower[c - 1, c - 1])
        self.size = last

    cdef void back_substitute(self, double* x) noexcept nogil:
        solve_lower(self.size, &self.lower[0, 0], self.capacity, True, x)

    cdef void solve(self, double* x) noexcept nogil:
        solve_lower(self.size, &self.lower[0, 0], self.capacity, False, x)
        self.back_substitute(x)

    cdef bint factor(self, int size) noexcept nogil:
        """Factor the matrix that the caller wrote to `lower`; on failure the factor is left empty."""
        self.size = size if cholesky(size, &self.lower[0, 0], self.capacity) else 0
        return self.size == size

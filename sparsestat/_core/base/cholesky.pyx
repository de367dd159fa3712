"""A Cholesky factor that gains and loses a row and column in O(size^2)."""
cimport cython
from libc.math cimport sqrt
from libc.string cimport memmove

import numpy as np

from .memory import aligned

from .blas cimport cholesky, copy, dot
from .simd cimport rotate_into, solve_lower, solve_upper


@cython.final
cdef class Cholesky:
    """A = L L'. lower[c, r] is L[r, c], so that the columns of L are contiguous.

    `image` is inverse(L) times a right-hand side, and stays so as rows come and go.
    """

    def __init__(self):
        self.reserve(8)

    cdef int reserve(self, int capacity) except -1:
        cdef double[:, ::1] lower = aligned(<Py_ssize_t>capacity * capacity).reshape(capacity, capacity)
        cdef int c
        self.inverse, self.image = np.zeros((2, capacity))
        for c in range(self.size):
            copy(self.size - c, &self.lower[c, c], &lower[c, c])
            self.inverse[c] = 1 / lower[c, c]
        self.lower, self.carried, self.capacity = lower, np.empty(capacity), capacity
        return 0

    cdef void forward_substitute(self, int known, double* x, int count, Py_ssize_t stride) noexcept nogil:
        """Solve L y = x in place for `count` vectors in one pass, given the first `known` entries of y."""
        solve_lower(self.size, known, &self.lower[0, 0], self.capacity, &self.inverse[0], x, count, stride)

    cdef void reduce(self, double* x) noexcept nogil:
        """Solve L y = x in place. Leading zeros cost nothing."""
        cdef int first = 0
        while first < self.size and x[first] == 0:
            first += 1
        if first < self.size:
            solve_lower(self.size - first, 0, &self.lower[first, first], self.capacity, &self.inverse[first],
                        x + first, 1, 0)

    cdef void append(self, const double* projection, double pivot, double right) noexcept nogil:
        cdef int c
        for c in range(self.size):
            self.lower[c, self.size] = projection[c]
        self.lower[self.size, self.size], self.inverse[self.size] = sqrt(pivot), 1 / sqrt(pivot)
        self.image[self.size] = (right - dot(self.size, projection, &self.image[0])) / sqrt(pivot)
        self.size += 1

    cdef void remove(self, int position) noexcept nogil:
        # The trailing block absorbs the removed column by a rank-one update, and moves up and left.
        cdef int last = self.size - 1, c
        cdef double per_radius, diagonal, cosine, sine, spare = self.image[position]
        cdef double* gap
        for c in range(position):
            gap = &self.lower[c, position]
            memmove(gap, gap + 1, (last - position) * sizeof(double))
        copy(self.size - position, &self.lower[position, position], &self.carried[position])
        for c in range(position + 1, self.size):
            diagonal = self.lower[c, c]
            per_radius = 1 / sqrt(diagonal * diagonal + self.carried[c] * self.carried[c])
            self.inverse[c - 1] = per_radius
            cosine, sine = diagonal * per_radius, self.carried[c] * per_radius
            rotate_into(self.size - c, cosine, sine, &self.lower[c, c], &self.carried[c],
                        &self.lower[c - 1, c - 1])
            self.image[c - 1] = cosine * self.image[c] + sine * spare
            spare = cosine * spare - sine * self.image[c]
        self.size = last

    cdef void back_substitute(self, double* x) noexcept nogil:
        solve_upper(self.size, &self.lower[0, 0], self.capacity, &self.inverse[0], x)

    cdef void solve(self, double* x) noexcept nogil:
        self.reduce(x)
        self.back_substitute(x)

    cdef bint factor(self, int size) noexcept nogil:
        """Factor the matrix that the caller wrote to `lower`; on failure the factor is left empty."""
        cdef int c
        self.size = size if cholesky(size, &self.lower[0, 0], self.capacity) else 0
        for c in range(self.size):
            self.inverse[c] = 1 / self.lower[c, c]
        return self.size == size

"""A Cholesky factor that gains and loses a row and column in O(size^2)."""
cimport cython
from libc.math cimport sqrt
from libc.string cimport memmove

import numpy as np

from .memory import aligned

from .blas cimport cholesky, copy, dot, solve_panel, subtract_panel, zero
from .simd cimport rotate_into, solve_lower, solve_upper

cdef int PANEL = 48  # columns that are factored by plain loops; fewer leave BLAS too little to do at once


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

    cdef void factor_independent(self, int count, const double* least_pivot, int* kept) noexcept nogil:
        """As `factor`, but without each column whose pivot does not pass its `least_pivot`.

        `kept` gets the positions of the others, of which there are `size`.
        """
        cdef int start = 0, end, c, r
        self.size = 0
        while start < count:
            end = min(start + PANEL, count)
            self.factor_diagonal_block(start, end, least_pivot, kept)
            if end < count:
                solve_panel(count - end, end - start, &self.lower[start, start], &self.lower[start, end],
                            self.capacity)
                for c in range(start, end):
                    if self.inverse[c] == 0:
                        zero(count - end, &self.lower[c, end])
                subtract_panel(count - end, end - start, &self.lower[start, end], &self.lower[end, end],
                               self.capacity)
            start = end
        for c in range(self.size if self.size < count else 0):
            self.inverse[c] = self.inverse[kept[c]]
            for r in range(c, self.size):
                self.lower[c, r] = self.lower[kept[c], kept[r]]

    cdef void factor_diagonal_block(self, int start, int end, const double* least_pivot,
                                    int* kept) noexcept nogil:
        """A column that is left out becomes one of the identity, with an `inverse` of zero."""
        cdef int c, later, r
        cdef double* column
        cdef double* other
        cdef double multiple
        for c in range(start, end):
            column = &self.lower[c, 0]
            if not column[c] > least_pivot[c]:
                zero(end - c, column + c)
                column[c], self.inverse[c] = 1, 0
                continue
            kept[self.size], self.inverse[c] = c, 1 / sqrt(column[c])
            self.size += 1
            multiple = self.inverse[c]
            for r in range(c, end):
                column[r] *= multiple
            for later in range(c + 1, end):
                other, multiple = &self.lower[later, 0], column[later]
                for r in range(later, end):
                    other[r] -= multiple * column[r]

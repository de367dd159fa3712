"""The working set: a few standardised columns, stored densely or sparsely."""
cimport cython

import numpy as np

from ..base.blas cimport axpy, dot, is_zero, total
from .float32_columns cimport Float32Columns
from ..base.simd cimport add_4, add_weighted, column_moments, dots_in_double


cdef class Columns:
    """The interface. Column j is a stored vector minus the constant shift[j], which keeps it sparse.

    The methods act on the stored vectors; the objective accounts for the shifts.
    """

    cdef int use_low_precision(self, bint low_precision) except -1 nogil:
        """Whether `dots` may keep only single precision from now on."""
        return 0

    cdef double entries(self, int j) noexcept nogil:
        """The cost of reading the column, in dense entries."""

    cdef double entry(self, int j, int i) noexcept nogil:
        """The column's value in row i."""

    cdef double product(self, int j, const double* v) noexcept nogil:
        """The column's product with v."""

    cdef void add_to(self, int j, double a, const double* h, double* out) noexcept nogil:
        """out += a h column, element by element."""

    cdef void moments(self, int j, const double* h, double* first, double* second) noexcept nogil:
        """The sums of h column and of h column^2."""

    cdef void combine(self, const double* beta, int width, double* out) noexcept nogil:
        """Vector k of `out` += the sum over j of beta[j width + k] column j, for each k below `width`."""

    cdef void dots(self, const int* which, int count, const double* vectors, int n_vectors,
                   double* out) noexcept nogil:
        """out[v count + c] = column which[c] . vector v, for vectors stored end to end."""
        cdef Py_ssize_t v, c
        for v in range(n_vectors):
            for c in range(count):
                out[v * count + c] = self.product(which[c], vectors + v * self.n)

    def products(self, const double[:, ::1] vectors):
        """Of each vector with each shifted column."""
        if vectors.shape[1] != self.n:
            raise ValueError("array shapes do not agree")
        cdef int[::1] everything = np.arange(self.m, dtype=np.intc)
        cdef double[:, ::1] out = np.empty((vectors.shape[0], self.m))
        cdef Py_ssize_t v
        with nogil:
            self.dots(&everything[0], self.m, &vectors[0, 0], vectors.shape[0], &out[0, 0])
            for v in range(vectors.shape[0]):
                axpy(self.m, -total(self.n, &vectors[v, 0]), &self.shift[0], &out[v, 0])
        return np.asarray(out)

    def times(self, const double[::1] beta):
        """The shifted columns' combination."""
        if beta.shape[0] != self.m:
            raise ValueError("array shapes do not agree")
        cdef double[::1] out = np.full(self.n, -np.dot(beta, self.shift))
        self.combine(&beta[0], 1, &out[0])
        return np.asarray(out)


@cython.final
cdef class DenseColumns(Columns):
    """Column j is the first n entries of row slots[j] of `pool`."""

    cdef const double[:, ::1] pool
    cdef const Py_ssize_t[::1] slots
    cdef Float32Columns float32_columns
    cdef bint low_precision

    def __init__(self, const double[:, ::1] pool, const Py_ssize_t[::1] slots, int n,
                 Float32Columns float32_columns=None):
        cdef Py_ssize_t j
        for j in range(slots.shape[0]):
            if not 0 <= slots[j] < pool.shape[0] or n > pool.shape[1]:
                raise ValueError("array shapes do not agree")
        self.pool, self.slots, self.n, self.m = pool, slots, n, slots.shape[0]
        self.shift, self.float32_columns = np.zeros(self.m), float32_columns

    cdef int use_low_precision(self, bint low_precision) except -1 nogil:
        self.low_precision = low_precision and self.float32_columns is not None
        if self.low_precision and self.float32_columns.values is None:
            with gil:
                self.float32_columns.allocate()
        return 0

    cdef inline const double* column(self, int j) noexcept nogil:
        return &self.pool[self.slots[j], 0]

    cdef double entries(self, int j) noexcept nogil:
        return self.n

    cdef double entry(self, int j, int i) noexcept nogil:
        return self.column(j)[i]

    cdef double product(self, int j, const double* v) noexcept nogil:
        return dot(self.n, self.column(j), v)

    cdef void add_to(self, int j, double a, const double* h, double* out) noexcept nogil:
        add_weighted(self.n, a, h, self.column(j), out)

    cdef void moments(self, int j, const double* h, double* first, double* second) noexcept nogil:
        column_moments(self.n, self.column(j), h, first, second)

    cdef void combine(self, const double* beta, int width, double* out) noexcept nogil:
        cdef const double* x[4]
        cdef const double* amounts[4]
        cdef double a[4]
        cdef Py_ssize_t j, k, c, held = 0
        for j in range(self.m):
            if beta[j * width] == 0 and (width == 1 or is_zero(width, beta + j * width)):
                continue
            x[held], amounts[held] = self.column(j), beta + j * width
            held += 1
            if held == 4:
                for k in range(width):
                    for c in range(4):
                        a[c] = amounts[c][k]
                    add_4(self.n, x, a, out + k * self.n)
                held = 0
        for c in range(held):
            for k in range(width):
                axpy(self.n, amounts[c][k], x[c], out + k * self.n)

    cdef void dots(self, const int* which, int count, const double* vectors, int n_vectors,
                   double* out) noexcept nogil:
        cdef const double* x[4]
        cdef double sums[12]
        cdef Py_ssize_t start, first, c, v
        if self.low_precision:
            self.float32_columns.dots(&self.slots[0], which, count, vectors, n_vectors, out)
            return
        for start in range(0, count, 4):
            for c in range(4):
                x[c] = self.column(which[min(start + c, count - 1)])
            for first in range(0, n_vectors, 3):
                dots_in_double(n_vectors - first, self.n, x, vectors + first * self.n, self.n, sums)
                for v in range(min(3, n_vectors - first)):
                    for c in range(min(4, count - start)):
                        out[(first + v) * count + start + c] = sums[4 * v + c]


@cython.final
cdef class SparseColumns(Columns):
    """Columns in CSC form, with rising rows."""

    cdef const double[::1] values
    cdef const int[::1] rows
    cdef const Py_ssize_t[::1] starts

    def __init__(self, const double[::1] values, const int[::1] rows, const Py_ssize_t[::1] starts,
                 const double[::1] shift, int n):
        self.values, self.rows, self.starts, self.shift = values, rows, starts, shift
        self.n, self.m = n, shift.shape[0]
        if starts.shape[0] != self.m + 1 or not starts[self.m] == values.shape[0] == rows.shape[0]:
            raise ValueError("array shapes do not agree")

    cdef double entries(self, int j) noexcept nogil:
        # An indexed access costs several streamed ones.
        return 4.0 * (self.starts[j + 1] - self.starts[j] + 4)

    cdef double entry(self, int j, int i) noexcept nogil:
        cdef Py_ssize_t low = self.starts[j], high = self.starts[j + 1], middle
        while low < high:
            middle = (low + high) // 2
            if self.rows[middle] == i:
                return self.values[middle]
            low, high = (middle + 1, high) if self.rows[middle] < i else (low, middle)
        return 0

    cdef double product(self, int j, const double* v) noexcept nogil:
        cdef double whole = 0
        cdef Py_ssize_t e
        for e in range(self.starts[j], self.starts[j + 1]):
            whole += self.values[e] * v[self.rows[e]]
        return whole

    cdef void add_to(self, int j, double a, const double* h, double* out) noexcept nogil:
        cdef Py_ssize_t e
        for e in range(self.starts[j], self.starts[j + 1]):
            out[self.rows[e]] += a * h[self.rows[e]] * self.values[e]

    cdef void moments(self, int j, const double* h, double* first, double* second) noexcept nogil:
        cdef double whole = 0, squares = 0, weighted
        cdef Py_ssize_t e
        for e in range(self.starts[j], self.starts[j + 1]):
            weighted = h[self.rows[e]] * self.values[e]
            whole += weighted
            squares += weighted * self.values[e]
        first[0], second[0] = whole, squares

    cdef void combine(self, const double* beta, int width, double* out) noexcept nogil:
        cdef Py_ssize_t j, k, e
        cdef double amount
        for j in range(self.m):
            for k in range(width):
                amount = beta[j * width + k]
                if amount != 0:
                    for e in range(self.starts[j], self.starts[j + 1]):
                        out[k * self.n + self.rows[e]] += amount * self.values[e]

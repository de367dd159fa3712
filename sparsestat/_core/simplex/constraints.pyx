"""The matrix A of a linear programme, which the simplex method reads only through a few rows and columns."""
cimport cython
from libc.math cimport fabs

import numpy as np

from ..base.blas cimport axpy, copy, dot, total, zero
from ..matrix.columns cimport Columns
from ..objectives.gram cimport GramColumns
from ..base.simd cimport add_4

cdef double MOST_MENDED = 20  # times the size of x, which keeps the rounding near that of a new product


cdef class Constraints:
    """The interface. Rows in `combine`, and columns where x is not zero, must have been prepared."""

    cdef int prepare(self, const int* which, int count) except -1 nogil:
        """Announce some rows or columns."""
        return 0

    cdef double entry(self, int i, int j) noexcept nogil:
        """A[i, j], for a prepared column."""

    cdef void column(self, int j, const int* rows, int count, double* out) noexcept nogil:
        """out = A[rows, j], for a prepared column."""
        cdef int c
        for c in range(count):
            out[c] = self.entry(rows[c], j)

    cdef void apply(self, const double* x, const int* rows, int count, double* out) noexcept nogil:
        """out = A[rows] x; null stands for all the rows."""

    cdef void combine(self, const int* rows, int count, const double* y, double* out) noexcept nogil:
        """out = A[rows]' y."""


@cython.final
cdef class Symmetric(Constraints):
    """A is a Gram matrix, as in the Dantzig selector."""

    cdef GramColumns gram
    cdef int[::1] support
    cdef double[::1] values

    def __init__(self, GramColumns gram):
        self.gram, self.n_rows, self.n_columns, self.cost = gram, gram.m, gram.m, 2 * gram.m
        self.support, self.values = np.empty(gram.m, dtype=np.intc), np.empty(gram.m)

    cdef int prepare(self, const int* which, int count) except -1 nogil:
        return self.gram.remember(which, count)

    cdef double entry(self, int i, int j) noexcept nogil:
        return self.gram.column(j)[i]

    cdef void apply(self, const double* x, const int* rows, int count, double* out) noexcept nogil:
        cdef int size = 0, j, c
        cdef const double* column
        for j in range(self.n_columns):
            if x[j] != 0:
                self.support[size], self.values[size] = j, x[j]
                size += 1
        if rows == NULL:
            self.combine(&self.support[0], size, &self.values[0], out)
            return
        zero(count, out)
        for j in range(size):
            column = self.gram.column(self.support[j])
            for c in range(count):
                out[c] += self.values[j] * column[rows[c]]

    cdef void combine(self, const int* rows, int count, const double* y, double* out) noexcept nogil:
        cdef const double* columns[4]
        cdef int start, c
        zero(self.n_rows, out)
        for start in range(0, count - 3, 4):
            for c in range(4):
                columns[c] = self.gram.column(rows[start + c])
            add_4(self.n_rows, columns, y + start, out)
        for c in range(count - count % 4, count):
            axpy(self.n_rows, y[c], self.gram.column(rows[c]), out)


@cython.final
cdef class Transposed(Constraints):
    """A is Z', as in the dual of quantile regression.

    A pivot changes few entries of x, so `apply` mends its last product where that is cheaper than a new one.
    """

    cdef Columns columns
    cdef int[::1] everything
    cdef double[::1] spread_out, last_x, last_product
    cdef int[::1] changed
    cdef double pass_cost, mended  # the size of the changes since the last new product

    def __init__(self, Columns columns):
        self.columns, self.n_rows, self.n_columns, self.cost = columns, columns.m, columns.n, 4 * columns.n
        self.everything, self.spread_out = np.arange(columns.m, dtype=np.intc), np.empty(columns.m)
        self.last_x, self.last_product = np.zeros(columns.n), np.zeros(columns.m)
        self.changed = np.empty(columns.n + <Py_ssize_t>1, dtype=np.intc)
        self.pass_cost = sum([columns.entries(j) for j in range(columns.m)])

    cdef double entry(self, int i, int j) noexcept nogil:
        return self.columns.entry(i, j) - self.columns.shift[i]

    cdef void column(self, int j, const int* rows, int count, double* out) noexcept nogil:
        cdef int c
        if self.columns.row_entries() > 24 * count:
            Constraints.column(self, j, rows, count, out)
            return
        zero(self.n_rows, &self.spread_out[0])
        self.columns.add_row(j, 1, &self.spread_out[0])
        for c in range(count):
            out[c] = self.spread_out[rows[c]] - self.columns.shift[rows[c]]

    cdef void apply(self, const double* x, const int* rows, int count, double* out) noexcept nogil:
        cdef double whole = total(self.n_columns, x), size = 0
        cdef double* last_x = &self.last_x[0]
        cdef int n_changed = 0, c, j
        cdef bint is_whole = rows == NULL
        for j in range(self.n_columns):
            if x[j] != last_x[j]:
                self.changed[n_changed] = j
                self.mended += fabs(x[j] - last_x[j])
                n_changed += 1
        for j in range(0, self.n_columns, 8):  # a sample of the entries tells their size
            size += 8 * fabs(x[j])
        rows = &self.everything[0] if is_whole else rows
        if n_changed * self.columns.row_entries() < self.pass_cost and self.mended < MOST_MENDED * size:
            for c in range(n_changed):
                j = self.changed[c]
                self.columns.add_row(j, x[j] - last_x[j], &self.last_product[0])
                last_x[j] = x[j]
        elif is_whole:
            self.columns.dots(rows, count, x, 1, &self.last_product[0])
            copy(self.n_columns, x, last_x)
            self.mended = 0
        else:
            self.columns.dots(rows, count, x, 1, out)
            for c in range(count):
                out[c] -= whole * self.columns.shift[rows[c]]
            return
        for c in range(count):
            out[c] = self.last_product[rows[c]] - whole * self.columns.shift[rows[c]]

    cdef void combine(self, const int* rows, int count, const double* y, double* out) noexcept nogil:
        cdef int c
        zero(self.n_rows, &self.spread_out[0])
        for c in range(count):
            self.spread_out[rows[c]] = y[c]
        cdef double shift = dot(self.n_rows, &self.spread_out[0], &self.columns.shift[0])
        for c in range(self.n_columns):
            out[c] = -shift
        self.columns.combine(&self.spread_out[0], 1, out)

"""The working set: a few standardised columns, stored densely or sparsely."""
cimport cython

import numpy as np

from ..base.blas cimport axpy, dot, is_zero, sparse_dot, total, zero
from ..base.simd cimport add_columns, add_weighted, column_moments, dots_in_double

# With no more entries in a row than this, one pass over the columns' products beats two over the columns.
cdef Py_ssize_t FEW_PER_ROW = 4
cdef enum:
    MANY = 32  # columns that a kernel takes at once
    TOGETHER = 8  # long columns that are added to one vector; more would outrun the hardware's prefetching
    SHORT = 512  # rows
cdef int FEWEST_FOR_GRAM = 256  # columns; fewer are solved with a Cholesky factor, which has no use for it


cdef class Columns:
    """The interface. Column j is a stored vector minus the constant shift[j], which keeps it sparse.

    The methods act on the stored vectors; the objective accounts for the shifts.
    """

    cdef void use_low_precision(self, bint low_precision) noexcept nogil:
        """Whether `dots` may keep only single precision from now on. Only packed genotypes gain by that."""

    cdef double entries(self, int j) noexcept nogil:
        """The cost of reading the column, in dense entries."""

    cdef double entry(self, int j, int i) noexcept nogil:
        """The column's value in row i."""

    cdef double row_entries(self) noexcept nogil:
        """The cost of reading a row, in dense entries."""
        return 12.0 * self.m

    cdef void add_row(self, int i, double a, double* out) noexcept nogil:
        """out += a times row i."""
        cdef int j
        for j in range(self.m):
            out[j] += a * self.entry(j, i)

    cdef double product(self, int j, const double* v) noexcept nogil:
        """The column's product with v."""

    cdef void add_to(self, int j, double a, const double* h, double* out) noexcept nogil:
        """out += a h column, element by element."""

    cdef void moments(self, int j, const double* h, double* first, double* second) noexcept nogil:
        """The sums of h column and of h column^2."""

    cdef void combine(self, const double* beta, int width, double* out) noexcept nogil:
        """Vector k of `out` += the sum over j of beta[j width + k] column j, for each k below `width`."""

    cdef void add_combination(self, const double* beta, int width, double* out) noexcept nogil:
        """As `combine`, for the shifted columns."""
        cdef Py_ssize_t n = self.n, i, j, k
        cdef double shift
        for k in range(width):
            shift = 0
            for j in range(self.m):
                shift += beta[j * width + k] * self.shift[j]
            for i in range(k * n, (k + 1) * n):
                out[i] -= shift
        self.combine(beta, width, out)

    cdef void dots(self, const int* which, int count, const double* vectors, int n_vectors,
                   double* out) noexcept nogil:
        """out[v count + c] = column which[c] . vector v, for vectors stored end to end."""
        cdef Py_ssize_t v, c
        for v in range(n_vectors):
            for c in range(count):
                out[v * count + c] = self.product(which[c], vectors + v * self.n)

    cdef void weighted_dots(self, const int* which, int count, const int* others, int n_others,
                            const double* h, double* scratch, double* out) noexcept nogil:
        """As `dots`, where vector v is h times column others[v]. `scratch` has room for those."""
        cdef Py_ssize_t v
        zero(n_others * <Py_ssize_t>self.n, scratch)
        for v in range(n_others):
            self.add_to(others[v], 1, h, scratch + v * self.n)
        self.dots(which, count, scratch, n_others, out)

    cdef int gram_column(self, int j, const double* h, int* others, double* products) noexcept nogil:
        """List the columns that share a row with column j, and their products with h times that.

        Returns how many there are. It is asked only if there are `gram_entries`.
        """

    def products(self, const double[:, ::1] vectors):
        """Of each vector with each shifted column."""
        if vectors.shape[1] != self.n:
            raise ValueError("array shapes do not agree")
        cdef int[::1] everything = np.arange(self.m, dtype=np.intc)
        cdef double[:, ::1] out = np.empty((vectors.shape[0], self.m))
        cdef Py_ssize_t v
        if out.size == 0:
            return np.asarray(out)
        with nogil:
            self.dots(&everything[0], self.m, &vectors[0, 0], vectors.shape[0], &out[0, 0])
            for v in range(vectors.shape[0]):
                axpy(self.m, -total(self.n, &vectors[v, 0]), &self.shift[0], &out[v, 0])
        return np.asarray(out)

    def times(self, const double[::1] beta):
        """The shifted columns' combination."""
        if beta.shape[0] != self.m:
            raise ValueError("array shapes do not agree")
        cdef double[::1] out = np.zeros(self.n)
        self.add_combination(&beta[0], 1, &out[0])
        return np.asarray(out)


@cython.final
cdef class DenseColumns(Columns):
    """Column j is the first n entries of row slots[j] of `pool`."""

    def __init__(self, const double[:, ::1] pool, const Py_ssize_t[::1] slots, int n):
        cdef Py_ssize_t j
        self.pool, self.n, self.m, self.arrays = pool, n, slots.shape[0], Arrays()
        self.slots, self.shift = self.arrays.indices(NULL, self.m), np.zeros(self.m)
        for j in range(self.m):
            if not 0 <= slots[j] < pool.shape[0] or n > pool.shape[1]:
                raise ValueError("array shapes do not agree")
            self.slots[j] = slots[j]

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
        cdef const double* x[MANY]
        cdef const double* amounts[MANY]
        cdef int j, held = 0, most = TOGETHER if width == 1 and self.n > SHORT else MANY
        for j in range(self.m):
            x[held], amounts[held] = self.column(j), beta + j * <Py_ssize_t>width
            held += beta[j] != 0 if width == 1 else not is_zero(width, amounts[held])
            if held == most:
                add_columns(self.n, held, x, amounts, width, out)
                held = 0
        if held:
            add_columns(self.n, held, x, amounts, width, out)

    cdef void dots(self, const int* which, int count, const double* vectors, int n_vectors,
                   double* out) noexcept nogil:
        cdef const double* x[MANY]
        cdef int places[MANY]
        cdef int held = 0, c
        for c in range(count):
            x[held], places[held] = self.column(which[c]), c
            held += 1
            if held == MANY or c == count - 1:
                dots_in_double(self.n, held, x, places, n_vectors, vectors, self.n, out, count)
                held = 0


@cython.final
cdef class SparseColumns(Columns):
    """Columns in CSC form, with rising rows. One that stores every row is read as a dense one."""

    cdef const double[::1] values
    cdef const int[::1] rows
    cdef const Py_ssize_t[::1] starts
    # The same matrix by rows, filled on first use.
    cdef double[::1] row_values, sums
    cdef int[::1] row_columns
    cdef Py_ssize_t[::1] row_starts
    cdef bint has_rows
    cdef unsigned char[::1] is_listed

    def __init__(self, const double[::1] values, const int[::1] rows, const Py_ssize_t[::1] starts,
                 const double[::1] shift, int n):
        self.values, self.rows, self.starts, self.shift = values, rows, starts, shift
        self.n, self.m = n, shift.shape[0]
        if starts.shape[0] != self.m + 1 or not starts[self.m] == values.shape[0] == rows.shape[0]:
            raise ValueError("array shapes do not agree")
        self.row_values, self.sums = np.empty(values.shape[0]), np.zeros(self.m)
        self.row_columns = np.empty(values.shape[0], dtype=np.intc)
        self.row_starts = np.zeros(n + <Py_ssize_t>2, dtype=np.intp)
        self.is_listed = np.zeros(self.m, dtype=np.uint8)
        if values.shape[0] <= FEW_PER_ROW * n and self.m >= FEWEST_FOR_GRAM:
            per_row = np.bincount(rows, minlength=n)
            if per_row @ per_row <= FEW_PER_ROW * values.shape[0]:
                self.gram_entries = per_row @ per_row

    cdef inline bint is_full(self, Py_ssize_t j) noexcept nogil:
        return self.starts[j + 1] - self.starts[j] == self.n

    cdef void fill_rows(self) noexcept nogil:
        """A counting sort, in which row_starts[i + 1] moves from row i's start to its end."""
        cdef Py_ssize_t i, j, e, at
        for e in range(self.values.shape[0]):
            self.row_starts[self.rows[e] + 2] += 1
        for i in range(self.n):
            self.row_starts[i + 2] += self.row_starts[i + 1]
        for j in range(self.m):
            for e in range(self.starts[j], self.starts[j + 1]):
                at = self.row_starts[self.rows[e] + 1]
                self.row_values[at], self.row_columns[at] = self.values[e], j
                self.row_starts[self.rows[e] + 1] += 1
        self.has_rows = True

    cdef void weighted_dots(self, const int* which, int count, const int* others, int n_others,
                            const double* h, double* scratch, double* out) noexcept nogil:
        """A sparse column meets the others only in its own rows, so it may be quicker to go through those."""
        cdef double by_columns = self.n, per_row = 4 + self.values.shape[0] / <double>self.n, by_rows
        cdef Py_ssize_t first = 0, v, c
        for c in range(count):
            by_columns += self.entries(which[c])
        # The others from `first` to v wait to go by columns together.
        for v in range(n_others + 1):
            if v < n_others:
                by_rows = (self.starts[others[v] + 1] - self.starts[others[v]]) * per_row
                if 8 * by_rows + self.m > by_columns:
                    continue
                self.products_by_rows(others[v], h)
                for c in range(count):
                    out[v * count + c] = self.sums[which[c]]
                zero(self.m, &self.sums[0])
            if first < v:
                Columns.weighted_dots(self, which, count, others + first, v - first, h, scratch,
                                      out + first * count)
            first = v + 1

    cdef double row_entries(self) noexcept nogil:
        return 4.0 * (self.values.shape[0] / <double>self.n + 4)

    cdef void add_row(self, int i, double a, double* out) noexcept nogil:
        cdef Py_ssize_t at
        if not self.has_rows:
            self.fill_rows()
        for at in range(self.row_starts[i], self.row_starts[i + 1]):
            out[self.row_columns[at]] += a * self.row_values[at]

    cdef void products_by_rows(self, int j, const double* h) noexcept nogil:
        """Add every column's product with h times column j to `sums`, which is otherwise zero."""
        cdef double* sums = &self.sums[0]
        cdef double weighted
        cdef Py_ssize_t e, at
        if not self.has_rows:
            self.fill_rows()
        for e in range(self.starts[j], self.starts[j + 1]):
            weighted = h[self.rows[e]] * self.values[e]
            for at in range(self.row_starts[self.rows[e]], self.row_starts[self.rows[e] + 1]):
                sums[self.row_columns[at]] += weighted * self.row_values[at]

    cdef int gram_column(self, int j, const double* h, int* others, double* products) noexcept nogil:
        cdef Py_ssize_t e, at
        cdef int count = 0, c
        self.products_by_rows(j, h)
        for e in range(self.starts[j], self.starts[j + 1]):
            for at in range(self.row_starts[self.rows[e]], self.row_starts[self.rows[e] + 1]):
                if not self.is_listed[self.row_columns[at]]:
                    others[count], self.is_listed[self.row_columns[at]] = self.row_columns[at], True
                    count += 1
        for c in range(count):
            products[c] = self.sums[others[c]]
            self.sums[others[c]], self.is_listed[others[c]] = 0, False
        return count

    cdef void dots(self, const int* which, int count, const double* vectors, int n_vectors,
                   double* out) noexcept nogil:
        cdef const double* x[MANY]
        cdef int places[MANY]
        cdef Py_ssize_t v, c
        cdef int held = 0
        for c in range(count):
            if self.is_full(which[c]):
                x[held], places[held] = &self.values[self.starts[which[c]]], c
                held += 1
            else:
                for v in range(n_vectors):
                    out[v * count + c] = self.product(which[c], vectors + v * self.n)
            if held == MANY or (held and c == count - 1):
                dots_in_double(self.n, held, x, places, n_vectors, vectors, self.n, out, count)
                held = 0

    cdef double entries(self, int j) noexcept nogil:
        # An indexed access costs several streamed ones.
        return self.n if self.is_full(j) else 4.0 * (self.starts[j + 1] - self.starts[j] + 4)

    cdef double entry(self, int j, int i) noexcept nogil:
        cdef Py_ssize_t low = self.starts[j], high = self.starts[j + 1], middle
        while low < high:
            middle = (low + high) // 2
            if self.rows[middle] == i:
                return self.values[middle]
            low, high = (middle + 1, high) if self.rows[middle] < i else (low, middle)
        return 0

    cdef double product(self, int j, const double* v) noexcept nogil:
        cdef Py_ssize_t e = self.starts[j], count = self.starts[j + 1] - e
        if self.is_full(j):
            return dot(self.n, &self.values[e], v)
        return sparse_dot(count, &self.values[e], &self.rows[e], v) if count else 0

    cdef void add_to(self, int j, double a, const double* h, double* out) noexcept nogil:
        cdef Py_ssize_t e
        if self.is_full(j):
            add_weighted(self.n, a, h, &self.values[self.starts[j]], out)
            return
        for e in range(self.starts[j], self.starts[j + 1]):
            out[self.rows[e]] += a * h[self.rows[e]] * self.values[e]

    cdef void moments(self, int j, const double* h, double* first, double* second) noexcept nogil:
        cdef double whole = 0, squares = 0, weighted
        cdef Py_ssize_t e
        if self.is_full(j):
            column_moments(self.n, &self.values[self.starts[j]], h, first, second)
            return
        for e in range(self.starts[j], self.starts[j + 1]):
            weighted = h[self.rows[e]] * self.values[e]
            whole += weighted
            squares += weighted * self.values[e]
        first[0], second[0] = whole, squares

    cdef void combine(self, const double* beta, int width, double* out) noexcept nogil:
        cdef const double* x[TOGETHER]
        cdef const double* amounts[TOGETHER]
        cdef Py_ssize_t j, k, e
        cdef double amount
        cdef int held = 0
        for j in range(self.m):
            if not self.is_full(j):
                for k in range(width):
                    amount = beta[j * width + k]
                    for e in range(self.starts[j], self.starts[j + 1] if amount != 0 else 0):
                        out[k * self.n + self.rows[e]] += amount * self.values[e]
            elif not is_zero(width, beta + j * width):
                x[held], amounts[held] = &self.values[self.starts[j]], beta + j * width
                held += 1
            if held == TOGETHER or (held and j == self.m - 1):
                add_columns(self.n, held, x, amounts, width, out)
                held = 0

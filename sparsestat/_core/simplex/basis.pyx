"""A square block of a linear programme's matrix, with an inverse that follows each pivot in O(size^2)."""
cimport cython

import numpy as np

from ..base.blas cimport axpy, dot, invert_square, zero


@cython.final
cdef class Basis:
    """inverse[b, a] belongs to columns[b] and rows[a]. The slots invert those lists, with -1 for the rest."""

    def __init__(self, Constraints matrix):
        cdef int most = min(matrix.n_rows, matrix.n_columns) + 1
        self.matrix, self.inverse = matrix, np.empty((0, 0))
        self.rows, self.columns, self.pivots = np.empty((3, most), dtype=np.intc)
        self.by_row, self.by_column, self.entries = np.empty((3, most))
        self.row_slot = np.full(matrix.n_rows, -1, dtype=np.intc)
        self.column_slot = np.full(matrix.n_columns, -1, dtype=np.intc)
        self.work = np.empty(32 * most)

    cdef int reserve(self, int size) except -1 nogil:
        if size > self.capacity:
            with gil:
                self.enlarge((size + size // 2) // 16 * 16 + 24)
        return 0

    cdef int enlarge(self, int capacity) except -1:
        inverse = np.empty((capacity, capacity))
        inverse[:self.size, :self.size] = self.inverse[:self.size, :self.size]
        self.inverse, self.capacity = inverse, capacity
        return 0

    cdef int reset(self, const int* rows, const int* columns, int size) except -1 nogil:
        """Take this block. False if it is singular."""
        cdef int c
        for c in range(self.size):
            self.row_slot[self.rows[c]] = self.column_slot[self.columns[c]] = -1
        self.reserve(size)
        self.size = size
        for c in range(size):
            self.rows[c], self.columns[c] = rows[c], columns[c]
            self.row_slot[rows[c]] = self.column_slot[columns[c]] = c
        self.matrix.prepare(rows, size)
        self.matrix.prepare(columns, size)
        return self.invert()

    cdef int invert(self) except -1 nogil:
        """Afresh, which sheds the rounding of the updates. False if the block is singular."""
        cdef int a, b
        self.updates = 0
        for b in range(self.size):
            self.matrix.column(self.columns[b], &self.rows[0], self.size, &self.entries[0])
            for a in range(self.size):
                self.inverse[a, b] = self.entries[a]
        return self.size == 0 or invert_square(self.size, &self.inverse[0, 0], self.capacity, &self.pivots[0],
                                               &self.work[0], self.work.shape[0])

    cdef void solve(self, const double* right, double* out) noexcept nogil:
        cdef int b
        for b in range(self.size):
            out[b] = dot(self.size, &self.inverse[b, 0], right)

    cdef void solve_transposed(self, const double* right, double* out) noexcept nogil:
        cdef int b
        zero(self.size, out)
        for b in range(self.size):
            axpy(self.size, right[b], &self.inverse[b, 0], out)

    cdef int express_row(self, int i) except -1 nogil:
        """by_row = the combination of the block's rows that equals row i on the block's columns."""
        cdef int b
        self.matrix.prepare(&i, 1)
        for b in range(self.size):
            self.entries[b] = self.matrix.entry(i, self.columns[b])
        self.solve_transposed(&self.entries[0], &self.by_row[0])
        return 0

    cdef int express_column(self, int j) except -1 nogil:
        self.matrix.prepare(&j, 1)
        self.matrix.column(j, &self.rows[0], self.size, &self.entries[0])
        self.solve(&self.entries[0], &self.by_column[0])
        return 0

    cdef int grow(self, int i, int j) except -1 nogil:
        """Row i must be the last one expressed, here and in `replace_row`."""
        cdef int k = self.size, c
        self.reserve(k + 1)
        self.express_column(j)
        cdef double pivot = self.matrix.entry(i, j) - dot(k, &self.by_row[0], &self.entries[0])
        for c in range(k):
            axpy(k, self.by_column[c] / pivot, &self.by_row[0], &self.inverse[c, 0])
            self.inverse[c, k], self.inverse[k, c] = -self.by_column[c] / pivot, -self.by_row[c] / pivot
        self.inverse[k, k] = 1 / pivot
        self.rows[k], self.columns[k], self.row_slot[i], self.column_slot[j] = i, j, k, k
        self.size, self.updates = k + 1, self.updates + 1
        return 0

    cdef void replace_row(self, int a, int i) noexcept nogil:
        cdef double ratio
        cdef int b
        for b in range(self.size):
            ratio = self.inverse[b, a] / self.by_row[a]
            axpy(self.size, -ratio, &self.by_row[0], &self.inverse[b, 0])
            self.inverse[b, a] = ratio
        self.row_slot[self.rows[a]] = -1
        self.rows[a], self.row_slot[i], self.updates = i, a, self.updates + 1

    cdef int replace_column(self, int b, int j) except -1 nogil:
        cdef int c
        self.express_column(j)
        for c in range(self.size):
            self.inverse[b, c] /= self.by_column[b]
        for c in range(self.size):
            if c != b:
                axpy(self.size, -self.by_column[c], &self.inverse[b, 0], &self.inverse[c, 0])
        self.column_slot[self.columns[b]] = -1
        self.columns[b], self.column_slot[j], self.updates = j, b, self.updates + 1
        return 0

    cdef void shrink(self, int a, int b) noexcept nogil:
        """The last row and column take the places of the ones that go."""
        cdef int last = self.size - 1, c
        for c in range(self.size):
            if c != b:
                axpy(self.size, -self.inverse[c, a] / self.inverse[b, a], &self.inverse[b, 0],
                     &self.inverse[c, 0])
        for c in range(self.size):
            self.inverse[b, c] = self.inverse[last, c]
        for c in range(last):
            self.inverse[c, a] = self.inverse[c, last]
        self.row_slot[self.rows[last]], self.column_slot[self.columns[last]] = a, b
        self.row_slot[self.rows[a]] = self.column_slot[self.columns[b]] = -1
        self.rows[a], self.columns[b] = self.rows[last], self.columns[last]
        self.size, self.updates = last, self.updates + 1

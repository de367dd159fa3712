"""The objective on columns whose Hessian is sparse too, such as the dummies of a few large factors."""
cimport cython

import numpy as np

from ..base.blas cimport dot, zero
from ..losses.base cimport Loss
from ..matrix.columns cimport Columns
from .objective cimport LossObjective, Objective


@cython.final
cdef class SparseGramObjective(LossObjective):
    """A step is kept as S' diag(h) S d, so that coordinate descent and its products never touch the rows.

    A column of that matrix is listed when it is first needed. `first` is -1 until then.
    """

    cdef Py_ssize_t[::1] first, last
    cdef int[::1] others
    cdef double[::1] gram, product
    cdef Py_ssize_t used
    # For products on the `expected` coordinates, and numbered as those are.
    cdef const int* expected
    cdef double[::1] half, kept_diagonal, kept_sum, kept_shift
    cdef int[::1] half_places, owners, place
    cdef Py_ssize_t[::1] half_starts
    cdef int n_owners

    def __init__(self, Columns columns, Loss loss, const double[::1] offset):
        if columns.gram_entries == 0:
            raise ValueError("the columns have no sparse Gram matrix")
        self.first, self.last = np.empty((2, columns.m), dtype=np.intp)
        self.others, self.half_places = np.empty((2, columns.gram_entries + 1), dtype=np.intc)
        self.gram, self.half = np.empty((2, columns.gram_entries + 1))
        self.product, self.kept_diagonal, self.kept_sum, self.kept_shift = np.zeros((4, columns.m))
        self.place, self.owners = np.full((2, columns.m), -1, dtype=np.intc)
        self.half_starts = np.zeros(columns.m + 1, dtype=np.intp)
        LossObjective.__init__(self, columns, loss, offset)

    cdef double entries(self, int j) noexcept nogil:
        # Half a pass over a short vector, in place of two over a long one.
        return self.columns.entries(j) / 6

    cdef void update_hessian(self, double damping) noexcept nogil:
        LossObjective.update_hessian(self, damping)
        self.first[:], self.used, self.expected = -1, 0, NULL

    cdef bint inherit(self, Objective other) except -1:
        self.first[:], self.used, self.expected = -1, 0, NULL
        return LossObjective.inherit(self, other)

    cdef void clear_step(self) noexcept nogil:
        zero(self.columns.m, &self.product[0])
        self.step_sum = self.step_shift = 0

    cdef void list_column(self, int j) noexcept nogil:
        self.first[j] = self.used
        self.used += self.columns.gram_column(j, &self.h[0], &self.others[self.used], &self.gram[self.used])
        self.last[j] = self.used
        self.stored_sum(j)

    cdef void expect_products(self, const int* which, int count) noexcept nogil:
        """Copy half of the matrix on these coordinates. The longer column of a pair takes their entry."""
        cdef Py_ssize_t used = 0, e, length
        cdef int c, j, other
        for c in range(count):
            j = which[c]
            if self.first[j] < 0:
                self.list_column(j)
            self.place[j] = c
            self.kept_sum[c], self.kept_shift[c] = self.weighted_sum[j], self.columns.shift[j]
        self.n_owners = 0
        for c in range(count):
            j, self.kept_diagonal[c] = which[c], 0
            length = self.last[j] - self.first[j]
            for e in range(self.first[j], self.last[j]):
                other = self.others[e]
                if other == j:
                    self.kept_diagonal[c] = self.gram[e]
                self.half_places[used], self.half[used] = self.place[other], self.gram[e]
                used += (self.place[other] >= 0) & (
                    2 * (self.last[other] - self.first[other]) + (other >= j) <= 2 * length)
            if used > self.half_starts[self.n_owners]:
                self.owners[self.n_owners], self.half_starts[self.n_owners + 1] = c, used
                self.n_owners += 1
        for c in range(count):
            self.place[which[c]] = -1
        self.expected = which

    cdef void multiply(self, const int* which, int count, const double* x, double* out) noexcept nogil:
        cdef const double* half = &self.half[0]
        cdef const int* places = &self.half_places[0]
        cdef double shift, total, own, even, odd
        cdef Py_ssize_t e, end
        cdef int c, a, b
        if which != self.expected:
            LossObjective.multiply(self, which, count, x, out)
            return
        shift = dot(count, x, &self.kept_shift[0])
        total = dot(count, x, &self.kept_sum[0]) - shift * self.h_sum
        for c in range(count):
            out[c] = self.kept_diagonal[c] * x[c] - shift * self.kept_sum[c] - self.kept_shift[c] * total
        for c in range(self.n_owners):
            own, even, odd = x[self.owners[c]], 0, 0
            e, end = self.half_starts[c], self.half_starts[c + 1]
            while e + 2 <= end:
                a, b = places[e], places[e + 1]
                even, odd = even + half[e] * x[a], odd + half[e + 1] * x[b]
                out[a], out[b] = out[a] + half[e] * own, out[b] + half[e + 1] * own
                e += 2
            if e < end:
                even += half[e] * x[places[e]]
                out[places[e]] += half[e] * own
            out[self.owners[c]] += even + odd

    cdef void add_step(self, int j, double amount) noexcept nogil:
        cdef double* product = &self.product[0]
        cdef const int* others = &self.others[0]
        cdef const double* gram = &self.gram[0]
        cdef Py_ssize_t e
        if self.first[j] < 0:
            self.list_column(j)
        for e in range(self.first[j], self.last[j]):
            product[others[e]] += amount * gram[e]
        self.step_sum += amount * self.weighted_sum[j]
        self.step_shift += amount * self.columns.shift[j]

    cdef double step_product(self, int j) noexcept nogil:
        return (self.product[j] - self.step_shift * self.stored_sum(j)
                - self.columns.shift[j] * (self.step_sum - self.step_shift * self.h_sum))

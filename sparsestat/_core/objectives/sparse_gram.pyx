"""The objective on columns whose Hessian is sparse too, such as the dummies of a few large factors."""
cimport cython

import numpy as np

from ..base.blas cimport zero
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
    # Half of the matrix on the listed columns, for products on the `expected` coordinates.
    cdef const int* expected
    cdef Py_ssize_t halved  # the entries that were listed when it was copied
    cdef double[::1] half, own_entry
    cdef double[:, ::1] spread  # a vector and its product, on all the columns
    cdef int[::1] half_others, owners
    cdef Py_ssize_t[::1] half_starts
    cdef int n_owners

    def __init__(self, Columns columns, Loss loss, const double[::1] offset):
        if columns.gram_entries == 0:
            raise ValueError("the columns have no sparse Gram matrix")
        self.first, self.last = np.empty((2, columns.m), dtype=np.intp)
        self.others, self.half_others = np.empty((2, columns.gram_entries + 1), dtype=np.intc)
        self.gram, self.half = np.empty((2, columns.gram_entries + 1))
        self.product, self.own_entry = np.zeros((2, columns.m))
        self.spread, self.owners = np.empty((2, columns.m)), np.empty(columns.m, dtype=np.intc)
        self.half_starts = np.zeros(columns.m + 1, dtype=np.intp)
        LossObjective.__init__(self, columns, loss, offset)

    cdef double entries(self, int j) noexcept nogil:
        # Half a pass over a short vector, in place of two over a long one.
        return self.columns.entries(j) / 6

    cdef void update_hessian(self, double damping) noexcept nogil:
        LossObjective.update_hessian(self, damping)
        self.first[:], self.used, self.halved, self.expected = -1, 0, -1, NULL

    cdef bint inherit(self, Objective other) except -1:
        self.first[:], self.used, self.halved, self.expected = -1, 0, -1, NULL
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
        """Each copy costs several products, so every column is listed once most of them are wanted."""
        cdef bint wants_most = 2 * count > self.m
        cdef int c, j
        for c in range(self.m if wants_most else count):
            j = c if wants_most else which[c]
            if self.first[j] < 0:
                self.list_column(j)
        if self.halved != self.used:
            self.copy_half()
        self.expected = which

    cdef void copy_half(self) noexcept nogil:
        """The longer column of a pair takes their entry."""
        cdef Py_ssize_t used = 0, e, length
        cdef int j, other
        self.n_owners, self.halved = 0, self.used
        for j in range(self.m):
            if self.first[j] < 0:
                continue
            self.own_entry[j], length = 0, self.last[j] - self.first[j]
            for e in range(self.first[j], self.last[j]):
                other = self.others[e]
                if other == j:
                    self.own_entry[j] = self.gram[e]
                self.half_others[used], self.half[used] = other, self.gram[e]
                used += self.first[other] >= 0 and (
                    2 * (self.last[other] - self.first[other]) + (other >= j) <= 2 * length)
            if used > self.half_starts[self.n_owners]:
                self.owners[self.n_owners], self.half_starts[self.n_owners + 1] = j, used
                self.n_owners += 1

    cdef void multiply(self, const int* which, int count, const double* x, double* out) noexcept nogil:
        cdef const double* shifts = &self.columns.shift[0]
        cdef double* vector = &self.spread[0, 0]
        cdef double shift = 0, total = 0
        cdef int c, j
        if which != self.expected:
            LossObjective.multiply(self, which, count, x, out)
            return
        zero(2 * <Py_ssize_t>self.m, vector)
        for c in range(count):
            j = which[c]
            vector[j], shift, total = x[c], shift + x[c] * shifts[j], total + x[c] * self.weighted_sum[j]
        self.add_off_diagonal(vector, &self.spread[1, 0])
        total -= shift * self.h_sum
        for c in range(count):
            j = which[c]
            out[c] = self.spread[1, j] + self.own_entry[j] * x[c]
            out[c] -= shift * self.weighted_sum[j] + shifts[j] * total

    cdef void add_off_diagonal(self, const double* x, double* out) noexcept nogil:
        cdef const double* half = &self.half[0]
        cdef const int* others = &self.half_others[0]
        cdef double own, even, odd, first, second
        cdef Py_ssize_t e, end
        cdef int c, a, b
        for c in range(self.n_owners):
            own, even, odd = x[self.owners[c]], 0, 0
            e, end = self.half_starts[c], self.half_starts[c + 1]
            while e + 2 <= end:
                a, b, first, second = others[e], others[e + 1], half[e], half[e + 1]
                even, odd = even + first * x[a], odd + second * x[b]
                out[a], out[b] = out[a] + first * own, out[b] + second * own
                e += 2
            if e < end:
                even += half[e] * x[others[e]]
                out[others[e]] += half[e] * own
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

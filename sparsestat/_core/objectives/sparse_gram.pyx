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

    def __init__(self, Columns columns, Loss loss, const double[::1] offset):
        if columns.gram_entries == 0:
            raise ValueError("the columns have no sparse Gram matrix")
        self.first, self.last = np.empty((2, columns.m), dtype=np.intp)
        self.others = np.empty(columns.gram_entries + 1, dtype=np.intc)
        self.gram, self.product = np.empty(columns.gram_entries + 1), np.zeros(columns.m)
        LossObjective.__init__(self, columns, loss, offset)

    cdef double entries(self, int j) noexcept nogil:
        # One pass over a short vector, in place of two over a long one.
        return self.columns.entries(j) / 3

    cdef void update_hessian(self, double damping) noexcept nogil:
        LossObjective.update_hessian(self, damping)
        self.first[:] = -1
        self.used = 0

    cdef bint inherit(self, Objective other) except -1:
        self.first[:] = -1
        self.used = 0
        return LossObjective.inherit(self, other)

    cdef void clear_step(self) noexcept nogil:
        zero(self.columns.m, &self.product[0])
        self.step_sum = self.step_shift = 0

    cdef void add_step(self, int j, double amount) noexcept nogil:
        cdef double* product = &self.product[0]
        cdef const int* others = &self.others[0]
        cdef const double* gram = &self.gram[0]
        cdef Py_ssize_t e
        if self.first[j] < 0:
            self.first[j] = self.used
            self.used += self.columns.gram_column(j, &self.h[0], &self.others[self.used],
                                                  &self.gram[self.used])
            self.last[j] = self.used
        for e in range(self.first[j], self.last[j]):
            product[others[e]] += amount * gram[e]
        self.step_sum += amount * self.stored_sum(j)
        self.step_shift += amount * self.columns.shift[j]

    cdef double step_product(self, int j) noexcept nogil:
        return (self.product[j] - self.step_shift * self.stored_sum(j)
                - self.columns.shift[j] * (self.step_sum - self.step_shift * self.h_sum))

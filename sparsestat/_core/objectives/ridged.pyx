"""An objective with a ridge term, for the search for subsets."""
cimport cython

import numpy as np

from .objective cimport Objective


@cython.final
cdef class RidgedObjective(Objective):
    """`plain` plus the sum of ridge[j] b[j]^2 / 2. It has the Hessian's entries, but no products with it."""

    cdef Objective plain
    cdef const double[::1] ridge
    cdef double[::1] point

    def __init__(self, Objective plain, const double[::1] ridge):
        if ridge.shape[0] != plain.m:
            raise ValueError("array shapes do not agree")
        self.plain, self.ridge, self.point, self.score = plain, ridge, np.zeros(plain.m), plain.score
        self.m, self.quadratic, self.block = plain.m, plain.quadratic, plain.block

    cdef double entries(self, int j) noexcept nogil:
        return self.plain.entries(j)

    cdef void move_to(self, const double* beta) noexcept nogil:
        cdef int j
        self.plain.move_to(beta)
        self.value = self.plain.value
        for j in range(self.m):
            self.point[j] = beta[j]
            self.value += self.ridge[j] * beta[j] * beta[j] / 2

    cdef void neg_grads(self, const int* which, int count, double* neg_grad) noexcept nogil:
        cdef int c
        self.plain.neg_grads(which, count, neg_grad)
        for c in range(count):
            neg_grad[which[c]] -= self.ridge[which[c]] * self.point[which[c]]

    cdef void update_hessian(self, double damping) noexcept nogil:
        self.plain.update_hessian(damping)

    cdef double diagonal(self, int j) noexcept nogil:
        return self.plain.diagonal(j) + self.ridge[j]

    cdef void hessian(self, const int* rows, int n_rows, const int* columns, int n_columns,
                      double* out, Py_ssize_t stride) noexcept nogil:
        cdef int c, r
        self.plain.hessian(rows, n_rows, columns, n_columns, out, stride)
        for c in range(n_columns):
            for r in range(n_rows):
                if rows[r] == columns[c]:
                    out[c * stride + r] += self.ridge[rows[r]]

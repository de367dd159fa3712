"""The objective of a loss whose Hessian in the linear predictor is not diagonal."""
cimport cython

import numpy as np

from ..base.arrays cimport fill
from ..base.blas cimport axpy, copy, total, zero
from ..matrix.columns cimport Columns
from ..losses.base cimport Loss
from .objective cimport LossObjective

cdef int OUTPUT_BLOCK = 12  # columns at once; more would work out much of the upper half too


@cython.final
cdef class CoupledObjective(LossObjective):
    """Coordinate j width + k is column j's coefficient in predictor k. `diagonal` is only approximate."""

    cdef const double[::1] ones
    cdef int* distinct  # the columns behind some coordinates
    cdef int* place  # where each column is listed there, or -1
    cdef int* positions  # of those coordinates' columns in that list
    cdef int* outputs

    def __init__(self, Columns columns, Loss loss, const double[::1] offset):
        LossObjective.__init__(self, columns, loss, offset)
        self.is_coupled, self.column_overhead = True, 20.0 * loss.n * loss.width
        self.ones, self.classes = np.ones(loss.n), loss.width * loss.contrasts

    cdef int take_columns(self) except -1 nogil:
        self.distinct = self.arrays.ints(self.distinct, self.columns.m)
        self.place = self.arrays.ints(self.place, self.columns.m)
        self.positions = self.arrays.ints(self.positions, self.columns.m * self.width)
        self.outputs = self.arrays.ints(self.outputs, self.columns.m * self.width)
        fill(self.columns.m, self.place, -1)
        return LossObjective.take_columns(self)

    cdef double entries(self, int j) noexcept nogil:
        # A column's coordinates share its trip from memory.
        return self.columns.entries(j // self.width) * (1 if self.width == 1 else 0.5)

    cdef double diagonal(self, int j) noexcept nogil:
        return LossObjective.diagonal(self, j // self.width) * self.h[self.loss.n + j % self.width]

    cdef void products(self, const int* which, int count, const double* vectors, int sets, double* out,
                       Py_ssize_t stride) noexcept nogil:
        cdef Py_ssize_t n = self.loss.n, v, c
        cdef int width = self.width, size = 0, j = 0, k
        cdef double whole
        for c in range(count):
            k = which[c] - j * width
            if not 0 <= k < width:  # a column's coordinates mostly come together, and a division is slow
                j, k = which[c] // width, which[c] % width
            if self.place[j] < 0:
                self.distinct[size], self.place[j] = j, size
                size += 1
            self.positions[c], self.outputs[c] = self.place[j], k
        self.columns.dots(self.distinct, size, vectors, sets * self.width, self.sums)
        for v in range(sets * self.width if self.shifted else 0):
            whole = total(n, vectors + v * n)
            for c in range(size):
                self.sums[v * size + c] -= self.columns.shift[self.distinct[c]] * whole
        for v in range(sets):
            for c in range(count):
                out[v * stride + c] = self.sums[(v * width + self.outputs[c]) * size + self.positions[c]]
        for c in range(size):
            self.place[self.distinct[c]] = -1

    cdef void hessian_column(self, int j, double* out) noexcept nogil:
        """The Hessian in eta times what coordinate j adds to eta."""
        cdef double* part = out + (j % self.width) * <Py_ssize_t>self.loss.n
        zero(self.eta.shape[0], out)
        axpy(self.loss.n, -self.columns.shift[j // self.width], &self.ones[0], part)
        self.columns.add_to(j // self.width, 1, &self.ones[0], part)
        self.loss.hessian_product(&self.h[0], out)

    cdef void hessian(self, const int* rows, int n_rows, const int* columns, int n_columns,
                      double* out, Py_ssize_t stride) noexcept nogil:
        cdef Py_ssize_t c
        for c in range(n_columns):
            self.hessian_column(columns[c], &self.scratch[c * self.eta.shape[0]])
        self.products(rows, n_rows, &self.scratch[0], n_columns, out, stride)

    cdef int output_hessian(self, int k, const int* columns, int count, double* out) except -1 nogil:
        cdef double* h = &self.spare_h[0]
        cdef double* stored_sum = self.point
        cdef Py_ssize_t start = 0, rows, block, r, c
        cdef double h_sum, shift, centered_sum
        self.loss.output_curvature(&self.h[0], k, h)
        self.columns.use_low_precision(True)
        while start < count:
            block, rows = min(self.block * self.width, OUTPUT_BLOCK, count - start), count - start
            self.columns.weighted_dots(columns + start, rows, columns + start, block, h, &self.scratch[0],
                                       self.sums)
            for c in range(block):
                copy(rows, &self.sums[c * rows], out + (start + c) * count + start)
            start += block
        self.columns.use_low_precision(False)
        if self.shifted:
            h_sum = total(self.loss.n, h)
            self.columns.dots(columns, count, h, 1, stored_sum)
            for c in range(count):
                shift = self.columns.shift[columns[c]]
                centered_sum = stored_sum[c] - shift * h_sum
                for r in range(c, count):
                    out[c * count + r] -= (self.columns.shift[columns[r]] * centered_sum
                                           + shift * stored_sum[r])
        return 0

    cdef bint is_smoothed(self) noexcept nogil:
        return self.loss.is_smoothed

    cdef void widen_smoothing(self, double widening) noexcept nogil:
        self.loss.widening, self.knows_point = widening, False

    cdef void add_step(self, int j, double amount) noexcept nogil:
        self.hessian_column(j, &self.scratch[0])
        axpy(self.eta.shape[0], amount, &self.scratch[0], &self.step[0])

    cdef double step_product(self, int j) noexcept nogil:
        cdef double product = 0
        self.products(&j, 1, &self.step[0], 1, &product, 0)
        return product

"""Products of a whole standardised matrix with many vectors. Several threads may ask for them at once."""
cimport cython

import numpy as np

from ..base.blas cimport total, zero
from ..base.simd cimport sparse_dot_8


cdef class Passes:
    """A vector has an entry for each row of the user's matrix, which is zero unless the row is in use.

    A product is off by at most `error` times the lengths of its vector and its column. One pass reads `cost`
    entries of a dense matrix, and should serve about `together` vectors, or any number if that is zero.
    This class leaves the work to `write(vectors, out)`, for storage that only Python can read.
    """

    def __init__(self, write, shape, double error, int together, double cost):
        self.write, self.n, self.p = write, shape[0], shape[1] + 1
        self.error, self.together, self.cost = error, together, cost

    cdef int multiply(self, const double* vectors, int count, double* scratch, double* out) except -1 nogil:
        """A row of p products for each vector. `scratch` has `scratch_size` entries."""
        with gil:
            self.write(np.asarray(<const double[:count, :self.n]>vectors),
                       np.asarray(<double[:count, :self.p]>out))
        return 0

    def products(self, const double[:, ::1] vectors):
        if vectors.shape[1] != self.n:
            raise ValueError("array shapes do not agree")
        cdef double[:, ::1] out = np.empty((vectors.shape[0], self.p))
        cdef double[::1] scratch = np.empty(scratch_size(self, vectors.shape[0]))
        if vectors.shape[0]:
            with nogil:
                self.multiply(&vectors[0, 0], vectors.shape[0], &scratch[0], &out[0, 0])
        return np.asarray(out)


@cython.final
cdef class SparsePasses(Passes):
    """Column j + 1 is multiplier[j + 1] (S_j - shift[j + 1]), where S_j is column j of a CSC matrix, with
    center[j + 1] taken off its stored values. Column 0 stores nothing.
    """

    cdef const double[::1] values, center, shift, multiplier
    cdef const int[::1] rows
    cdef const Py_ssize_t[::1] starts

    def __init__(self, const double[::1] values, const int[::1] rows, const Py_ssize_t[::1] starts,
                 const double[::1] center, const double[::1] shift, const double[::1] multiplier, shape,
                 double error):
        Passes.__init__(self, None, shape, error, 16, 4.0 * values.shape[0])
        if not starts.shape[0] == center.shape[0] == shift.shape[0] == multiplier.shape[0] == self.p:
            raise ValueError("array shapes do not agree")
        self.values, self.rows, self.starts = values, rows, starts
        self.center, self.shift, self.multiplier = center, shift, multiplier

    cdef int multiply(self, const double* vectors, int count, double* scratch, double* out) except -1 nogil:
        cdef double* interleaved = scratch + (64 - <size_t>scratch % 64) % 64 // 8
        cdef Py_ssize_t first, held, start, i, j, k
        cdef double sums[8]
        cdef double totals[8]
        for first in range(0, count, 8):
            held = min(8, count - first)
            for i in range(self.n):
                for k in range(8):
                    interleaved[8 * i + k] = vectors[(first + k) * self.n + i] if k < held else 0
            for k in range(held):
                totals[k] = total(self.n, vectors + (first + k) * self.n)
            for j in range(self.p):
                start = self.starts[max(j - 1, 0)]
                if start < self.starts[j]:
                    sparse_dot_8(self.starts[j] - start, self.values.shape[0] - start, &self.values[start],
                                 &self.rows[start], self.center[j], interleaved, sums)
                else:
                    zero(8, sums)
                for k in range(held):
                    out[(first + k) * self.p + j] = (sums[k] - self.shift[j] * totals[k]) * self.multiplier[j]
        return 0

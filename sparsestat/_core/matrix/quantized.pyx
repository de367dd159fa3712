"""Makes and multiplies the 16-bit panels of `halves.h`."""
cimport cython
from libc.math cimport fabs
from libc.stdint cimport uint32_t
from libc.string cimport memset

import numpy as np

from ..base.memory import aligned

from ..base.simd cimport BAND, PREFETCH, SUMMED_IN_SINGLE, panel_dots, round_rows
from .products cimport Passes

# The rounding of a product, as a share of the sum of its terms' magnitudes.
ROUNDING = (SUMMED_IN_SINGLE + 2) * 2.0 ** -24

ctypedef fused real:
    float
    double


def empty_panels(Py_ssize_t n, Py_ssize_t p):
    cdef Py_ssize_t count = (p + 31) // 32
    words = aligned(8 * (count * n + 2 * SUMMED_IN_SINGLE)).view(np.uint32)  # with room to fetch ahead
    return words[:16 * count * n].reshape(count, n, 16)


def round_matrix(const real[:, :] matrix, const Py_ssize_t[::1] rows, const double[::1] weights,
                 center, scale, uint32_t[:, :, ::1] out):
    """The nearest integers to (matrix[rows] - center) scale weights, none of which may pass 32,767."""
    cdef Py_ssize_t n = rows.shape[0], p = matrix.shape[1]
    cdef Py_ssize_t count = (p + 31) // 32, bands = (n + BAND - 1) // BAND
    if not (weights.shape[0] == n and np.shape(center) == np.shape(scale) == (p,)
            and np.shape(out) == (count, n, 16)):
        raise ValueError("array shapes do not agree")
    cdef double[:, ::1] padded = np.hstack([[center, scale], np.zeros((2, 32 * count - p))])
    cdef bint by_rows = abs(matrix.strides[1]) <= abs(matrix.strides[0])
    cdef bint in_place = real is double and matrix.strides[1] == sizeof(double)
    cdef const double* x[BAND]
    cdef double[:, ::1] staged = np.zeros((BAND, 32))
    cdef Py_ssize_t piece, panel, start, height, width, i, j
    with nogil:
        for piece in range(count * bands):
            panel = piece % count if by_rows else piece // bands
            start = BAND * (piece // count if by_rows else piece % bands)
            height = min(<Py_ssize_t>BAND, n - start)
            width = min(32, p - 32 * panel)
            for i in range(height):
                x[i] = &staged[i, 0]
                if in_place and width == 32:
                    x[i] = <const double*>&matrix[rows[start + i], 32 * panel]
                elif by_rows:
                    for j in range(width):
                        staged[i, j] = matrix[rows[start + i], 32 * panel + j]
            for j in range(0 if by_rows else width):
                PREFETCH(&matrix[rows[min(start + 2 * BAND, n - 1)], 32 * panel + j])
                PREFETCH(&matrix[rows[min(start + 2 * BAND + 8, n - 1)], 32 * panel + j])
                for i in range(height):
                    staged[i, j] = matrix[rows[start + i], 32 * panel + j]
            round_rows(height, x, &weights[start], &padded[0, 32 * panel], &padded[1, 32 * panel],
                       &out[panel, start, 0])


@cython.final
cdef class QuantizedPasses(Passes):
    """Over the matrix whose entry (rows[i], j + 1) is `unit` weights[i] times the panels' entry (i, j)."""

    cdef const uint32_t[:, :, ::1] panels
    cdef const Py_ssize_t[::1] rows
    cdef const double[::1] weights
    cdef double unit

    def __init__(self, const uint32_t[:, :, ::1] panels, const Py_ssize_t[::1] rows,
                 const double[::1] weights, double unit, shape, double error):
        Passes.__init__(self, None, shape, error, 12, rows.shape[0] * shape[1])
        if np.shape(panels) != ((self.p + 30) // 32, rows.shape[0], 16) or len(weights) != len(rows):
            raise ValueError("array shapes do not agree")
        self.panels, self.rows, self.weights, self.unit = panels, rows, weights, unit

    cdef int multiply(self, const double* vectors, int count, double* scratch, double* out) except -1 nogil:
        cdef Py_ssize_t n = self.rows.shape[0], panel, first, k, i, j
        cdef double* sizes = scratch
        cdef float* fours = <float*>(scratch + count)  # the vectors, interleaved four at a time
        cdef double sums[128]
        cdef double entry
        memset(fours, 0, (count + 3) // 4 * 4 * n * sizeof(float))
        for k in range(count):
            sizes[k], out[k * self.p] = 1e-300, 0
            for i in range(n):
                sizes[k] = max(sizes[k], fabs(vectors[k * self.n + self.rows[i]] * self.weights[i]))
            for i in range(n):
                entry = vectors[k * self.n + self.rows[i]] * self.weights[i] / sizes[k]
                fours[(k // 4 * n + i) * 4 + k % 4] = entry if fabs(entry) > 1e-30 else 0  # none is subnormal
        for panel in range(self.panels.shape[0]):
            j = 32 * panel + 1
            for first in range(0, count, 4):
                panel_dots(n, &self.panels[panel, 0, 0], fours + first * n, sums)
                for k in range(first, min(first + 4, count)):
                    scale(min(32, self.p - j), sizes[k] * self.unit, sums + 32 * (k - first),
                          out + k * self.p + j)
        return 0


cdef inline void scale(Py_ssize_t count, double a, const double* x, double* out) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(count):
        out[j] = a * x[j]

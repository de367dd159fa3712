"""Makes and multiplies the 16-bit panels of `halves.h`."""
from libc.math cimport fabs
from libc.stdint cimport uint32_t

import numpy as np

from ..base.memory import aligned

from ..base.blas cimport total
from ..base.simd cimport BAND, PREFETCH, SUMMED_IN_SINGLE, panel_dots, round_rows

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


def rounded_products(const uint32_t[:, :, ::1] panels, const Py_ssize_t[::1] at, const double[::1] weights,
                     const double[::1] unit, const double[::1] shift, const double[:, ::1] vectors,
                     double[:, ::1] out):
    """out = vectors @ Z, where Z[i, j] = shift[j] + unit[j] weights[i] (the panels' entry at[i], j - 1).

    Column 0 has its shift alone.
    """
    cdef Py_ssize_t n = panels.shape[1], count = out.shape[0], p = out.shape[1] - 1, panel, s, k, i, j
    if (np.shape(panels) != ((p + 31) // 32, n, 16) or np.shape(vectors) != (count, at.shape[0])
            or weights.shape[0] != at.shape[0] or not unit.shape[0] == shift.shape[0] == p + 1):
        raise ValueError("array shapes do not agree")
    cdef float[:, :, ::1] fours = np.zeros(((count + 3) // 4, n, 4), dtype=np.float32)
    cdef double[::1] sizes = np.empty(count), totals = np.empty(count)
    cdef double sums[128]
    cdef double size, entry
    with nogil:
        for k in range(count):
            size, totals[k] = 1e-300, total(at.shape[0], &vectors[k, 0])
            for i in range(at.shape[0]):
                size = max(size, fabs(vectors[k, i] * weights[i]))
            for i in range(at.shape[0]):
                entry = vectors[k, i] * weights[i] / size
                fours[k // 4, at[i], k % 4] = entry if fabs(entry) > 1e-30 else 0  # no subnormal numbers
            sizes[k], out[k, 0] = size, totals[k] * shift[0]
        for panel in range(panels.shape[0]):
            for s in range(fours.shape[0]):
                panel_dots(n, &panels[panel, 0, 0], &fours[s, 0, 0], sums)
                for k in range(4 * s, min(4 * s + 4, count)):
                    j = 32 * panel + 1
                    scale_and_shift(min(32, p + 1 - j), &sums[32 * (k % 4)], sizes[k], &unit[j], totals[k],
                                    &shift[j], &out[k, j])


cdef inline void scale_and_shift(Py_ssize_t count, const double* x, double a, const double* u, double b,
                                 const double* v, double* out) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(count):
        out[j] = x[j] * a * u[j] + b * v[j]

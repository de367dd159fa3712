"""Passes over the user's matrix. `rows` picks the observations; per-row inputs follow its order.

A tile is a float64 view that is contiguous along one axis; each pass has a loop for either axis.
"""
import numpy as np

from ..base.memory import aligned

from ..base.blas cimport add_outer_products
from ..base.simd cimport (BAND, CHUNK, CHUNK_STRIDE, add_band, add_row_moments, column_moments,
                          dot_8x8, subtract_center)

cdef enum:
    STRIP = 2048  # columns whose running sums stay in cache while the rows stream past


cdef bint row_major(const double[:, :] tile) except -1:
    if tile.strides[1] == sizeof(double) or tile.shape[1] == 1:
        return True
    if tile.strides[0] == sizeof(double) or tile.shape[0] == 1:
        return False
    raise ValueError("a tile must be contiguous along one axis")


cdef int require(bint condition) except -1:
    if not condition:
        raise ValueError("array shapes do not agree")
    return 0


cdef inline Py_ssize_t blocks(Py_ssize_t total, Py_ssize_t size) noexcept nogil:
    return (total + size - 1) // size


cdef inline void stage(const double* column, const Py_ssize_t* rows, Py_ssize_t count, bint consecutive,
                       double center, double* out) noexcept nogil:
    cdef Py_ssize_t i
    if consecutive:
        subtract_center(count, column + rows[0], center, out)
    else:
        for i in range(count):
            out[i] = column[rows[i]] - center


cdef bint is_consecutive(const Py_ssize_t[::1] rows) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(1, rows.shape[0]):
        if rows[i] != rows[0] + i:
            return False
    return True


def add_moments(const double[:, :] tile, const Py_ssize_t[::1] rows, const double[::1] weights,
                const double[::1] origin, double[::1] first, double[::1] second):
    """Add the weighted sums of x - origin and of its square to `first` and `second`."""
    cdef Py_ssize_t n = rows.shape[0], p = tile.shape[1], i, j, c, chunk, count
    cdef const double* x[4]
    cdef double w[4]
    cdef double staged[CHUNK]
    cdef double total, squares
    cdef bint by_rows = row_major(tile), consecutive = is_consecutive(rows)
    require(weights.shape[0] == n and origin.shape[0] == first.shape[0] == second.shape[0] == p)
    with nogil:
        if by_rows:
            for i in range(0, n, 4):
                for c in range(4):
                    x[c] = &tile[rows[min(i + c, n - 1)], 0]
                    w[c] = weights[i + c] if i + c < n else 0
                add_row_moments(p, x, w, &origin[0], &first[0], &second[0])
        else:
            for j in range(p):
                for chunk in range(blocks(n, CHUNK)):
                    i = chunk * CHUNK
                    count = min(<Py_ssize_t>CHUNK, n - i)
                    stage(&tile[0, j], &rows[i], count, consecutive, origin[j], staged)
                    column_moments(count, staged, &weights[i], &total, &squares)
                    first[j] += total
                    second[j] += squares


def add_products(const double[:, :] tile, const Py_ssize_t[::1] rows, const double[::1] center,
                 const double[:, :] vectors, double[:, :] out):
    """out += vectors @ (tile[rows] - center)."""
    require(vectors.shape[1] == rows.shape[0] and out.shape[0] == vectors.shape[0])
    require(out.shape[1] == center.shape[0] == tile.shape[1] and row_major(vectors) and row_major(out))
    cdef double[::1] scratch = aligned(8 * CHUNK_STRIDE + 8 * CHUNK * blocks(vectors.shape[0], 8))
    cdef bint by_rows = row_major(tile)
    with nogil:
        if by_rows:
            products_by_rows(tile, rows, center, vectors, &scratch[0], out)
        else:
            products_by_columns(tile, rows, center, vectors, &scratch[0], out)


cdef void products_by_rows(const double[:, :] tile, const Py_ssize_t[::1] rows, const double[::1] center,
                           const double[:, :] vectors, double* packed, double[:, :] out) noexcept nogil:
    cdef Py_ssize_t n = rows.shape[0], p = tile.shape[1], i, j, c, k, strip, band
    cdef int count = vectors.shape[0]
    cdef const double* x[BAND]
    for strip in range(blocks(p, STRIP)):
        j = strip * STRIP
        for band in range(blocks(n, BAND)):
            for c in range(BAND):
                i = band * BAND + c
                x[c] = &tile[rows[min(i, n - 1)], j]
                for k in range(count):
                    packed[c * count + k] = vectors[k, i] if i < n else 0
            add_band(count, min(<Py_ssize_t>STRIP, p - j), x, &center[j], packed, &out[0, j],
                     out.strides[0] // <Py_ssize_t>sizeof(double))


cdef void products_by_columns(const double[:, :] tile, const Py_ssize_t[::1] rows, const double[::1] center,
                              const double[:, :] vectors, double* staged, double[:, :] out) noexcept nogil:
    cdef Py_ssize_t n = rows.shape[0], p = tile.shape[1], count = vectors.shape[0]
    cdef Py_ssize_t start, i, j, c, k, first, at, chunk, length
    cdef bint consecutive = is_consecutive(rows)
    cdef double* interleaved = staged + 8 * CHUNK_STRIDE
    cdef const double* upcoming[8]
    cdef double sums[64]
    for chunk in range(blocks(n, CHUNK)):
        start = chunk * CHUNK
        length = min(<Py_ssize_t>CHUNK, n - start)
        for first in range(0, count, 8):
            for i in range(length):
                for k in range(first, first + 8):
                    at = first * length + 8 * i + k - first
                    interleaved[at] = vectors[k, start + i] if k < count else 0
        for j in range(0, p, 8):
            for c in range(8):
                k = min(j + c, p - 1)
                stage(&tile[0, k], &rows[start], length, consecutive, center[k], staged + c * CHUNK_STRIDE)
                upcoming[c] = &tile[rows[start], min(k + 8, p - 1)]
            for first in range(0, count, 8):
                dot_8x8(length, staged, interleaved + first * length, &upcoming[0] if first == 0 else NULL,
                        sums)
                for k in range(min(8, count - first)):
                    for c in range(min(8, p - j)):
                        out[first + k, j + c] += sums[8 * c + k]


def add_gram(const double[:, :] tile, double[:, ::1] upper):
    """Add tile' tile to the upper triangle of `upper`; the tile is contiguous in either order."""
    cdef int n = tile.shape[0], p = tile.shape[1]
    cdef bint interleaved = not tile.is_c_contig()
    require(upper.shape[0] == upper.shape[1] == p and (tile.is_c_contig() or tile.is_f_contig()))
    with nogil:
        add_outer_products(p, n, &tile[0, 0], interleaved, &upper[0, 0])


def sparse_moments(const double[::1] values, const int[::1] rows, const Py_ssize_t[::1] starts,
                   const double[::1] weights, Py_ssize_t used):
    """Each CSC column's mean and variance, and whether it stores all `used` rows of positive weight."""
    cdef Py_ssize_t p = starts.shape[0] - 1, j, e, stored
    mean_array, variance_array, full_array = np.empty(p), np.empty(p), np.empty(p, dtype=bool)
    cdef double[::1] mean = mean_array, variance = variance_array
    cdef unsigned char[::1] full = full_array.view(np.uint8)
    cdef double w, covered, total, squares, center
    with nogil:
        for j in range(p):
            stored, covered, total, squares = 0, 0, 0, 0
            for e in range(starts[j], starts[j + 1]):
                w = weights[rows[e]]
                if w > 0:
                    stored += 1
                    covered += w
                    total += w * values[e]
            center, total = total, 0
            for e in range(starts[j], starts[j + 1]):
                w = weights[rows[e]]
                if w > 0:
                    total += w * (values[e] - center)
                    squares += w * (values[e] - center) * (values[e] - center)
            full[j] = stored == used
            if full[j]:  # `total` is the rounding error of the first pass
                mean[j], variance[j] = center + total, squares - total * total
            else:
                mean[j], variance[j] = center, squares + max(1 - covered, 0) * center * center
    return mean_array, variance_array, full_array

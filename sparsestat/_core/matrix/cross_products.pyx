"""The means and covariances of [X, y]; see `CrossProducts`."""
from libc.math cimport sqrt

import numpy as np

from ..base.blas cimport add_outer_products, axpy, total
from ..base.interrupt cimport Interrupt

ctypedef fused real:
    float
    double


def of_rows(const real[:, :] matrix, const Py_ssize_t[::1] rows, const double[::1] y,
            const double[::1] weights, Py_ssize_t height, Interrupt interrupt):
    """Their weight, origin, offset and covariance, from tiles of that `height`.

    The origin is the heaviest row, as in `dense_moments`.
    """
    cdef Py_ssize_t n = rows.shape[0], p = matrix.shape[1], size = p + 2, heaviest = 0, start = 0, count, i, j
    if not (y.shape[0] == weights.shape[0] == n > 0 and height > 0):
        raise ValueError("array shapes do not agree")
    origin, offset, covariance = np.empty(p + 1), np.empty(p + 1), np.empty((p + 1, p + 1))
    cdef double[::1] own_origin = origin, own_offset = offset, tile = np.empty(height * (size + 1))
    cdef double[:, ::1] own_covariance = covariance, sums = np.zeros((size, size))
    cdef double* root = &tile[height * size]
    cdef double weight = total(n, &weights[0])
    cdef bint by_rows = matrix.strides[1] == sizeof(real)
    with nogil:
        for i in range(n):
            heaviest = i if weights[i] > weights[heaviest] else heaviest
        for j in range(p):
            own_origin[j] = matrix[rows[heaviest], j]
        own_origin[p] = y[heaviest]
        while start < n:
            count = min(height, n - start)
            for i in range(count):
                root[i] = sqrt(weights[start + i] / weight)
            if by_rows:
                weigh_by_rows(matrix, &rows[start], count, &y[start], &own_origin[0], root, &tile[0])
            else:
                weigh_by_columns(matrix, &rows[start], count, &y[start], &own_origin[0], root, &tile[0])
            add_outer_products(size, count, &tile[0], not by_rows, &sums[0, 0])
            interrupt.spend(<double>count * size * size / 8)
            start += count
        for j in range(p + 1):
            own_offset[j] = sums[j, p + 1]
        center(sums, &own_offset[0], own_covariance)
    return weight, origin, offset, covariance


cdef void weigh_by_rows(const real[:, :] matrix, const Py_ssize_t* rows, Py_ssize_t count, const double* y,
                        const double* origin, const double* root, double* out) noexcept nogil:
    """A row of root [x - origin, y - origin, 1] for each of the rows."""
    cdef Py_ssize_t p = matrix.shape[1], i, j
    cdef const real* x
    for i in range(count):
        x = &matrix[rows[i], 0]
        for j in range(p):
            out[j] = (x[j] - origin[j]) * root[i]
        out[p], out[p + 1] = (y[i] - origin[p]) * root[i], root[i]
        out += p + 2


cdef void weigh_by_columns(const real[:, :] matrix, const Py_ssize_t* rows, Py_ssize_t count, const double* y,
                           const double* origin, const double* root, double* out) noexcept nogil:
    """The transpose of that."""
    cdef Py_ssize_t p = matrix.shape[1], i, j
    for j in range(p):
        for i in range(count):
            out[j * count + i] = (matrix[rows[i], j] - origin[j]) * root[i]
    for i in range(count):
        out[p * count + i], out[(p + 1) * count + i] = (y[i] - origin[p]) * root[i], root[i]


cdef void center(const double[:, ::1] upper, const double* mean, double[:, ::1] out) noexcept nogil:
    cdef Py_ssize_t size = out.shape[0], band, i, j
    for band in range(0, size, 8):  # so that the transposed writes fill their cache lines
        for j in range(band, size):
            for i in range(band, min(band + 8, j + 1)):
                out[i, j] = out[j, i] = upper[i, j] - mean[i] * mean[j]


def pool(parts):
    """The same four things for disjoint sets of rows together. It only adds, so nothing cancels."""
    cdef double weight = sum([part.weight for part in parts]), share
    origin = max(parts, key=weight_of).origin
    cdef Py_ssize_t size = len(origin), k, i, j
    offset, covariance = np.zeros(size), np.zeros((size, size))
    cdef const double[::1] common = origin, own_origin, own_offset
    cdef const double[:, ::1] own_covariance
    cdef double[::1] mean = offset
    cdef double[:, ::1] out = covariance, means = np.empty((len(parts), size))
    for k in range(len(parts)):
        own_origin, own_offset, share = parts[k].origin, parts[k].offset, parts[k].weight / weight
        if not own_origin.shape[0] == own_offset.shape[0] == size:
            raise ValueError("array shapes do not agree")
        for j in range(size):
            means[k, j] = (own_origin[j] - common[j]) + own_offset[j]
            mean[j] += share * means[k, j]
    for k in range(len(parts)):
        own_covariance, share = parts[k].covariance, parts[k].weight / weight
        if not own_covariance.shape[0] == own_covariance.shape[1] == size:
            raise ValueError("array shapes do not agree")
        with nogil:
            axpy(size, -1, &mean[0], &means[k, 0])
            for i in range(size):
                add_spread(size, share, &own_covariance[i, 0], means[k, i], &means[k, 0], &out[i, 0])
    return weight, origin, offset, covariance


cdef inline void add_spread(Py_ssize_t size, double share, const double* within, double own,
                            const double* between, double* out) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(size):
        out[j] += share * (within[j] + own * between[j])


def weight_of(part):
    return part.weight


def standardised(const double[:, ::1] products, const double[::1] multiplier):
    """Z'Z and Z'y from the products of [X, y], which are centred unless the intercept's multiplier is 0."""
    cdef Py_ssize_t size = multiplier.shape[0], i, j
    if not products.shape[0] == products.shape[1] == size:
        raise ValueError("array shapes do not agree")
    gram, correlation = np.empty((size, size)), np.empty(size)
    cdef double[:, ::1] own_gram = gram
    cdef double[::1] own_correlation = correlation
    with nogil:
        own_gram[0, 0], own_correlation[0] = multiplier[0], 0
        for i in range(1, size):
            own_gram[0, i] = own_gram[i, 0] = 0
            own_correlation[i] = products[size - 1, i - 1] * multiplier[i]
            for j in range(1, size):
                own_gram[i, j] = products[i - 1, j - 1] * (multiplier[i] * multiplier[j])
    return gram, correlation

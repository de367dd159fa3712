"""From the columns' moments to their centres and scales."""
from libc.math cimport fabs, sqrt

import numpy as np

# A spread this small beside the mean is the rounding of a constant.
cdef double CONSTANT = 1e-15
# Beyond these, a product of two entries overflows or loses its digits.
cdef double LARGEST = 1e280, SMALLEST = 1e-280


def scaling(const double[:] mean, const double[:] variance, bint intercept, bint standardize, bint centered):
    """The three rows of a `Scaling`, and how many columns are unusable. Those have a multiplier of -1."""
    cdef Py_ssize_t p = mean.shape[0], n_unusable = 0, j
    if variance.shape[0] != p:
        raise ValueError("array shapes do not agree")
    rows = np.empty((3, p + 1))
    cdef double[:, ::1] out = rows
    cdef double square, spread
    with nogil:
        out[0, 0], out[1, 0], out[2, 0] = 0, intercept, 1
        for j in range(p):
            square = variance[j] + mean[j] * mean[j]
            spread = sqrt(max(variance[j] if centered else square, 0))
            spread = spread if spread > CONSTANT * fabs(mean[j]) else 0
            out[0, j + 1], out[2, j + 1] = mean[j] if centered else 0, spread
            out[1, j + 1] = 1 / spread if standardize and spread > 0 else spread > 0
            if not square < LARGEST or (square < SMALLEST and mean[j] != 0):
                out[1, j + 1], n_unusable = -1, n_unusable + 1
    return rows, n_unusable


def subtract_moments(const double[::1] mean, const double[::1] variance, double ratio, double[::1] first,
                     double[::1] second):
    """Turn the sums of some rows about a sample's mean into the mean and variance of the sample's other rows.

    Those others have a weight of one, and the sample has `ratio`. Returns the columns that lose too many
    digits.
    """
    cdef Py_ssize_t p = mean.shape[0], count = 0, j
    if not variance.shape[0] == first.shape[0] == second.shape[0] == p:
        raise ValueError("array shapes do not agree")
    cdef Py_ssize_t[::1] doubtful = np.empty(p + 1, dtype=np.intp)
    with nogil:
        for j in range(p):
            second[j] = ratio * variance[j] - second[j] - first[j] * first[j]
            first[j], doubtful[count] = mean[j] - first[j], j
            # The sample's mean is rounded too, which matters where it is far beyond the spread.
            count += variance[j] != 0 and not second[j] > 1e-3 * ratio * variance[j] + 1e-8 * mean[j] ** 2
    return np.array(doubtful[:count]) if count else np.empty(0, dtype=np.intp)

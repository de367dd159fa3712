"""Bounds the pulls of many points by those of a few."""
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

import numpy as np

from .simd cimport largest_excess

cdef double LEAST_PIVOT = 1e-9  # as a share of a vector's square; a smaller one would magnify rounding


def spanning_rows(const double[:, ::1] gram, const double[::1] allowed, int together, double length):
    """Choose vectors whose combinations come within `allowed` of each of the last ones.

    `gram` has their products, each a sum of `length` terms. The vectors before those come free, and are
    listed first; the others are taken `together` at a time. Returns the choice, each of the last vectors'
    shares of it, and a bound on the norm of what is left.
    """
    cdef Py_ssize_t size = gram.shape[0], count = allowed.shape[0], free = size - count, i, a, b
    if gram.shape[1] != size or free < 0:
        raise ValueError("array shapes do not agree")
    cdef double[:, ::1] lower = np.zeros((size, size)), shares = np.zeros((count, size))
    cdef double[::1] left = np.array(np.diagonal(gram)), errors = np.empty(count)
    cdef Py_ssize_t[::1] chosen = np.empty(size, dtype=np.intp)
    cdef Py_ssize_t rank = 0, paid = 0, pivot
    cdef double worst, square, spread
    with nogil:
        for pivot in range(free - 1, -1, -1):
            rank = eliminate(gram, pivot, rank, lower, left, chosen)
        while True:
            pivot, worst = -1, 0 if paid % together else 1
            for i in range(free, size):
                if left[i] > LEAST_PIVOT * gram[i, i] and sqrt(left[i]) > worst * allowed[i - free]:
                    pivot, worst = i, sqrt(left[i]) / max(allowed[i - free], 1e-150)
            if pivot < 0:
                break
            rank, paid = eliminate(gram, pivot, rank, lower, left, chosen), paid + 1
        for i in range(count):
            for a in range(rank - 1, -1, -1):
                shares[i, a] = lower[free + i, a]
                for b in range(a + 1, rank):
                    shares[i, a] -= shares[i, b] * lower[chosen[b], a]
                shares[i, a] /= lower[chosen[a], a]
            # Worked out afresh, so that the bound holds whatever rounding did to the shares.
            square, spread = gram[free + i, free + i], sqrt(gram[free + i, free + i])
            for a in range(rank):
                spread += fabs(shares[i, a]) * sqrt(gram[chosen[a], chosen[a]])
                square -= 2 * shares[i, a] * gram[free + i, chosen[a]]
                for b in range(rank):
                    square += shares[i, a] * shares[i, b] * gram[chosen[a], chosen[b]]
            errors[i] = sqrt(fabs(square)) + spread * sqrt((length + size * size) * DBL_EPSILON)
    return np.asarray(chosen)[:rank], np.asarray(shares)[:, :rank], np.asarray(errors)


cdef Py_ssize_t eliminate(const double[:, ::1] gram, Py_ssize_t pivot, Py_ssize_t rank, double[:, ::1] lower,
                          double[::1] left, Py_ssize_t[::1] chosen) noexcept nogil:
    """One step of Cholesky's method, if the pivot allows it. Returns the new rank."""
    cdef double root = sqrt(left[pivot]), entry
    cdef Py_ssize_t i, a
    if not left[pivot] > LEAST_PIVOT * gram[pivot, pivot]:
        return rank
    for i in range(gram.shape[0]):
        entry = gram[i, pivot]
        for a in range(rank):
            entry -= lower[i, a] * lower[pivot, a]
        lower[i, rank] = entry / root
        left[i] -= lower[i, rank] * lower[i, rank]
    chosen[rank], lower[pivot, rank], left[pivot] = pivot, root, 0
    return rank + 1


def doubtful_columns(const double[:, ::1] pulls, const double[::1] errors, const double[::1] norm,
                     const double[::1] lams, const double[::1] threshold, const Py_ssize_t[::1] columns):
    """For pulls that are known to within errors[k] norm[j], beside the limits lams[k] threshold[j].

    Returns a mask of the columns that may pass their limit, and the number of points that it covers: those
    before the first at which a column outside `columns` surely does.
    """
    cdef Py_ssize_t count = pulls.shape[0], p = pulls.shape[1], k, j, strip, start, end
    if not (errors.shape[0] == lams.shape[0] == count and norm.shape[0] == threshold.shape[0] == p):
        raise ValueError("array shapes do not agree")
    since = np.full(p, count, dtype=np.intc)
    inside = np.zeros(p, dtype=np.uint8)
    inside[np.asarray(columns)] = True
    cdef int[::1] first_doubt = since
    cdef const unsigned char[::1] is_inside = inside
    cdef double excess
    with nogil:
        for strip in range((p + 31) // 32):
            start, end, k = 32 * strip, min(32 * strip + 32, p), 0
            while k < count:
                if not errors[k] < 1e300 or largest_excess(end - start, &pulls[k, start], errors[k], &norm[start],
                                                           lams[k], &threshold[start]) >= 0:
                    for j in range(start, end):
                        excess = fabs(pulls[k, j]) - lams[k] * threshold[j]
                        if not excess + errors[k] * norm[j] < 0 and threshold[j] < 1e308:
                            first_doubt[j] = min(first_doubt[j], k)
                            if not is_inside[j] and excess - errors[k] * norm[j] > 1e-4 * lams[k] * threshold[j]:
                                count = k
                k += 1
    return since < count, count

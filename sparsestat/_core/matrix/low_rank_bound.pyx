"""Bounds the gradients of many points by those of a few."""
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

import numpy as np

from ..base.simd cimport peaks_of

cdef double LEAST_PIVOT = 1e-7  # as a share of a vector's square; a smaller one would magnify rounding


def spanning_rows(const double[:, ::1] gram, const double[::1] allowed, int together, double length):
    """Choose vectors whose combinations come within `allowed` of each of the last ones.

    `gram` has their products, each a sum of `length` terms. The vectors before those come free, and are
    listed first; the others are taken `together` at a time. Returns the choice, each of the last vectors'
    shares of it, a bound on the norm of what is left, and the sum of the norms of the terms.
    """
    cdef Py_ssize_t size = gram.shape[0], count = allowed.shape[0], free = size - count, i, a, b
    if gram.shape[1] != size or free < 0:
        raise ValueError("array shapes do not agree")
    cdef double[:, ::1] lower = np.zeros((size, size)), combination = np.zeros((count, size))
    cdef double[::1] left = np.array(np.diagonal(gram)), errors = np.empty(count), spreads = np.empty(count)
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
                combination[i, a] = lower[free + i, a]
                for b in range(a + 1, rank):
                    combination[i, a] -= combination[i, b] * lower[chosen[b], a]
                combination[i, a] /= lower[chosen[a], a]
            # Worked out afresh, so that the bound holds whatever rounding did to the shares.
            square, spread = gram[free + i, free + i], sqrt(gram[free + i, free + i])
            for a in range(rank):
                spread += fabs(combination[i, a]) * sqrt(gram[chosen[a], chosen[a]])
                square -= 2 * combination[i, a] * gram[free + i, chosen[a]]
                for b in range(rank):
                    square += combination[i, a] * combination[i, b] * gram[chosen[a], chosen[b]]
            errors[i] = sqrt(fabs(square)) + spread * sqrt((length + size * size) * DBL_EPSILON)
            spreads[i] = spread
    return np.asarray(chosen)[:rank], np.array(combination[:, :rank]), np.asarray(errors), np.asarray(spreads)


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


def peaks(const double[:, ::1] combination, const double[:, ::1] basis):
    """The largest magnitude in each column of combination @ basis, which is never held whole."""
    if combination.shape[1] != basis.shape[0]:
        raise ValueError("array shapes do not agree")
    cdef double[::1] out = np.zeros(basis.shape[1])
    if combination.shape[0] and combination.shape[1]:
        with nogil:
            peaks_of(combination.shape[0], combination.shape[1], basis.shape[1], &combination[0, 0],
                     &basis[0, 0], &out[0])
    return np.asarray(out)

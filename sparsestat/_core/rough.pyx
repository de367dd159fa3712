"""A quadratic objective's Hessian on a growing set of coordinates, as half a matrix of single precision.

For k coordinates a product reads 2 k^2 bytes, where two passes over their columns would read 16 n k.
"""
cimport cython
from libc.math cimport fabs
from libc.string cimport memset

import numpy as np

from .simd cimport symmetric_4


cdef inline Py_ssize_t length(Py_ssize_t s) noexcept nogil:
    """Of row s, which is padded with zeros."""
    return (s // 16 + 1) * 16


cdef inline Py_ssize_t offset(Py_ssize_t s) noexcept nogil:
    return 128 * (s // 16) * (s // 16 + 1) + s % 16 * length(s)


@cython.final
cdef class RoughHessian:
    """Row s belongs to coordinate column[s], and slot inverts that. Entries are in multiples of `unit`, and
    the diagonal is halved, so that the matrix is the rows plus their transpose.
    """

    def __init__(self, Interrupt interrupt):
        self.interrupt = interrupt
        self.reserve(16)

    cdef int attach(self, Objective objective, const Py_ssize_t[::1] new_index) except -1:
        """A coordinate that has left the working set leaves an idle row, filed under coordinate 0."""
        slot = np.full(objective.m + 1, -1, dtype=np.intc)  # the last entry takes those
        if self.count:
            slot[np.asarray(new_index)] = self.slot
        self.slot, held = slot[:objective.m], np.flatnonzero(slot[:objective.m] >= 0)
        column = np.zeros(self.capacity, dtype=np.intc)
        column[slot[held]] = held
        self.column = column
        self.work = np.empty(objective.block * <Py_ssize_t>(self.count + objective.m))
        return 0

    cdef int reserve(self, int capacity) except -1:
        rows, column = np.zeros(offset(capacity), dtype=np.float32), np.zeros(capacity, dtype=np.intc)
        if self.count:
            rows[:offset(self.count)] = self.rows[:offset(self.count)]
            column[:self.count] = self.column[:self.count]
        self.rows, self.column, self.capacity = rows, column, capacity
        self.x, self.y = np.empty((2, capacity), dtype=np.float32)
        return 0

    cdef int admit(self, Objective objective, const int* which, int count) except -1 nogil:
        """Hold `which` too. Idle rows go once they take more of a product than the others do."""
        cdef int start, end, c, s
        cdef float* row
        if self.count > 32 + count + count // 2:
            memset(&self.rows[0], 0, offset(self.count) * sizeof(float))
            self.slot[:], self.count = -1, 0
        start = end = self.count
        for c in range(count):
            end += self.slot[which[c]] < 0
        if end > self.capacity:
            with gil:
                self.reserve(length(end + end // 2))
        for c in range(count):
            if self.slot[which[c]] < 0:
                self.slot[which[c]], self.column[self.count] = self.count, which[c]
                self.count += 1
            if self.unit == 0:
                self.unit = objective.diagonal(which[c])
        while start < self.count:
            end = min(start + objective.block, self.count)
            objective.rough_hessian(&self.column[0], end, &self.column[start], end - start, &self.work[0],
                                    end)
            for s in range(start, end if self.unit > 0 else start):
                row = &self.rows[offset(s)]
                for c in range(s + 1):
                    row[c] = self.work[(s - start) * <Py_ssize_t>end + c] * (1 / self.unit)
                row[s] /= 2
            self.interrupt.spend((end - start) * objective.entries(self.column[start]) * end / 8)
            start = end
        return 0

    cdef double entry(self, int i, int j) noexcept nogil:
        i, j = self.slot[i], self.slot[j]
        return self.unit * (1 + (i == j)) * self.rows[offset(max(i, j)) + min(i, j)]

    cdef void multiply(self, const int* which, int count, const double* x, double* out) noexcept nogil:
        """As `Objective.multiply`, for coordinates that are held."""
        cdef double largest = 1e-300
        cdef int c, s
        memset(&self.x[0], 0, min(length(self.count), self.capacity) * sizeof(float))
        memset(&self.y[0], 0, min(length(self.count), self.capacity) * sizeof(float))
        for c in range(count):
            largest = max(largest, fabs(x[c]))
        for c in range(count):
            self.x[self.slot[which[c]]] = x[c] * (1 / largest)
        for s in range(0, self.count, 4):
            symmetric_4(length(s), &self.rows[offset(s)], s, &self.x[0], &self.y[0])
        for c in range(count):
            out[c] = self.y[self.slot[which[c]]] * (largest * self.unit)

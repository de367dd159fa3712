"""A quadratic objective's Hessian on a growing set of coordinates, as half a matrix of 32-bit integers.

Their high and low 16 bits are stored apart. For k coordinates a product reads 2 k^2 bytes, or half that if
the high bits will do, where two passes over their columns would read 16 n k.
"""
cimport cython
from libc.math cimport fabs, fmax, fmin, sqrt
from libc.stdint cimport int16_t, int64_t, uint32_t
from libc.string cimport memset

import numpy as np

from ..base.arrays cimport fill
from ..base.simd cimport symmetric_4

cdef double ONE = 32600.0 * 65536  # in fixed point, with room for rounding below 2^31


cdef inline Py_ssize_t length(Py_ssize_t s) noexcept nogil:
    """Of row s, which is padded with zeros."""
    return (s // 16 + 1) * 16


cdef inline Py_ssize_t offset(Py_ssize_t s) noexcept nogil:
    """Of the words that have an even row in their low halves, and the next row in their high halves."""
    return 64 * (s // 16) * (s // 16 + 1) + s % 16 // 2 * length(s)


@cython.final
cdef class QuantizedHessian:
    """Row s belongs to coordinate column[s], and slot inverts that.

    Entry (s, t) is in multiples of scale[s] scale[t] / ONE, where `scale` is the root of the diagonal. The
    diagonal is halved, so that the matrix is the rows plus their transpose.
    """

    def __init__(self, Interrupt interrupt):
        self.interrupt, self.arrays = interrupt, Arrays()
        self.reserve(16)

    cdef int relabel(self, Objective objective, Renumbering change) except -1 nogil:
        """A coordinate that has left the working set leaves an idle row, filed under coordinate 0."""
        cdef int s
        for s in range(self.count):
            self.column[s] = change.new_index[self.column[s]] if self.slot[self.column[s]] == s else -1
        self.slot = self.arrays.ints(self.slot, change.after)
        fill(change.after, self.slot, -1)
        for s in range(self.count):
            if self.column[s] >= 0:
                self.slot[self.column[s]] = s
            self.column[s] = max(self.column[s], 0)
        self.work = self.arrays.doubles(self.work, objective.block * <Py_ssize_t>(self.count + change.after))
        return 0

    cdef int reserve(self, int capacity) except -1:
        cdef Py_ssize_t used = offset(self.count + 1)
        planes, column = np.zeros((2, offset(capacity)), dtype=np.uint32), np.zeros(capacity, dtype=np.intc)
        scales = np.zeros((2, capacity))
        if self.count:
            planes[:, :used], column[:self.count] = self.planes[:, :used], self.column[:self.count]
            scales[:, :self.capacity] = self.scale, self.inverse
        self.planes, self.column, self.capacity = planes, column, capacity
        self.scale, self.inverse = scales
        self.x, self.y = np.empty((2, capacity), dtype=np.float32)
        return 0

    cdef int admit(self, Objective objective, const int* which, int count) except -1 nogil:
        """Hold `which` too. Idle rows go once they take more of a product than the others do."""
        cdef int start, end, first, height, c, s
        if self.count > 32 + count + count // 2:
            self.planes[:, :offset(self.count + 1)] = 0
            fill(objective.m, self.slot, -1)
            self.count = 0
        start = end = self.count
        for c in range(count):
            end += self.slot[which[c]] < 0
        if end >= self.capacity:
            with gil:
                self.reserve(length(end + end // 2))
        for c in range(count):
            if self.slot[which[c]] < 0:
                self.slot[which[c]], self.column[self.count] = self.count, which[c]
                self.count += 1
        while start < self.count:
            end = min(start + objective.block, self.count)
            first = 0
            while first < end:  # with the idle rows, there may be more than the objective has room for
                height = min(end - first, objective.m)
                objective.low_precision_hessian(&self.column[first], height, &self.column[start], end - start,
                                                &self.work[first], end)
                first += height
            for s in range(start, end):
                self.store(s, &self.work[(s - start) * <Py_ssize_t>end])
            self.interrupt.spend((end - start) * objective.entries(self.column[start]) * end / 8)
            start = end
        return 0

    cdef void store(self, int s, double* row) noexcept nogil:
        cdef uint32_t* high = &self.planes[0, offset(s)]
        cdef uint32_t* low = &self.planes[1, offset(s)]
        cdef uint32_t whole
        cdef int shift = 16 * (s % 2), c
        cdef double entry
        self.scale[s] = sqrt(fmax(row[s], 0))
        self.inverse[s], row[s] = 1 / self.scale[s] if self.scale[s] > 0 else 0, row[s] / 2
        for c in range(s + 1):
            entry = row[c] * self.inverse[c] * self.inverse[s]
            whole = <uint32_t><int64_t>(ONE * (entry if fabs(entry) <= 1 else fmax(fmin(entry, 1), -1)))
            high[c] |= (<uint32_t>(whole + 32768U) >> 16) << shift  # so that the low half can have a sign
            low[c] |= (whole & 65535U) << shift

    cdef double entry(self, int i, int j) noexcept nogil:
        cdef int s = max(self.slot[i], self.slot[j]), t = min(self.slot[i], self.slot[j])
        cdef int shift = 16 * (s % 2)
        cdef double whole = 65536.0 * <int16_t>(self.planes[0, offset(s) + t] >> shift)
        whole += <int16_t>(self.planes[1, offset(s) + t] >> shift)
        return whole * (1 + (s == t)) * self.scale[s] * self.scale[t] / ONE

    cdef void multiply(self, const int* which, int count, const double* x, bint int16,
                       double* out) noexcept nogil:
        """As `Objective.multiply`, for coordinates that are held."""
        cdef double largest = 1e-300
        cdef int c, s
        memset(&self.x[0], 0, length(self.count) * sizeof(float))
        memset(&self.y[0], 0, length(self.count) * sizeof(float))
        for c in range(count):
            out[c] = x[c] * self.scale[self.slot[which[c]]]
            largest = max(largest, fabs(out[c]))
        for c in range(count):
            self.x[self.slot[which[c]]] = out[c] * (1 / largest)
        if not int16:
            self.add_product(1)
            for s in range(length(self.count)):
                self.y[s] /= 65536
        self.add_product(0)
        for c in range(count):
            s = self.slot[which[c]]
            out[c] = self.y[s] * (largest / ONE) * self.scale[s]

    cdef void add_product(self, int plane) noexcept nogil:
        cdef int s
        for s in range(0, self.count, 4):
            symmetric_4(length(s), &self.planes[plane, offset(s)], s, &self.x[0], &self.y[0])

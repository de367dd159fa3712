"""Gathers a few standardised columns from the user's matrix. Column 0 is the intercept's."""
cimport cython
from libc.math cimport fabs

import numpy as np

from ..base.memory import aligned

from ..base.arrays cimport Arrays, fill
from ..base.blas cimport copy
from ..base.interrupt cimport Interrupt
from ..base.simd cimport PREFETCH
from .columns cimport DenseColumns

from .columns import SparseColumns

cdef Py_ssize_t GATHERED_AT_ONCE = 1 << 22  # entries, between looks at whether to stop
cdef enum:
    TOGETHER = 256  # columns at most

ctypedef fused real:
    float
    double


@cython.final
cdef class Selection:
    """Holds the columns that a `Source` has selected. It may change them in place the next time."""


cdef class Source:
    """This class leaves the work to `make(which)`, which returns new `Columns`."""

    def __init__(self, make):
        self.make = make

    def columns(self, which):
        return self.make(which)

    cdef int select(self, const Py_ssize_t* which, int m, Selection out) except -1 nogil:
        """The ascending columns `which`. They are valid until the next selection."""
        with gil:
            out.columns = self.make(np.array(<const Py_ssize_t[:m]>which))
        return 0

    cdef int renew(self, const Py_ssize_t* which, int m, Selection out) except -1 nogil:
        """Make a selection valid again, after others have been made."""
        return 0


cdef class Pool(Source):
    """Keeps dense columns of n rows, so that each is gathered only once while it is in use.

    This class leaves the gathering to `make(columns, slots, out)`, which writes to those rows of `out`.
    """

    cdef int n
    cdef const double[::1] multiplier
    cdef double[:, ::1] values  # each row starts on a cache line
    cdef Py_ssize_t capacity, filled, calls, hand
    cdef Arrays arrays
    cdef int* slot  # of each column, or -1
    cdef Py_ssize_t* owner
    cdef Py_ssize_t* last_call
    cdef Py_ssize_t* new_columns
    cdef Py_ssize_t* new_slots

    def __init__(self, make, int n, const double[::1] multiplier):
        self.make, self.n, self.multiplier, self.arrays = make, n, multiplier, Arrays()

    def columns(self, const Py_ssize_t[::1] which):
        cdef Selection out = Selection()
        cdef Py_ssize_t c
        for c in range(which.shape[0]):
            if not 0 <= which[c] < self.multiplier.shape[0]:
                raise IndexError("there is no such column")
        with nogil:
            self.select(&which[0] if which.shape[0] else NULL, which.shape[0], out)
        return out.columns

    cdef int select(self, const Py_ssize_t* which, int m, Selection out) except -1 nogil:
        cdef Py_ssize_t count = 0, c, s
        if m > self.capacity or self.capacity == 0:
            with gil:
                self.grow(min(max(2 * m, 64), self.multiplier.shape[0]))
        self.calls += 1
        for c in range(m):
            if self.slot[which[c]] >= 0:
                self.last_call[self.slot[which[c]]] = self.calls
        for c in range(m):
            if self.slot[which[c]] >= 0:
                continue
            s = self.free_slot()
            self.slot[which[c]], self.owner[s], self.last_call[s] = s, which[c], self.calls
            if which[c] == 0:
                fill(self.n, &self.values[s, 0], self.multiplier[0])
            else:
                self.new_columns[count], self.new_slots[count] = which[c], s
                count += 1
        if count:
            self.gather(count)
        if out.columns is None:
            with gil:
                out.columns = DenseColumns(self.values, np.zeros(m, dtype=np.intp), self.n)
        return self.point(<DenseColumns>out.columns, which, m)

    cdef int renew(self, const Py_ssize_t* which, int m, Selection out) except -1 nogil:
        return self.select(which, m, out)

    cdef int point(self, DenseColumns columns, const Py_ssize_t* which, int m) except -1 nogil:
        cdef int c
        if columns.pool.shape[0] != self.capacity or columns.shift.shape[0] < m:
            with gil:
                columns.pool, columns.shift = self.values, np.zeros(self.capacity)
        columns.m, columns.slots = m, columns.arrays.indices(columns.slots, m)
        for c in range(m):
            columns.slots[c] = self.slot[which[c]]
        return 0

    cdef int grow(self, Py_ssize_t capacity) except -1:
        cdef Py_ssize_t length = (self.n + 7) // 8 * 8
        cdef double[:, ::1] values = aligned(capacity * length).reshape(capacity, length)
        if self.capacity:
            copy(self.filled * length, &self.values[0, 0], &values[0, 0])
        else:
            self.slot = self.arrays.ints(self.slot, self.multiplier.shape[0])
            fill(self.multiplier.shape[0], self.slot, -1)
        self.owner = self.arrays.indices(self.owner, capacity)
        self.last_call = self.arrays.indices(self.last_call, capacity)
        self.new_columns = self.arrays.indices(self.new_columns, capacity)
        self.new_slots = self.arrays.indices(self.new_slots, capacity)
        self.values, self.capacity = values, capacity
        return 0

    cdef Py_ssize_t free_slot(self) noexcept nogil:
        """An empty one, or else the next that is not in use. One that was used of late is spared once."""
        if self.filled < self.capacity:
            self.filled += 1
            return self.filled - 1
        while True:
            self.hand = (self.hand + 1) % self.capacity
            if self.last_call[self.hand] < self.calls - 2:
                self.slot[self.owner[self.hand]] = -1
                return self.hand
            if self.last_call[self.hand] < self.calls:
                self.last_call[self.hand] = -2

    cdef int gather(self, Py_ssize_t count) except -1 nogil:
        """The first `count` new columns, into their slots."""
        with gil:
            self.make(np.array(<Py_ssize_t[:count]>self.new_columns),
                      np.array(<Py_ssize_t[:count]>self.new_slots), np.asarray(self.values))
        return 0


@cython.final
cdef class ArrayPool(Pool):
    """Column j + 1 is (matrix[rows, j] - center[j + 1]) multiplier[j + 1], in either precision."""

    cdef const double[:, :] doubles
    cdef const float[:, :] singles
    cdef bint is_single
    cdef const Py_ssize_t[::1] rows
    cdef const double[::1] center
    cdef Interrupt interrupt

    def __init__(self, matrix, const Py_ssize_t[::1] rows, const double[::1] center,
                 const double[::1] multiplier, Interrupt interrupt):
        if not center.shape[0] == multiplier.shape[0] == matrix.shape[1] + 1:
            raise ValueError("array shapes do not agree")
        Pool.__init__(self, None, rows.shape[0], multiplier)
        self.rows, self.center, self.interrupt, self.is_single = rows, center, interrupt, matrix.itemsize == 4
        if self.is_single:
            self.singles = matrix
        else:
            self.doubles = matrix

    cdef int gather(self, Py_ssize_t count) except -1 nogil:
        cdef double center[TOGETHER]
        cdef double multiplier[TOGETHER]
        cdef Py_ssize_t columns[TOGETHER]
        cdef Py_ssize_t first = 0, part, c, j
        while first < count:
            part = min(max(GATHERED_AT_ONCE // self.n, 8), <Py_ssize_t>TOGETHER, count - first)
            for c in range(part):
                j = self.new_columns[first + c]
                columns[c], center[c], multiplier[c] = j - 1, self.center[j], self.multiplier[j]
            if self.is_single:
                gather_columns(self.singles, self.rows, part, columns, center, multiplier,
                               self.new_slots + first, self.values)
            else:
                gather_columns(self.doubles, self.rows, part, columns, center, multiplier,
                               self.new_slots + first, self.values)
            first += part
            self.interrupt.spend(8.0 * part * self.n)
        return 0


cdef void gather_columns(const real[:, :] matrix, const Py_ssize_t[::1] rows, Py_ssize_t count,
                         const Py_ssize_t* columns, const double* center, const double* multiplier,
                         const Py_ssize_t* slots, double[:, ::1] out) noexcept nogil:
    cdef Py_ssize_t n = rows.shape[0], start = 0, ahead, i, c, j
    # In C order every entry is a cache miss, so a band of rows fetches ahead while it fills a line of out.
    cdef bint scattered = fabs(matrix.strides[1]) < fabs(matrix.strides[0])
    cdef Py_ssize_t band = 8 if scattered else n
    cdef double own_center, own_multiplier
    cdef double* target
    while start < n:
        for c in range(count):
            j, ahead, target = columns[c], columns[min(c + 3, count - 1)], &out[slots[c], 0]
            own_center, own_multiplier = center[c], multiplier[c]
            for i in range(start, min(start + band, n)):
                if scattered:
                    PREFETCH(&matrix[rows[i], ahead])
                target[i] = (matrix[rows[i], j] - own_center) * own_multiplier
        start += band


def gather(const real[:, :] matrix, const Py_ssize_t[::1] rows, const Py_ssize_t[::1] columns,
           const double[::1] center, const double[::1] multiplier, const Py_ssize_t[::1] slots,
           double[:, ::1] out):
    """out[slots[c], i] = (matrix[rows[i], columns[c]] - center[c]) * multiplier[c]."""
    cdef Py_ssize_t count = columns.shape[0]
    if not center.shape[0] == multiplier.shape[0] == slots.shape[0] == count or out.shape[1] < rows.shape[0]:
        raise ValueError("array shapes do not agree")
    if count:
        with nogil:
            gather_columns(matrix, rows, count, &columns[0], &center[0], &multiplier[0], &slots[0], out)


def sparse_columns(const double[::1] values, const int[::1] rows, const Py_ssize_t[::1] starts,
                   const double[::1] center, const double[::1] shift, const double[::1] multiplier,
                   const int[::1] position, int n, const Py_ssize_t[::1] which):
    """Some columns of a `SparsePasses`, on the n rows that have a `position`. The others have -1."""
    cdef Py_ssize_t m = which.shape[0], used = 0, c, j, e
    for c in range(m):
        used += starts[which[c]] - starts[max(which[c] - 1, 0)]
    cdef double[::1] own_values = np.empty(used + 1), own_shift = np.empty(m)
    cdef int[::1] own_rows = np.empty(used + 1, dtype=np.intc)
    cdef Py_ssize_t[::1] own_starts = np.zeros(m + 1, dtype=np.intp)
    with nogil:
        used = 0
        for c in range(m):
            j = which[c]
            for e in range(starts[max(j - 1, 0)], starts[j]):
                own_values[used], own_rows[used] = (values[e] - center[j]) * multiplier[j], position[rows[e]]
                used += own_rows[used] >= 0
            own_starts[c + 1], own_shift[c] = used, shift[j] * multiplier[j]
    return SparseColumns(own_values[:used], own_rows[:used], own_starts, own_shift, n)

"""Sets of columns, and the penalty on them. Coordinate c width + k is column c's coefficient in output k."""
cimport cython
from libc.string cimport memchr, memcpy, memset

import numpy as np


@cython.final
cdef class Layout:
    """How the penalty covers all the columns. Only the ascending `live` ones can enter.

    `labels` gives each column's group, or is None. A block is a group's coefficients in all the outputs, or
    in one of them if it `splits_columns`. `factor` includes the root of the group's size.
    """

    def __init__(self, int width, factor, ridge_factor, bounds, labels, bint splits_columns, live):
        self.arguments = width, factor, ridge_factor, bounds, labels, splits_columns, live
        self.p, self.width, self.splits_columns = len(factor), width, splits_columns
        self.is_grouped, self.is_bounded = labels is not None, bounds is not None
        self.factor, self.ridge_factor, self.live = factor, ridge_factor, live
        self.unpenalised = live[(factor[live] == 0) | (live == 0)]  # every working set starts with column 0
        if self.is_bounded:
            self.bounds = np.ascontiguousarray(bounds)
        if self.is_grouped:
            order = live[np.argsort(labels[live], kind="stable")]
            starts = np.diff(labels[order], prepend=-1) != 0
            first, following = np.arange(self.p, dtype=np.intp), np.full(self.p, -1, dtype=np.intp)
            first[order] = order[starts][np.cumsum(starts) - 1]
            following[order] = np.roll(np.where(starts, -1, order), -1)
            self.first, self.following = first, following

    def __reduce__(self):
        return Layout, self.arguments


@cython.final
cdef class ColumnSet:
    """Some whole groups among p columns."""

    def __init__(self, Py_ssize_t p):
        self.p, self.arrays = p, Arrays()
        self.has, self.columns = <unsigned char*>self.arrays.of_bytes(NULL, p), self.arrays.indices(NULL, p)
        memset(self.has, 0, p)

    cdef void add(self, Layout layout, Py_ssize_t j) noexcept nogil:
        if layout.is_grouped:
            j = layout.first[j]
        while j >= 0 and not self.has[j]:
            self.has[j], self.columns[self.count] = True, j
            self.count += 1
            j = layout.following[j] if layout.is_grouped else -1

    cdef void sort(self) noexcept nogil:
        cdef Py_ssize_t j = -1
        cdef int c
        for c in range(self.count):
            j = <unsigned char*>memchr(self.has + j + 1, 1, self.p - j - 1) - self.has
            self.columns[c] = j

    cdef void clear(self) noexcept nogil:
        cdef int c
        for c in range(self.count):
            self.has[self.columns[c]] = False
        self.count = 0


@cython.final
cdef class WorkingSet:
    """It keeps `penalty` on its own columns, and `new_index` says where the last set's coordinates went."""

    def __init__(self, Layout layout, PiecewisePenalty penalty):
        self.layout, self.penalty, self.arrays = layout, penalty, Arrays()
        self.blocks = penalty if isinstance(penalty, GroupPenalty) else None

    cdef int become(self, const Py_ssize_t* columns, int m) except -1 nogil:
        cdef Py_ssize_t width = self.layout.width, place, c, k
        self.new_index = self.arrays.indices(self.new_index, self.m * width)
        match(self.columns, self.m, columns, m, self.new_index)
        for c in range(self.m - 1 if width > 1 else -1, -1, -1):
            place = self.new_index[c]
            for k in range(width):
                self.new_index[c * width + k] = place * width + k if place >= 0 else -1
        self.m, self.columns = m, self.arrays.indices(self.columns, m)
        memcpy(self.columns, columns, m * sizeof(Py_ssize_t))
        self.has_new_arrays = m > self.capacity
        if self.has_new_arrays:
            with gil:
                self.reserve(min(4 * <Py_ssize_t>m, self.layout.p))
        self.penalty.size = m * width
        for c in range(m):
            for k in range(c * width, (c + 1) * width):
                self.factor[k] = self.layout.factor[columns[c]]
                self.ridge_factor[k] = self.layout.ridge_factor[columns[c]]
            for k in range(2 * self.layout.is_bounded):
                self.bounds[k, c] = self.layout.bounds[k, columns[c]]
        if self.blocks is not None:
            self.list_blocks()
        return 0

    cdef int reserve(self, int capacity) except -1:
        cdef Py_ssize_t size = capacity * <Py_ssize_t>self.layout.width
        self.capacity, self.factor, self.ridge_factor = capacity, np.empty(size), np.empty(size)
        self.penalty.factor, self.penalty.ridge_factor = self.factor, self.ridge_factor
        if self.layout.is_bounded:
            self.bounds = np.empty((2, size))
            self.penalty.bounds = self.bounds
        if self.blocks is not None:
            self.starts, self.members = np.zeros((2, size + 1), dtype=np.intc)
            self.blocks.starts, self.blocks.members = self.starts, self.members
        return 0

    cdef void list_blocks(self) noexcept nogil:
        cdef int width = self.layout.width, outputs = 1 if self.layout.splits_columns else width
        cdef int count = 0, used = 0, c, part, member, k
        cdef Py_ssize_t j
        for c in range(self.m):
            if self.layout.is_grouped and self.layout.first[self.columns[c]] != self.columns[c]:
                continue
            for part in range(width // outputs):
                member = c
                while member >= 0:
                    for k in range(outputs):
                        self.members[used + k] = member * width + part + k
                    used += outputs
                    j = self.layout.following[self.columns[member]] if self.layout.is_grouped else -1
                    member = position_of(j, self.columns, self.m) if j >= 0 else -1
                count += 1
                self.starts[count] = used
        self.blocks.count = count

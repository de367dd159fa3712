"""Chooses the few columns that are likely to matter for the next batch of lambdas."""
cimport cython
from libc.math cimport sqrt
from libc.string cimport memcpy

import numpy as np

from ..base.blas cimport zero
from ..base.simd cimport next_not_below, raise_to_either

cdef int FIRST_COLUMNS = 200  # that may always join, however few are held
cdef int BEHIND = 4  # lambdas back to the point that gradients are extrapolated from


@cython.final
cdef class Screen:
    """It predicts the gradients from those at the `start` of the next batch, and at an `earlier` point.

    They are in the form of `Check.write_gradients`. See `ScreeningPolicy` for the settings.
    """

    def __init__(self, int min_batch, int max_batch, double extrapolation, double margin, int max_growth,
                 gradients, double divisor):
        self.min_batch, self.max_batch, self.max_growth = min_batch, max_batch, max_growth
        self.extrapolation, self.margin = extrapolation, margin
        self.size, self.stride, self.arrays = min_batch, 8, Arrays()
        self.gradients = np.array([gradients, gradients])
        self.start, self.earlier, self.divisors = 0, 1, np.array([divisor, 0])

    def memory(self):
        columns = [self.columns[c] for c in range(self.m)]
        gradients, divisors = np.array(self.gradients), np.array(self.divisors)
        return self.size, self.stride, columns, gradients, divisors, self.start, self.earlier

    def recall(self, memory):
        self.size, self.stride, columns, self.gradients, self.divisors, self.start, self.earlier = memory
        self.m, self.columns = len(columns), self.arrays.indices(self.columns, len(columns))
        for c in range(self.m):
            self.columns[c] = columns[c]

    cdef void resize(self, Batch batch, int accepted, double most_work) noexcept nogil:
        """After a batch whose first `accepted` points held."""
        if accepted == batch.count:
            self.size = min(self.size + self.stride, self.max_batch)
        else:
            self.size, self.stride = self.min_batch, self.min_batch // 2
        self.size = <int>max(min(self.size, 0.8 * most_work / max(batch.point_work, 1)), 3)

    cdef void learn(self, Check check, Batch batch, int accepted, int start, Scratch scratch) noexcept nogil:
        """The next batch goes on from point `start`, if any. The peaks become the rejected points'."""
        cdef int last = min(accepted + self.size, batch.count) - 1, a
        if accepted and self.extrapolation:
            self.earlier = self.start
            if accepted > BEHIND:
                self.keep(check, batch, accepted - 1 - BEHIND, self.earlier, scratch)
        if start >= 0:
            self.start = 1 - self.earlier
            self.keep(check, batch, start, self.start, scratch)
        # The rejected points are wrong, but closer than any extrapolation.
        zero(check.layout.p, scratch.peaks)
        if accepted <= last:
            for a in range(check.segment[accepted], check.segment[last]):
                check.raise_peaks(a, 0, a, 1, scratch)
            check.raise_to_point(last, scratch)

    cdef void keep(self, Check check, Batch batch, int k, int row, Scratch scratch) noexcept nogil:
        check.write_gradients(k, scratch, &self.gradients[row, 0])
        self.divisors[row] = batch.divisors[k]

    cdef void extrapolate(self, Layout layout, double end, double* peaks) noexcept nogil:
        """Raise the peaks to the gradients at the divisor `end`, if they keep their trend for a while."""
        cdef double high = self.divisors[self.earlier], low = self.divisors[self.start], ahead = 0, foreseen
        cdef const double* now = &self.gradients[self.start, 0]
        cdef const double* before = &self.gradients[self.earlier, 0]
        cdef Py_ssize_t j
        if self.extrapolation and high > low:
            ahead = min((low - end) / (high - low), self.extrapolation)
        else:
            before, high = now, low
        low, high = (1 + ahead) * low / end, ahead * high / end
        if not layout.is_bounded:
            raise_to_either(layout.p, now, low, before, -high, peaks)
            return
        for j in range(layout.p):
            foreseen = low * now[j] - high * before[j]
            peaks[j] = max(peaks[j], layout.allowed(j, now[j]) ** 2, layout.allowed(j, foreseen) ** 2)

    cdef int choose(self, Layout layout, int count, double limit, Scratch scratch) except -1 nogil:
        """The next working set, for `count` lambdas: the scratch's columns, and those with the highest peaks.

        A column enters where the root of its peak passes `limit`.
        """
        cdef double nearness = sqrt(min(count / <double>self.min_batch, 1))  # a nearer end is foreseen better
        cdef double least = (limit * (1 - (1 - self.margin) * nearness)) ** 2
        cdef Py_ssize_t room = FIRST_COLUMNS + self.max_growth * <Py_ssize_t>scratch.columns.count
        cdef Py_ssize_t found = 0, n_columns = 0, j
        for j in range(scratch.columns.count):
            scratch.peaks[scratch.columns.columns[j]] = 0
        j = next_not_below(0, layout.p, scratch.peaks, least)
        while j < layout.p:
            if scratch.peaks[j] > least and (not layout.is_grouped or layout.first[j] == j):
                scratch.listed[found], scratch.spare[found] = j, scratch.peaks[j]
                found, n_columns = found + 1, n_columns + layout.group_size(j)
            j = next_not_below(j + 1, layout.p, scratch.peaks, least)
        if layout.is_grouped and found:  # the room is for columns, and the peaks are those of groups
            room = room * found // n_columns + 1
        if found > room:
            least = highest(scratch.spare, found, room) * (1 - 1e-15)
        for j in range(found):
            if scratch.peaks[scratch.listed[j]] > least and room:
                scratch.columns.add(layout, scratch.listed[j])
                room -= 1
        scratch.columns.sort()
        self.m, self.columns = scratch.columns.count, self.arrays.indices(self.columns, scratch.columns.count)
        memcpy(self.columns, scratch.columns.columns, self.m * sizeof(Py_ssize_t))
        scratch.columns.clear()
        return 0


cdef double highest(double* values, Py_ssize_t count, Py_ssize_t rank) noexcept nogil:
    """The value of that rank, counted from 1, by Hoare's selection. The values are reordered."""
    cdef Py_ssize_t low = 0, high = count - 1, left, right
    cdef double pivot
    while low < high:
        pivot, left, right = values[rank - 1], low, high
        while left <= right:
            while values[left] > pivot:
                left += 1
            while values[right] < pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < rank - 1 else low, right if rank - 1 < left else high
    return values[rank - 1]

"""Checks a batch against the columns outside its working set, with products for only a few of its points.

A point's scores over its lambda are its dual point. Along a path, the dual points lie close to the segments
between a few of them, the anchors. If a point is (1 - t) a + t b + e for the anchors a and b, then by Cauchy
and Schwarz its product with a column z is the same mixture of theirs, to within |z| |e|. A column that stays
inside its threshold even with that error, and that of the pass, has no violation. All others are worked out
in full.
"""
cimport cython
from libc.math cimport fmax, sqrt
from libc.string cimport memcpy

import numpy as np

from ..base.blas cimport axpy, total, zero
from ..base.simd cimport next_not_below, raise_squares, scaled_mixture, segment_sums, square_roots
from ..penalties.separable cimport PiecewisePenalty, worse

cdef int LONGEST_SEGMENT = 12  # points; trying one takes time in proportion to its length
cdef double SURE_MISS = 1e-4  # an excess, as a share of lambda, that needs no exact gradient to be believed
cdef int FEWEST_WORKED_OUT = 256  # columns that may be gathered at once, however small the working set is


@cython.final
cdef class Scratch:
    """Room for one path at a time, among p columns."""

    def __init__(self, Py_ssize_t p):
        self.arrays, self.columns = Arrays(), ColumnSet(p)
        self.peaks, self.spare = self.arrays.doubles(NULL, p), self.arrays.doubles(NULL, p)
        self.sums, self.listed = self.arrays.doubles(NULL, p), self.arrays.indices(NULL, p)


@cython.final
cdef class Check:
    """For a path on those `rows` of the matrix, whose `weights` sum to one.

    Over its threshold at lambda = 1, the path's column j is gain[j] times that of the passes, plus a constant
    if it `is_centred`. With the path's weights, the passes' columns are at most `slack` long. `lengths` has
    the norm of the gains in each column's group. `penalty` is a spare one of the path's kind. The `allowance`
    is the error that is aimed at, as a share of a column's threshold.
    """

    def __init__(self, Passes passes, Layout layout, Source source, PiecewisePenalty penalty,
                 const Py_ssize_t[::1] rows, weights, gain, lengths, double slack, bint is_centred,
                 double tol, double allowance, Interrupt interrupt):
        if not (passes.p == layout.p == len(gain) == len(lengths) and len(weights) == rows.shape[0]):
            raise ValueError("array shapes do not agree")
        self.passes, self.layout, self.source, self.interrupt = passes, layout, source, interrupt
        self.rows, self.inverse_weights, self.is_centred, self.tol = rows, 1 / weights, is_centred, tol
        self.allowance = allowance if passes.together else 0
        self.gain, self.lengths, self.slack, self.longest = gain, lengths, slack, slack * np.max(lengths)
        self.doubtful, self.selection, self.arrays = WorkingSet(layout, penalty), Selection(), Arrays()

    cdef int choose_anchors(self, Batch batch) except -1 nogil:
        """The first point and the last, and as few between them as the allowance lets it."""
        cdef int first = 0, last, k
        cdef double first_error = self.anchor_error(batch, 0), last_error
        self.anchors = self.arrays.ints(self.anchors, batch.count)
        self.segment = self.arrays.ints(self.segment, batch.count)
        self.share = self.arrays.doubles(self.share, batch.count)
        self.errors = self.arrays.doubles(self.errors, batch.count)
        self.n_anchors, self.anchors[0], self.segment[0], self.share[0] = 1, 0, 0, 1
        self.errors[0] = first_error
        while first + 1 < batch.count:
            last = first + 1
            while last + 1 < min(batch.count, first + 1 + LONGEST_SEGMENT) and self.allowance:
                if not self.spans(batch, first, last + 1):
                    self.spans(batch, first, last)
                    break
                last += 1
            self.share[last], self.errors[last], last_error = 1, 0, self.anchor_error(batch, last)
            for k in range(first + 1, last + 1):
                self.segment[k] = self.n_anchors
                self.errors[k] += worse(first_error, last_error)
            self.anchors[self.n_anchors] = last
            self.n_anchors, first, first_error = self.n_anchors + 1, last, last_error
        return 0

    cdef bint spans(self, Batch batch, int first, int last) noexcept nogil:
        """Whether the points between these are near their segment. If so, it sets shares and errors."""
        cdef Py_ssize_t n = self.rows.shape[0], output
        cdef double sums[3]
        cdef double share, rounding
        cdef int k
        for k in range(first + 1, last):
            zero(3, sums)
            for output in range(self.layout.width):
                segment_sums(n, &self.inverse_weights[0],
                             1 / batch.divisors[first], batch.scores_of(first) + output * n,
                             1 / batch.divisors[last], batch.scores_of(last) + output * n,
                             1 / batch.divisors[k], batch.scores_of(k) + output * n, sums)
            share = min(max(sums[1] / sums[0], 0), 1) if sums[0] > 0 else 0
            self.share[k] = share
            rounding = 1e-9 * (sums[0] + sums[2])  # more than the sums can have lost
            self.errors[k] = sqrt(sums[2] - share * (2 * sums[1] - share * sums[0]) + rounding)
            if not self.errors[k] * self.longest <= self.allowance:
                return False
        return True

    cdef double anchor_error(self, Batch batch, int k) noexcept nogil:
        """From the pass itself, and from a centre that is not the passes'."""
        cdef Py_ssize_t n = self.rows.shape[0], output
        cdef const double* scores
        cdef double sums[3]
        cdef double totals = 0, multiple = 1 / batch.divisors[k]
        zero(3, sums)
        for output in range(self.layout.width):
            scores = batch.scores_of(k) + output * n
            segment_sums(n, &self.inverse_weights[0], 0, scores, 0, scores, multiple, scores, sums)
            totals += (multiple * total(n, scores)) ** 2 * self.is_centred
        return self.passes.error * sqrt(sums[2]) + sqrt(totals)

    cdef void write_anchors(self, Batch batch, double* out) noexcept nogil:
        """As vectors for a pass, one for each anchor and output."""
        cdef Py_ssize_t n = self.rows.shape[0], a, i
        cdef const double* scores
        cdef double multiple
        zero(self.n_anchors * self.layout.width * self.passes.n, out)
        for a in range(self.n_anchors):
            scores, multiple = batch.scores_of(self.anchors[a]), 1 / batch.divisors[self.anchors[a]]
            for _ in range(self.layout.width):
                for i in range(n):
                    out[self.rows[i]] = multiple * scores[i]
                scores, out = scores + n, out + self.passes.n

    cdef double raise_peaks(self, int first, double before, int second, double after,
                            Scratch scratch) noexcept nogil:
        """To the squared gradients of a combination of two anchors. Returns the largest.

        A group's is kept at its first column.
        """
        cdef Py_ssize_t p = self.layout.p, width = self.layout.width, part, j
        cdef Py_ssize_t outputs = 1 if self.layout.splits_columns else width
        cdef const double* a = self.products + first * width * p
        cdef const double* b = self.products + second * width * p
        cdef double largest = 0, entry
        if self.layout.is_bounded:
            for j in range(p):
                entry = self.layout.allowed(j, self.gain[j] * (before * a[j] + after * b[j])) ** 2
                scratch.peaks[j], largest = max(scratch.peaks[j], entry), max(largest, entry)
            return largest
        for part in range(width // outputs):
            if not self.layout.is_grouped:
                largest = max(largest, raise_squares(p, outputs, before, a + part * p, after, b + part * p,
                                                     &self.gain[0], scratch.peaks))
                continue
            zero(p, scratch.spare)
            zero(p, scratch.sums)
            raise_squares(p, outputs, before, a + part * p, after, b + part * p, &self.gain[0], scratch.spare)
            for j in range(p):
                scratch.sums[self.layout.first[j]] += scratch.spare[j]
            for j in range(p):
                scratch.peaks[j] = max(scratch.peaks[j], scratch.sums[j])
                largest = max(largest, scratch.sums[j])
        return largest

    cdef double raise_to_point(self, int k, Scratch scratch) noexcept nogil:
        """For the estimate of point k."""
        cdef int second = self.segment[k]
        return self.raise_peaks(max(second - 1, 0), 1 - self.share[k], second, self.share[k], scratch)

    cdef void write_gradients(self, int k, Scratch scratch, double* out) noexcept nogil:
        """Those of point k over their thresholds: each with its sign, or as its largest block's norm."""
        cdef Py_ssize_t p = self.layout.p, second = self.segment[k]
        if self.layout.width == 1 and not self.layout.is_grouped:
            scaled_mixture(p, &self.gain[0], 1 - self.share[k], self.products + max(second - 1, 0) * p,
                           self.share[k], self.products + second * p, out)
            return
        zero(p, scratch.peaks)
        self.raise_to_point(k, scratch)
        square_roots(p, scratch.peaks, out)

    cdef bint is_sure_miss(self, Batch batch, int k, Scratch scratch) noexcept nogil:
        """It raises the peaks to point k."""
        cdef double least = sqrt(self.raise_to_point(k, scratch)) - self.errors[k] * self.longest
        return least > batch.lams[k] / batch.divisors[k] + SURE_MISS

    cdef int before_sure_miss(self, Batch batch, Scratch scratch) noexcept nogil:
        """How many points precede one that has surely missed a column. The peaks then cover those."""
        cdef int a = 0, low, high, middle, furthest, k
        zero(self.layout.p, scratch.peaks)
        while not self.is_sure_miss(batch, self.anchors[a], scratch):
            a += 1
            if a == self.n_anchors:
                return batch.count
        if a == 0:
            return 0
        low, high = self.anchors[a - 1], self.anchors[a]
        while high - low > 1:
            middle = (low + high) // 2
            if self.is_sure_miss(batch, middle, scratch):
                high = middle
            else:
                low = middle
        zero(self.layout.p, scratch.peaks)
        for k in range(a):
            self.raise_peaks(k, 0, k, 1, scratch)
        # A gradient's size is convex along the segment, so the furthest point stands for the others.
        furthest = low
        for k in range(self.anchors[a - 1] + 1, high):
            furthest = k if self.share[k] > self.share[furthest] else furthest
        if furthest > self.anchors[a - 1]:
            self.raise_to_point(furthest, scratch)
        return high

    cdef int certify(self, Batch batch, Scratch scratch) except -1 nogil:
        """Returns how many points hold, and makes their `kkt` cover every column."""
        cdef double error = 0, limit = 1, safe
        cdef Py_ssize_t j = -1
        cdef int count, c, k
        self.n_suspects, self.held_gain = 0, self.arrays.doubles(self.held_gain, batch.m)
        for c in range(batch.m):
            self.held_gain[c], self.gain[batch.columns[c]] = self.gain[batch.columns[c]], 0
        count = self.before_sure_miss(batch, scratch)
        for c in range(batch.m):
            self.gain[batch.columns[c]], scratch.peaks[batch.columns[c]] = self.held_gain[c], -1
        self.outside = self.arrays.doubles(self.outside, batch.count)
        zero(count, self.outside)
        for k in range(count):
            error, limit = worse(error, self.errors[k]), min(limit, batch.lams[k] / batch.divisors[k])
        safe = limit - error * self.longest
        safe = safe * safe if safe > 0 else 0
        while count:
            j = next_not_below(j + 1, self.layout.p, scratch.peaks, safe)
            if j == self.layout.p:
                break
            if self.lengths[j] == 0 or (self.layout.is_grouped and self.layout.first[j] != j):
                continue
            if not sqrt(scratch.peaks[j]) + error * self.slack * self.lengths[j] < limit:
                scratch.columns.add(self.layout, j)
            if scratch.columns.count >= max(batch.m, FEWEST_WORKED_OUT):
                count = self.work_out(batch, count, scratch.columns)
        if scratch.columns.count:
            count = self.work_out(batch, count, scratch.columns)
        for k in range(count):
            batch.kkt[k] = worse(batch.kkt[k], self.outside[k])
        return count

    cdef int work_out(self, Batch batch, int count, ColumnSet columns) except -1 nogil:
        """Returns how many of the first `count` points hold on these columns, and clears the set."""
        cdef Py_ssize_t n = self.rows.shape[0], m = columns.count, width = self.layout.width, v, c
        cdef double* at_zero
        cdef double* neg_grad
        cdef double violation
        cdef int k
        columns.sort()
        self.doubtful.become(columns.columns, m)
        columns.clear()
        self.source.select(self.doubtful.columns, m, self.selection)
        self.everything = self.arrays.ints(self.everything, m)
        self.exact = self.arrays.doubles(self.exact, (count + 2) * width * m)
        at_zero, neg_grad = self.exact + count * width * m, self.exact + (count + 1) * width * m
        zero(width * m, at_zero)
        for c in range(m):
            self.everything[c] = c
        self.selection.columns.dots(self.everything, m, batch.scores, count * width, self.exact)
        self.interrupt.spend(<double>count * width * m * self.selection.columns.entries(m - 1))
        for k in range(count):
            for v in range(k * width, (k + 1) * width):
                axpy(m, -total(n, batch.scores + v * n), &self.selection.columns.shift[0], self.exact + v * m)
                for c in range(m):
                    neg_grad[c * width + v - k * width] = self.exact[v * m + c]
            self.doubtful.penalty.set_lam(batch.lams[k])
            violation = self.doubtful.penalty.largest_violation(at_zero, neg_grad)
            self.outside[k] = worse(self.outside[k], violation / batch.divisors[k])
            if self.outside[k] > fmax(0.5 * self.tol, batch.kkt[k]):
                self.n_suspects, self.suspects = m * (k == 0), self.arrays.indices(self.suspects, m)
                memcpy(self.suspects, self.doubtful.columns, m * sizeof(Py_ssize_t))
                return k
        return count

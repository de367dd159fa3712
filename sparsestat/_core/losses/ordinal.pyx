"""The proportional odds model, logit P(y <= k) = threshold[k] - eta, with the thresholds minimised out.

A level's chance is a difference of two logistic functions, and so also their product times 1 - exp(-gap),
where the gap lies between its thresholds. The loss is therefore a logistic one for each threshold, over the
rows of the two levels beside it, plus a term for each gap. Its Hessian in the thresholds is tridiagonal.
"""
cimport cython
from libc.math cimport INFINITY, expm1, fabs, log

import numpy as np

from ..base.blas cimport copy, dot, total, zero
from ..base.simd cimport binomial_terms
from .base cimport Loss

# A Newton step this short is applied to the results to first order, which leaves an error of its square.
cdef double LAST_STEP = 3e-8
cdef int MOST_EVALUATIONS = 200


@cython.final
cdef class OrdinalLoss(Loss):
    """Minus the mean log-likelihood of levels y. Only the order of those that occur matters.

    A state holds each row's curvature against its upper and its lower threshold, and the factored Hessian.
    """

    cdef int count  # of the thresholds
    cdef const Py_ssize_t[::1] order, starts, level
    # By sorted row. The rows of one threshold are a run, whose values lie `offset(k)` further on.
    cdef double[::1] sorted_eta, sorted_weights, shifted, is_above, scores
    cdef double[::1] level_weight, thresholds, null_thresholds, trial, gradient, step, factored

    def __init__(self, const double[::1] y, const double[::1] weights):
        Loss.__init__(self, y, weights)
        level = np.unique(y, return_inverse=True)[1].astype(np.intp)
        sizes, shares = np.bincount(level), np.bincount(level, weights)
        self.level, self.order, self.count = level, np.argsort(level, kind="stable"), len(sizes) - 1
        self.starts, self.level_weight = np.append(0, np.cumsum(sizes)), shares
        self.sorted_weights = np.take(weights, self.order)
        self.sorted_eta, self.shifted = np.empty((2, self.n))
        self.is_above, self.scores = np.zeros((2, 2 * <Py_ssize_t>self.n))
        cdef int k
        for k in range(self.count):
            self.is_above[self.offset(k) + self.starts[k + 1]:self.offset(k) + self.starts[k + 2]] = 1
        # Each has a spare entry, since an empty array has no first address.
        above = np.append(np.cumsum(shares[::-1])[::-1][1:], 1)
        self.null_thresholds = np.log(np.cumsum(shares)) - np.log(above)
        self.thresholds = np.array(self.null_thresholds)
        self.trial, self.gradient, self.step = np.zeros((3, self.count + 1))
        self.factored = np.zeros(2 * (self.count + 1))
        self.coupled, self.extra_state = True, 2 * (<Py_ssize_t>self.n + self.count + 1)

    cdef inline Py_ssize_t offset(self, Py_ssize_t k) noexcept nogil:
        return k % 2 * <Py_ssize_t>self.n

    cdef inline double bend(self, Py_ssize_t k, Py_ssize_t at) noexcept nogil:
        """The second derivative of that sorted row's term for threshold k."""
        cdef double size = fabs(self.scores[self.offset(k) + at])
        return size * (1 - size / self.sorted_weights[at])

    cdef double at_thresholds(self, const double* thresholds) noexcept nogil:
        """The loss. It leaves the rows' scores, the gradient, the factored Hessian and Newton's step."""
        cdef double* diagonal = &self.factored[0]
        cdef double* beside = diagonal + self.count + 1
        cdef double value = 0, gap, slope, curvature
        cdef Py_ssize_t k, at, first, size
        for k in range(self.count):
            first, size = self.starts[k], self.starts[k + 2] - self.starts[k]
            for at in range(size):
                self.shifted[at] = self.sorted_eta[first + at] - thresholds[k]
            value += binomial_terms(size, &self.shifted[0], &self.is_above[self.offset(k) + first],
                                    &self.sorted_weights[first], &self.scores[self.offset(k) + first])
            self.gradient[k], curvature = total(size, &self.scores[self.offset(k) + first]), 1e-15
            for at in range(first, first + size):
                curvature += self.bend(k, at)
            diagonal[k], beside[k] = curvature, 0
        for k in range(1, self.count):
            gap = thresholds[k] - thresholds[k - 1]
            if not gap > 0:
                return INFINITY
            slope = self.level_weight[k] / expm1(gap)
            curvature = slope / -expm1(-gap)
            value -= self.level_weight[k] * log(-expm1(-gap))
            self.gradient[k], self.gradient[k - 1] = self.gradient[k] - slope, self.gradient[k - 1] + slope
            diagonal[k] += curvature
            diagonal[k - 1] += curvature
            beside[k] = -curvature
        for k in range(1, self.count):  # as L D L', with L's entries in `beside`
            diagonal[k] -= beside[k] * beside[k] / diagonal[k - 1]
            beside[k] /= diagonal[k - 1]
        for k in range(self.count):
            self.step[k] = -self.gradient[k]
        self.solve(diagonal, &self.step[0])
        return value

    cdef void solve(self, const double* factored, double* x) noexcept nogil:
        cdef const double* lower = factored + self.count + 1
        cdef int k
        for k in range(1, self.count):
            x[k] -= lower[k] * x[k - 1]
        for k in range(self.count - 1, -1, -1):
            x[k] = x[k] / factored[k] - (lower[k + 1] * x[k + 1] if k + 1 < self.count else 0)

    cdef double minimise(self, const double* eta) noexcept nogil:
        """By Newton's method, from the last thresholds. What remains of the way is left in `step`."""
        cdef double value, tried, longest = 0, reach = 4, start = dot(self.n, &self.weights[0], eta)
        cdef Py_ssize_t at, k
        for at in range(self.n):
            self.sorted_eta[at] = eta[self.order[at]]
        value = self.at_thresholds(&self.thresholds[0])
        if not value < 1e3:  # the last point was a wild one, or this one is
            for k in range(self.count):
                self.thresholds[k] = self.null_thresholds[k] + (start if fabs(start) < 1e9 else 0)
            value = self.at_thresholds(&self.thresholds[0])
        for _ in range(MOST_EVALUATIONS):
            longest = 0
            for k in range(self.count):
                longest = max(longest, fabs(self.step[k]))
            if not (longest > LAST_STEP and value < INFINITY and reach > LAST_STEP):
                break
            for k in range(self.count):
                self.trial[k] = self.thresholds[k] + min(reach / longest, 1) * self.step[k]
            tried = self.at_thresholds(&self.trial[0])
            if tried <= value * (1 + 1e-13):
                copy(self.count, &self.trial[0], &self.thresholds[0])
                value, reach = tried, 2 * reach
            else:
                value, reach = self.at_thresholds(&self.thresholds[0]), min(reach, longest) / 4
        if not longest <= LAST_STEP:
            zero(self.count, &self.step[0])
        return value + dot(self.count, &self.gradient[0], &self.step[0]) / 2

    cdef double evaluate(self, const double* eta, double* score) noexcept nogil:
        cdef double value = self.minimise(eta)
        cdef Py_ssize_t k, at
        zero(self.n, score)
        for k in range(self.count):
            for at in range(self.starts[k], self.starts[k + 2]):
                score[self.order[at]] += self.scores[self.offset(k) + at] + self.bend(k, at) * self.step[k]
        return value

    cdef void curvature(self, const double* eta, double damping, double* out) noexcept nogil:
        cdef double* upper = out + self.n + 1
        cdef double* lower = upper + self.n
        cdef Py_ssize_t k, at, i
        self.minimise(eta)
        zero(2 * <Py_ssize_t>self.n, upper)
        for k in range(self.count):
            for at in range(self.starts[k], self.starts[k + 1]):
                upper[self.order[at]] = self.bend(k, at)
            for at in range(self.starts[k + 1], self.starts[k + 2]):
                lower[self.order[at]] = self.bend(k, at)
        for i in range(self.n):
            out[i] = upper[i] + lower[i] + damping * self.weights[i] / 4
        copy(self.factored.shape[0], &self.factored[0], lower + self.n)

    cdef void follow(self, const double* state, const double* v) noexcept nogil:
        """Leave in `trial` how the thresholds move when eta moves by v. Its last entry stays zero."""
        cdef const double* upper = state + self.n + 1
        cdef const double* lower = upper + self.n
        cdef double pull
        cdef Py_ssize_t k, at
        for k in range(self.count):
            pull = 0
            for at in range(self.starts[k], self.starts[k + 1]):
                pull += upper[self.order[at]] * v[self.order[at]]
            for at in range(self.starts[k + 1], self.starts[k + 2]):
                pull += lower[self.order[at]] * v[self.order[at]]
            self.trial[k] = pull
        self.solve(lower + self.n, &self.trial[0])

    cdef void hessian_product(self, const double* state, double* v) noexcept nogil:
        cdef const double* upper = state + self.n + 1
        cdef const double* lower = upper + self.n
        cdef Py_ssize_t i, k
        self.follow(state, v)
        for i in range(self.n):
            k = self.level[i]
            v[i] = state[i] * v[i] - upper[i] * self.trial[k] - lower[i] * self.trial[k - (k > 0)]

    cdef void row_influence(self, const double* state, const double* score, double* v) noexcept nogil:
        cdef Py_ssize_t k, at
        cdef double slope
        self.follow(state, v)
        Loss.row_influence(self, state, score, v)
        for k in range(self.count):
            for at in range(self.starts[k], self.starts[k + 2]):
                v[self.order[at]] -= self.scores[self.offset(k) + at] * self.trial[k]
        for k in range(1, self.count):
            slope = (self.trial[k] - self.trial[k - 1]) / expm1(self.thresholds[k] - self.thresholds[k - 1])
            for at in range(self.starts[k], self.starts[k + 1]):
                v[self.order[at]] += self.sorted_weights[at] * slope

    def best_thresholds(self, const double[::1] eta):
        """Between the levels that occur."""
        if eta.shape[0] != self.n:
            raise ValueError("array shapes do not agree")
        cdef double value
        with nogil:
            value = self.minimise(&eta[0])
        # Near separation Newton's method can stall on a plateau. The levels' means then start it better.
        means = np.bincount(self.level, eta) / np.diff(self.starts)
        cdef double[::1] midway = np.append(means[:self.count] + np.diff(means) / 2, 0)
        found = np.add(self.thresholds, self.step)
        if not self.at_thresholds(&midway[0]) < value:
            return found[:self.count]
        self.thresholds[:] = midway
        with nogil:
            self.minimise(&eta[0])
        return np.add(self.thresholds, self.step)[:self.count]

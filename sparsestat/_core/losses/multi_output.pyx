"""Losses with several linear predictors for each row."""
cimport cython
from libc.math cimport log1p, sqrt

import numpy as np

from ..base.blas cimport copy, axpy, dot, zero
from ..base.simd cimport exponentials, softmax_product
from .base cimport Loss


@cython.final
cdef class MultinomialLoss(Loss):
    """Half the mean deviance of classes y, numbered from 0, whose probabilities are the softmax of eta."""

    cdef double[::1] scale
    # By row: the largest eta, its class, and the other classes' odds.
    cdef double[::1] highest, likeliest, others

    def __init__(self, const double[::1] y, const double[::1] weights, int classes):
        Loss.__init__(self, y, weights)
        if not 0 <= np.min(y) <= np.max(y) < classes:
            raise ValueError("a class is out of range")
        self.width, self.coupled, self.extra_state = classes, True, (classes + 1) * <Py_ssize_t>self.n
        self.scale, self.highest, self.likeliest, self.others = np.empty((4, self.n))
        self.contrasts = True

    cdef void odds(self, const double* eta, double* out) noexcept nogil:
        """Write the odds against each row's likeliest class, and set `highest`, `likeliest` and `others`."""
        cdef Py_ssize_t n = self.n, i, k
        cdef double* highest = &self.highest[0]
        cdef double* likeliest = &self.likeliest[0]
        cdef double* others = &self.others[0]
        copy(n, eta, highest)
        zero(n, likeliest)
        zero(n, others)
        for k in range(1, self.width):
            for i in range(n):
                likeliest[i] = k if eta[k * n + i] > highest[i] else likeliest[i]
                highest[i] = max(eta[k * n + i], highest[i])
        for k in range(self.width):
            for i in range(n):
                out[k * n + i] = eta[k * n + i] - highest[i]
        exponentials(n * self.width, out)
        for k in range(self.width):
            for i in range(n):
                others[i] += out[k * n + i] * (likeliest[i] != k)

    cdef double evaluate(self, const double* eta, double* score) noexcept nogil:
        cdef Py_ssize_t n = self.n, i, k, seen
        cdef double* scale = &self.scale[0]
        cdef double value = 0
        self.odds(eta, score)
        for i in range(n):
            scale[i] = self.weights[i] / (1 + self.others[i])
        for k in range(self.width):
            for i in range(n):
                score[k * n + i] *= -scale[i]
        for i in range(n):
            seen = <Py_ssize_t>self.y[i]
            value += self.weights[i] * (log1p(self.others[i]) + (self.highest[i] - eta[seen * n + i]))
            # Where the class seen is all but certain, one less its probability would cancel.
            if seen == self.likeliest[i]:
                score[seen * n + i] = self.others[i] * scale[i]
            else:
                score[seen * n + i] += self.weights[i]
        return value

    cdef void curvature(self, const double* eta, double damping, double* out) noexcept nogil:
        # The classes share one diagonal, so that a gradient step keeps summing to zero over them.
        cdef Py_ssize_t n = self.n, i, k
        cdef double* damping_term = out + n + self.width
        cdef double* probability = damping_term + n
        cdef double* scale = &self.scale[0]
        self.odds(eta, probability)
        for i in range(n):
            scale[i], out[i] = 1 / (1 + self.others[i]), 0
        for k in range(self.width):
            for i in range(n):
                probability[k * n + i] *= scale[i]
                out[i] += probability[k * n + i] * (1 - probability[k * n + i])
        for i in range(n):
            damping_term[i] = self.weights[i] * damping / (4 * self.width)
            out[i] = self.weights[i] * out[i] / (self.width - 1) + damping_term[i]

    cdef void output_curvature(self, const double* state, int k, double* out) noexcept nogil:
        cdef const double* damping_term = state + self.n + self.width
        cdef const double* probability = damping_term + (k + 1) * <Py_ssize_t>self.n
        cdef int i
        for i in range(self.n):
            out[i] = self.weights[i] * probability[i] * (1 - probability[i]) + damping_term[i]

    cdef void hessian_product(self, const double* state, double* v) noexcept nogil:
        cdef const double* damping_term = state + self.n + self.width
        softmax_product(self.n, self.width, damping_term + self.n, &self.weights[0], damping_term, v)


@cython.final
cdef class MultiResponseLoss(Loss):
    """The sum over the rows of y of half the mean squared residual, or with `floors` of its root s.

    Below its floor, s is the parabola that meets it smoothly there.
    """

    cdef const double[:, ::1] responses
    cdef const double[::1] floors

    def __init__(self, const double[:, ::1] y, const double[::1] weights, floors):
        Loss.__init__(self, y[0], weights)
        self.responses, self.width, self.coupled, self.quadratic = y, y.shape[0], True, floors is None
        self.floors = np.zeros(self.width) if floors is None else floors
        if self.floors.shape[0] != self.width:
            raise ValueError("array shapes do not agree")
        self.extra_state = self.width * (self.n + <Py_ssize_t>1)
        self.vanishing, self.widening = np.sum(self.floors), 1

    cdef inline double mean_square(self, Py_ssize_t k, const double* eta, double* out) noexcept nogil:
        """Of response k's residuals, which go to `out` with their weights."""
        cdef double squares = 0, residual
        cdef int i
        for i in range(self.n):
            residual = self.responses[k, i] - eta[k * self.n + i]
            out[i] = self.weights[i] * residual
            squares += out[i] * residual
        return squares

    cdef double evaluate(self, const double* eta, double* score) noexcept nogil:
        cdef double value = 0, squares, divisor
        cdef Py_ssize_t k, i
        self.is_smoothed = False
        for k in range(self.width):
            squares = self.mean_square(k, eta, score + k * self.n)
            if self.quadratic:
                value += squares / 2
                continue
            divisor = max(sqrt(squares), self.widening * self.floors[k])
            self.is_smoothed |= divisor > sqrt(squares)
            value += (squares / divisor + divisor) / 2
            for i in range(k * self.n, (k + 1) * self.n):
                score[i] /= divisor
        return value

    cdef void curvature(self, const double* eta, double damping, double* out) noexcept nogil:
        # A root has no curvature along its own residual, but for the damping.
        cdef double* scale = out + self.n
        cdef double* flatness = scale + self.width
        cdef double root
        cdef Py_ssize_t k, i
        for i in range(self.n):
            out[i] = self.weights[i]
        for k in range(self.width):
            scale[k], flatness[k] = 1, 0
            if not self.quadratic:
                root = sqrt(self.mean_square(k, eta, flatness + self.width + k * self.n))
                scale[k] = 1 / max(root, self.widening * self.floors[k])
                flatness[k] = scale[k] ** 3 / (1 + damping) if root > self.widening * self.floors[k] else 0

    cdef void hessian_product(self, const double* state, double* v) noexcept nogil:
        cdef const double* scale = state + self.n
        cdef const double* flatness = scale + self.width
        cdef const double* residual
        cdef double* part
        cdef double along
        cdef Py_ssize_t k, i
        for k in range(self.width):
            part, residual = v + k * self.n, flatness + self.width + k * self.n
            along = flatness[k] * dot(self.n, residual, part) if flatness[k] > 0 else 0
            for i in range(self.n):
                part[i] *= scale[k] * state[i]
            if along != 0:
                axpy(self.n, -along, residual, part)

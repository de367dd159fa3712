"""Least squares, and the likelihoods with one linear predictor for each row."""
from libc.math cimport exp, expm1, fabs, log, log1p

import numpy as np

from ..base.blas cimport copy
from .base cimport Loss


cdef class GaussianLoss(Loss):
    """Half the mean squared residual."""

    def __cinit__(self):
        self.quadratic = True

    cdef double evaluate(self, const double* eta, double* score) noexcept nogil:
        cdef double total = 0, residual
        cdef int i
        for i in range(self.n):
            residual = self.y[i] - eta[i]
            score[i] = self.weights[i] * residual
            total += score[i] * residual
        return total / 2

    cdef void curvature(self, const double* eta, double damping, double* out) noexcept nogil:
        copy(self.n, &self.weights[0], out)


cdef class BinomialLoss(Loss):
    """Half the mean deviance of proportions y with log odds eta."""

    cdef double entropy

    def __init__(self, const double[::1] y, const double[::1] weights):
        Loss.__init__(self, y, weights)
        cdef int i
        for i in range(self.n):
            if 0 < y[i] < 1:
                self.entropy -= weights[i] * (y[i] * log(y[i]) + (1 - y[i]) * log1p(-y[i]))

    cdef double evaluate(self, const double* eta, double* score) noexcept nogil:
        # Everything is in terms of the less likely outcome, so that nothing cancels in the tails.
        cdef double total = 0, odds, share
        cdef int i
        for i in range(self.n):
            odds = exp(-fabs(eta[i]))
            share = 1 - self.y[i] if eta[i] > 0 else self.y[i]
            total += self.weights[i] * (log1p(odds) + share * fabs(eta[i]))
            score[i] = self.weights[i] * (odds / (1 + odds) - share) * (1 if eta[i] > 0 else -1)
        return total - self.entropy

    cdef void curvature(self, const double* eta, double damping, double* out) noexcept nogil:
        cdef double odds
        cdef int i
        for i in range(self.n):
            odds = exp(-fabs(eta[i]))
            out[i] = self.weights[i] * (odds / ((1 + odds) * (1 + odds)) + damping / (4 + 2 * fabs(eta[i])))


cdef class PoissonLoss(Loss):
    """Half the mean deviance of counts y with log mean eta."""

    cdef double[::1] log_y
    cdef double mean

    def __init__(self, const double[::1] y, const double[::1] weights):
        Loss.__init__(self, y, weights)
        self.log_y = np.log(np.where(np.asarray(y) > 0, y, 1))
        self.mean = np.dot(y, weights)

    cdef double evaluate(self, const double* eta, double* score) noexcept nogil:
        cdef double total = 0, gap, excess
        cdef int i
        for i in range(self.n):
            gap = eta[i] - self.log_y[i]
            excess = self.y[i] * expm1(gap) if self.y[i] > 0 else exp(eta[i])
            total += self.weights[i] * (excess - self.y[i] * gap)
            score[i] = -self.weights[i] * excess
        return total

    cdef void curvature(self, const double* eta, double damping, double* out) noexcept nogil:
        cdef int i
        for i in range(self.n):
            out[i] = self.weights[i] * (exp(eta[i]) + damping * (self.y[i] + self.mean))

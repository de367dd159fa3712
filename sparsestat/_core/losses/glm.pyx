"""Least squares, and the likelihoods with one linear predictor for each row."""
from libc.math cimport exp, expm1, fabs, log, log1p

import numpy as np

from ..base.blas cimport copy
from ..base.simd cimport binomial_curvature, binomial_terms, exponentials, poisson_terms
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
        cdef double value = binomial_terms(self.n, eta, &self.y[0], &self.weights[0], score) - self.entropy
        # The entropy's rounding would hide a line search's descent in a loss so much smaller than it.
        return self.sum_by_rows(eta) if value < 1e-3 * self.entropy else value

    cdef double sum_by_rows(self, const double* eta) noexcept nogil:
        """With d the error in the log odds, a row adds log(1 + y (e^d - 1)) - y d."""
        cdef double total = 0, y, d
        cdef int i
        for i in range(self.n):
            # The loss is symmetric in the two outcomes, so take the one for which d is negative.
            y = self.y[i]
            d = eta[i] - log(y) + log1p(-y)
            if d > 0:
                y, d = 1 - y, -d
            if y < 1:
                total += self.weights[i] * (log1p(y * expm1(d)) - y * d)
            else:  # a 0 or a 1, whose log odds are infinite
                d = eta[i] if self.y[i] < 0.5 else -eta[i]
                total += self.weights[i] * (max(d, 0) + log1p(exp(-fabs(d))))
        return total

    cdef void curvature(self, const double* eta, double damping, double* out) noexcept nogil:
        binomial_curvature(self.n, eta, &self.weights[0], damping, out)


cdef class PoissonLoss(Loss):
    """Half the mean deviance of counts y with log mean eta."""

    cdef double[::1] log_y
    cdef double mean

    def __init__(self, const double[::1] y, const double[::1] weights):
        Loss.__init__(self, y, weights)
        self.log_y = np.log(np.where(np.asarray(y) > 0, y, 1))
        self.mean = np.dot(y, weights)

    cdef double evaluate(self, const double* eta, double* score) noexcept nogil:
        return poisson_terms(self.n, eta, &self.y[0], &self.log_y[0], &self.weights[0], score)

    cdef void curvature(self, const double* eta, double damping, double* out) noexcept nogil:
        cdef int i
        copy(self.n, eta, out)
        exponentials(self.n, out)
        for i in range(self.n):
            out[i] = self.weights[i] * (out[i] + damping * (self.y[i] + self.mean))

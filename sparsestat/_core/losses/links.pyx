"""The likelihoods whose link is not the canonical one. Each is half the mean deviance."""
cimport cython

import numpy as np
from scipy import special

from ..base.blas cimport axpy
from ..base.simd cimport (MILLS_TERMS, cloglog_terms, gamma_terms, negative_binomial_terms, probit_terms,
                          tweedie_terms)
from .base cimport Loss


def _mills_polynomial():
    """What `probit_terms` needs, by interpolation at Chebyshev's points."""
    def scaled_tail(t):
        a = 5 * (1 + t) / (1 - t)
        return (1 + a) * special.erfcx(a / np.sqrt(2)) / 2

    series = np.polynomial.chebyshev.chebinterpolate(scaled_tail, MILLS_TERMS - 1)
    return np.polynomial.chebyshev.cheb2poly(series)


cdef const double[::1] MILLS = _mills_polynomial()


cdef class _TwoDerivatives(Loss):
    """One kernel gives the loss and both its derivatives. `typical` is the curvature that damping adds."""

    cdef double[::1] spare, log_y
    cdef double typical, entropy

    def __init__(self, const double[::1] y, const double[::1] weights):
        Loss.__init__(self, y, weights)
        self.spare, self.typical = np.empty(self.n), 1

    cdef int take_logs(self) except -1:
        self.log_y = np.log(np.where(np.asarray(self.y) > 0, self.y, 1))
        return 0

    cdef int take_entropy(self) except -1:
        y = np.asarray(self.y)
        is_mixed = (y > 0) & (y < 1)
        mixed, weights = y[is_mixed], np.asarray(self.weights)[is_mixed]
        self.entropy = weights @ (special.entr(mixed) + special.entr(1 - mixed))
        return 0

    cdef double terms(self, const double* eta, double* score, double* second) noexcept nogil:
        """The loss."""

    cdef double evaluate(self, const double* eta, double* score) noexcept nogil:
        return self.terms(eta, score, &self.spare[0])

    cdef void curvature(self, const double* eta, double damping, double* out) noexcept nogil:
        self.terms(eta, &self.spare[0], out)
        axpy(self.n, damping * self.typical, &self.weights[0], out)


@cython.final
cdef class GammaLoss(_TwoDerivatives):
    """Of a positive y with log mean eta."""

    def __init__(self, const double[::1] y, const double[::1] weights):
        _TwoDerivatives.__init__(self, y, weights)
        self.take_logs()

    cdef double terms(self, const double* eta, double* score, double* second) noexcept nogil:
        return gamma_terms(self.n, eta, &self.log_y[0], &self.weights[0], score, second)


@cython.final
cdef class TweedieLoss(_TwoDerivatives):
    """Of a y with log mean eta, whose variance is proportional to that `power` of the mean."""

    cdef double[::1] size
    cdef double exponent

    def __init__(self, const double[::1] y, const double[::1] weights, double power):
        _TwoDerivatives.__init__(self, y, weights)
        self.take_logs()
        self.exponent, self.typical = 2 - power, abs(np.dot(y, weights)) ** (2 - power) or 1
        self.size = np.exp(self.exponent * np.asarray(self.log_y)) * weights

    cdef double terms(self, const double* eta, double* score, double* second) noexcept nogil:
        return tweedie_terms(self.n, eta, &self.y[0], &self.log_y[0], &self.size[0], self.exponent, score,
                             second)


@cython.final
cdef class NegativeBinomialLoss(_TwoDerivatives):
    """Of counts y with log mean eta and variance mean + mean^2 / theta."""

    cdef double theta

    def __init__(self, const double[::1] y, const double[::1] weights, double theta):
        _TwoDerivatives.__init__(self, y, weights)
        self.take_logs()
        cdef double mean = np.dot(y, weights)
        self.theta, self.typical = theta, mean * theta / (mean + theta) or 1

    cdef double terms(self, const double* eta, double* score, double* second) noexcept nogil:
        return negative_binomial_terms(self.n, eta, &self.y[0], &self.log_y[0], &self.weights[0], self.theta,
                                       score, second)


@cython.final
cdef class ProbitLoss(_TwoDerivatives):
    """Of proportions y whose chance is the normal distribution function of eta."""

    def __init__(self, const double[::1] y, const double[::1] weights):
        _TwoDerivatives.__init__(self, y, weights)
        self.take_entropy()

    cdef double terms(self, const double* eta, double* score, double* second) noexcept nogil:
        cdef double total = probit_terms(self.n, eta, &self.y[0], &self.weights[0], &MILLS[0], score, second)
        return total - self.entropy


@cython.final
cdef class CloglogLoss(_TwoDerivatives):
    """Of proportions y whose chance is 1 - exp(-exp(eta))."""

    def __init__(self, const double[::1] y, const double[::1] weights):
        _TwoDerivatives.__init__(self, y, weights)
        self.take_entropy()
        self.typical = 0.25

    cdef double terms(self, const double* eta, double* score, double* second) noexcept nogil:
        return cloglog_terms(self.n, eta, &self.y[0], &self.weights[0], score, second) - self.entropy

"""Losses of the residuals that grow more slowly than their squares."""
from libc.math cimport M_LN2, M_SQRT2, copysign, exp, fabs, hypot, log1p, pow, sinh, tanh

from ..base.blas cimport zero
from .base cimport Loss

# The five losses of Pan, Sun and Zhou (2021), section 4.
SHAPES = ("huber", "pseudo_huber", "log_cosh", "cubic_huber", "quartic_huber")

cdef enum:
    HUBER, PSEUDO_HUBER, LOG_COSH, CUBIC_HUBER, QUARTIC_HUBER


cdef struct Derivatives:
    double value, first, second


cdef inline Derivatives shape_at(int shape, double t) noexcept nogil:
    """The function l and its derivatives, at t >= 0."""
    cdef double x
    if shape == HUBER:
        return Derivatives(t * t / 2, t, 1) if t <= 1 else Derivatives(t - 0.5, 1, 0)
    if shape == PSEUDO_HUBER:
        x = hypot(1, t)
        return Derivatives(t * (t / (1 + x)), t / x, 1 / (x * x * x))
    if shape == LOG_COSH:
        x = tanh(t)
        if t < 1:
            return Derivatives(log1p(2 * sinh(t / 2) ** 2), x, 1 - x * x)
        return Derivatives(t - M_LN2 + log1p(exp(-2 * t)), x, 1 - x * x)
    if shape == CUBIC_HUBER:
        if t <= 1:
            return Derivatives(t * t * (3 - t) / 6, t - t * t / 2, 1 - t)
        return Derivatives(t / 2 - 1.0 / 6, 0.5, 0)
    if t <= M_SQRT2:
        return Derivatives(t * t * (12 - t * t) / 24, t - t * t * t / 6, max(1 - t * t / 2, 0))
    return Derivatives(2 * M_SQRT2 / 3 * t - 0.5, 2 * M_SQRT2 / 3, 0)


cdef class HuberTypeLoss(Loss):
    """The mean of tau^2 l(r / tau), for an l that is quadratic near zero and linear far from it."""

    cdef int shape
    cdef double tau

    def __init__(self, const double[::1] y, const double[::1] weights, str shape, double tau):
        Loss.__init__(self, y, weights)
        self.shape, self.tau = SHAPES.index(shape), tau

    cdef double evaluate(self, const double* eta, double* score) noexcept nogil:
        cdef double total = 0, residual, per_tau = 1 / self.tau
        cdef Derivatives at
        cdef int i
        for i in range(self.n):
            residual = self.y[i] - eta[i]
            at = shape_at(self.shape, fabs(residual) * per_tau)
            total += self.weights[i] * at.value
            score[i] = self.weights[i] * copysign(self.tau * at.first, residual)
        return self.tau * (self.tau * total)

    cdef void curvature(self, const double* eta, double damping, double* out) noexcept nogil:
        # l'(t) / t is the weight of reweighted least squares, whose model lies above the loss.
        cdef double t
        cdef Derivatives at
        cdef int i
        for i in range(self.n):
            t = fabs(self.y[i] - eta[i]) / self.tau
            at = shape_at(self.shape, t)
            out[i] = self.weights[i] * (at.second + damping * (at.first / t if t > 0 else 1))


cdef class CheckLoss(Loss):
    """The mean of above r for r > 0, and of -below r for r < 0. Its minimum is a linear programme."""

    cdef double below, above

    def __init__(self, const double[::1] y, const double[::1] weights, double below, double above):
        Loss.__init__(self, y, weights)
        self.below, self.above = below, above

    cdef double evaluate(self, const double* eta, double* score) noexcept nogil:
        cdef double total = 0
        cdef int i
        for i in range(self.n):
            score[i] = self.weights[i] * (self.above if self.y[i] > eta[i] else -self.below)
            total += score[i] * (self.y[i] - eta[i])
        return total

    cdef void curvature(self, const double* eta, double damping, double* out) noexcept nogil:
        zero(self.n, out)


cdef class NormLoss(Loss):
    """s = (the mean of |r|^q)^(1/q), for 1 < q < 2.

    The slope of |r|^q is so steep at zero that it would magnify the rounding of r, so below `knee` it is a
    parabola. Below `vanishing`, s gives way to a multiple of s^q. The curvature leaves out a negative
    rank-one term.
    """

    cdef double q, unit, knee

    def __init__(self, const double[::1] y, const double[::1] weights, double q, double unit,
                 double vanishing):
        Loss.__init__(self, y, weights)
        self.q, self.unit, self.vanishing = q, unit, vanishing
        cdef double steepest = 10 ** min(max(20 * q - 16.5, 6.0), 10.0)  # the curvature at the knee
        self.knee = max(pow(steepest, -1 / (2 - q)), 1e-100)

    cdef double powers(self, const double* eta, double* out) noexcept nogil:
        """Write the weights of reweighted least squares, and return s, both in the residuals' `unit`."""
        cdef double total = 0, t
        cdef int i
        for i in range(self.n):
            t = fabs(self.y[i] - eta[i]) / self.unit
            out[i] = self.weights[i] * pow(max(t, self.knee), self.q - 2)
            total += out[i] * (t * t + (1 - self.q / 2) * max(self.knee * self.knee - t * t, 0))
        return pow(total, 1 / self.q)

    cdef double evaluate(self, const double* eta, double* score) noexcept nogil:
        cdef double s = self.powers(eta, score), floor = self.vanishing / self.unit
        cdef double divisor = pow(max(s, floor), self.q - 1) * self.unit
        cdef int i
        for i in range(self.n):
            score[i] *= (self.y[i] - eta[i]) / divisor
        return self.unit * (s if s >= floor else floor * (1 + (pow(s / floor, self.q) - 1) / self.q))

    cdef void curvature(self, const double* eta, double damping, double* out) noexcept nogil:
        cdef double s = self.powers(eta, out), curvature_ratio
        cdef double divisor = pow(max(s, self.vanishing / self.unit), self.q - 1) * self.unit
        cdef int i
        for i in range(self.n):
            curvature_ratio = self.q - 1 if fabs(self.y[i] - eta[i]) >= self.knee * self.unit else 1
            out[i] *= (curvature_ratio + damping) / divisor

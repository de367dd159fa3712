"""Losses as functions of the linear predictor. They never see the design."""
from libc.math cimport M_LN2, M_SQRT2, copysign, exp, expm1, fabs, hypot, log, log1p, pow, sinh, tanh

import numpy as np

from .blas cimport copy, zero


cdef class Loss:
    """The interface. `weights` are positive and sum to one."""

    def __init__(self, const double[::1] y, const double[::1] weights):
        if y.shape[0] != weights.shape[0]:
            raise ValueError("array shapes do not agree")
        self.y, self.weights, self.n, self.width = y, weights, y.shape[0], 1

    cdef double evaluate(self, const double* eta, double* score) noexcept nogil:
        """Return the loss, and write minus its gradient in eta to `score`."""

    cdef void curvature(self, const double* eta, double damping, double* out) noexcept nogil:
        """Write the Hessian's diagonal, plus `damping` times a positive curvature of the same order.

        A coupled loss writes n numbers and then `width` multipliers, whose products need only be near
        the diagonal (above it if the width is 1). After them come `extra_state` numbers for `bend`.
        """

    cdef void bend(self, const double* state, double* v) noexcept nogil:
        """Multiply v by the Hessian that `curvature` left in `state`."""
        cdef int i
        for i in range(self.n):
            v[i] *= state[i]

    def at(self, const double[::1] eta):
        """The loss, minus its gradient and its Hessian's diagonal at one linear predictor."""
        if eta.shape[0] != <Py_ssize_t>self.n * self.width:
            raise ValueError("array shapes do not agree")
        cdef double[::1] score = np.empty(eta.shape[0])
        cdef double[::1] state = np.empty(self.n + self.width + self.extra_state)
        self.curvature(&eta[0], 0, &state[0])
        return self.evaluate(&eta[0], &score[0]), np.asarray(score), np.asarray(state[:self.n])

    def values(self, const double[:, ::1] etas):
        """The loss at each row of linear predictors."""
        if etas.shape[1] != <Py_ssize_t>self.n * self.width:
            raise ValueError("array shapes do not agree")
        cdef double[::1] score = np.empty(etas.shape[1]), out = np.empty(etas.shape[0])
        cdef Py_ssize_t k
        with nogil:
            for k in range(etas.shape[0]):
                out[k] = self.evaluate(&etas[k, 0], &score[0])
        return np.asarray(out)


cdef class Gaussian(Loss):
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


cdef class Binomial(Loss):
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


cdef class Poisson(Loss):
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


cdef class Robust(Loss):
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


cdef class Check(Loss):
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


cdef class Norm(Loss):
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
        cdef double s = self.powers(eta, out), bend
        cdef double divisor = pow(max(s, self.vanishing / self.unit), self.q - 1) * self.unit
        cdef int i
        for i in range(self.n):
            bend = self.q - 1 if fabs(self.y[i] - eta[i]) >= self.knee * self.unit else 1
            out[i] *= (bend + damping) / divisor

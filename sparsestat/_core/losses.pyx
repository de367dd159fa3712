"""Losses as functions of the linear predictor. They never see the design, and hold no state."""
import numpy as np

from .blas cimport copy


cdef class Loss:
    """The interface. `weights` are positive and sum to one."""

    def __init__(self, const double[::1] y, const double[::1] weights):
        if y.shape[0] != weights.shape[0]:
            raise ValueError("array shapes do not agree")
        self.y, self.weights, self.n = y, weights, y.shape[0]

    cdef double evaluate(self, const double* eta, double* score) noexcept nogil:
        """Return the loss, and write minus its gradient in eta to `score`."""

    cdef void curvature(self, const double* eta, double* out) noexcept nogil:
        """Write the diagonal Hessian of a convex quadratic model of the loss at eta."""

    def at(self, const double[::1] eta):
        """The loss, minus its gradient and its model's curvature at one linear predictor."""
        if eta.shape[0] != self.n:
            raise ValueError("array shapes do not agree")
        derivatives = np.empty((2, self.n))
        cdef double[:, ::1] out = derivatives
        self.curvature(&eta[0], &out[1, 0])
        return self.evaluate(&eta[0], &out[0, 0]), derivatives[0], derivatives[1]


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

    cdef void curvature(self, const double* eta, double* out) noexcept nogil:
        copy(self.n, &self.weights[0], out)

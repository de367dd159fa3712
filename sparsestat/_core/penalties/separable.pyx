"""Penalties that are piecewise quadratic in |b|, and the certificate that they define."""
import numpy as np

from libc.math cimport copysign, fabs


cdef class PiecewisePenalty:
    """The sum over j of P(|b_j|; alpha factor_j lam) + (1 - alpha) ridge_factor_j lam b_j^2 / 2.

    `pieces` describes P at lam = 1 by one (start, slope0, slope1) per piece: from `start` on, the slope at
    t is slope0 + slope1 t. The last piece does not bend. Outside any `bounds` the penalty is infinite.
    """

    def __init__(self, pieces, double alpha, const double[::1] factor, bounds=None, ridge_factor=None):
        if not 1 <= len(pieces) <= 3:
            raise ValueError("a penalty has one to three pieces")
        self.pieces = len(pieces)
        for i, (start, slope0, slope1) in enumerate(pieces):
            self.knot[i], self.slope0[i], self.slope1[i] = start, slope0, slope1
        self.alpha = alpha
        self.factor, self.size = factor, factor.shape[0]
        self.ridge_factor = factor if ridge_factor is None else ridge_factor
        if self.ridge_factor.shape[0] != self.size:
            raise ValueError("array shapes do not agree")
        self.bounded = bounds is not None
        self.bounds = np.ascontiguousarray(bounds) if self.bounded else np.empty((2, 0))
        if self.bounded and np.shape(bounds) != (2, self.size):
            raise ValueError("array shapes do not agree")
        self.convex = self.pieces == 1 or alpha == 0

    cdef PiecewisePenalty as_lasso(self):
        """With one piece. It shares the arrays of factors and bounds."""
        cdef PiecewisePenalty lasso = PiecewisePenalty([(0, 1, 0)], self.alpha, self.factor)
        lasso.ridge_factor, lasso.bounds, lasso.bounded = self.ridge_factor, self.bounds, self.bounded
        return lasso

    cdef void set_lam(self, double lam) noexcept nogil:
        self.lam = lam

    cdef double value(self, int j, double b) noexcept nogil:
        cdef double scale = threshold(self, j), total = ridge(self, j) * b * b / 2, start, end
        cdef int piece
        for piece in range(piece_at(self, j, b) + 1):
            start, end = scale * self.knot[piece], min(fabs(b), piece_end(self, j, piece))
            total += (end - start) * (scale * self.slope0[piece] + self.slope1[piece] * (start + end) / 2)
        return total

    cdef double change(self, int j, double old, double new) noexcept nogil:
        """value(new) - value(old), without cancellation if both are on one piece."""
        if old * new > 0 and piece_at(self, j, old) == piece_at(self, j, new):
            return slope(self, j, (old + new) / 2) * (new - old)
        return self.value(j, new) - self.value(j, old)

    cdef double total(self, const double* beta) noexcept nogil:
        cdef double total = 0
        cdef int j
        for j in range(self.size):
            if beta[j] != 0:
                total += self.value(j, beta[j])
        return total

    cdef double largest_violation(self, const double* beta, const double* neg_grad) noexcept nogil:
        """Of stationarity."""
        cdef double worst = 0
        cdef int j
        for j in range(self.size):
            worst = worse(worst, violation(self, j, beta[j], neg_grad[j]))
        return worst

    cdef void become_multiple(self, PiecewisePenalty other, double multiple) noexcept nogil:
        """Equal `multiple` times a penalty with the same alpha, factors and bounds."""
        cdef int i
        self.pieces, self.convex, self.lam = other.pieces, other.convex, multiple * other.lam
        for i in range(self.pieces):
            self.knot[i], self.slope0[i] = other.knot[i] / multiple, other.slope0[i]
            self.slope1[i] = other.slope1[i] * multiple

    cdef double coordinate_minimum(self, int j, double b, double neg_grad, double curvature) noexcept nogil:
        """Walk downhill from b on curvature (x - b)^2 / 2 - neg_grad (x - b) + penalty(x) to a minimum.

        It is the only minimum unless the penalty bends more than the loss, or has a concave kink.
        The caller sees to the bounds.
        """
        cdef double target = neg_grad + curvature * b, sign = copysign(1, b), t = fabs(b)
        cdef double push, second_derivative, end
        cdef int piece = piece_at(self, j, b)
        if not curvature > 0:
            return b
        if t > 0 and sign * (neg_grad - slope(self, j, b)) < 0:
            while True:  # towards zero
                push = sign * target - threshold(self, j) * self.slope0[piece]
                second_derivative = curvature + piece_curvature(self, j, piece)
                if second_derivative > 0 and push > second_derivative * threshold(self, j) * self.knot[piece]:
                    return sign * push / second_derivative
                if piece == 0:
                    break
                piece -= 1
            t = 0
        if t == 0:
            if fabs(target) <= threshold(self, j) * self.slope0[0]:
                return 0
            sign = copysign(1, target)
        while True:  # away from zero
            push = sign * target - threshold(self, j) * self.slope0[piece]
            second_derivative = curvature + piece_curvature(self, j, piece)
            end = piece_end(self, j, piece)
            if piece + 1 == self.pieces or (second_derivative > 0 and push <= second_derivative * end):
                return sign * push / second_derivative
            piece += 1

    def values(self, const double[:, ::1] coefs, const double[::1] lams):
        """The penalty of each row of `coefs` at its lambda."""
        if coefs.shape[0] != lams.shape[0] or coefs.shape[1] != self.size:
            raise ValueError("array shapes do not agree")
        totals = np.empty(lams.shape[0])
        cdef double[::1] out = totals
        cdef Py_ssize_t k
        with nogil:
            for k in range(lams.shape[0]):
                self.set_lam(lams[k])
                out[k] = self.total(&coefs[k, 0])
        return totals

    def slopes(self, const double[::1] sizes, double lam):
        """The sparse penalty's slope at each |b|."""
        if sizes.shape[0] != self.size:
            raise ValueError("array shapes do not agree")
        cdef double[::1] out = np.empty(self.size)
        cdef int j
        self.set_lam(lam)
        for j in range(self.size):
            out[j] = max(threshold(self, j) - concave_slope(self, j, sizes[j]), 0)
        return np.asarray(out)

"""Minimises the quadratic model plus the penalty without a matrix, for supports too large to factor.

Coordinate descent finds the signs. When it slows down, conjugate gradients solve for the sizes.
"""
cimport cython
from libc.math cimport INFINITY, fabs

import numpy as np

from ..penalties.separable cimport (feasible, is_on_bound, piece_at, piece_curvature, slope, threshold,
                                    violation, worse)


@cython.final
cdef class Descent:
    """Works on the coordinates given to `begin`.

    The model's gradient is neg_grad[j] - objective.step_product(j) until `settle` folds the step into
    `neg_grad`.
    """

    def __init__(self, Objective objective, PiecewisePenalty penalty, Interrupt interrupt):
        self.objective, self.penalty, self.interrupt = objective, penalty, interrupt
        self.nonzero = np.empty(objective.m, dtype=np.intc)
        self.residual, self.shift, self.direction, self.product, self.step = np.empty((5, objective.m))

    cdef void begin(self, const int* which, int count) noexcept nogil:
        cdef int c
        self.which, self.count, self.passes, self.pass_cost = which, count, 0, 0
        for c in range(count):
            self.pass_cost += 2 * self.objective.entries(which[c])
        self.objective.clear_step()

    cdef double sweep(self, double* beta, const double* neg_grad) except? -1 nogil:
        """Minimise over each coordinate in turn, and return the largest violation that it met."""
        cdef double worst = 0, current, new
        cdef int c, j
        for c in range(self.count):
            j = self.which[c]
            current = neg_grad[j] - self.objective.step_product(j)
            worst = worse(worst, violation(self.penalty, j, beta[j], current))
            new = self.penalty.coordinate_minimum(j, beta[j], current, self.objective.diagonal(j))
            new = feasible(self.penalty, j, new)
            if new != beta[j]:
                self.objective.add_step(j, new - beta[j])
                beta[j] = new
        self.passes += 1
        self.interrupt.spend(self.pass_cost)
        return worst

    cdef void settle(self, double* neg_grad) noexcept nogil:
        cdef int c
        for c in range(self.count):
            neg_grad[self.which[c]] -= self.objective.step_product(self.which[c])
        self.objective.clear_step()

    cdef int conjugate_gradients(self, double* beta, double* neg_grad, double tolerance,
                                 int max_passes) except -1 nogil:
        """Solve Newton's equations on the non-zero coefficients, with the diagonal as preconditioner."""
        cdef int size = 0, c, j
        cdef double norm, last_norm = INFINITY, second_derivative, largest
        self.settle(neg_grad)
        for c in range(self.count):
            j = self.which[c]
            if beta[j] != 0 and self.objective.diagonal(j) > 0 and not is_on_bound(self.penalty, j, beta[j]):
                self.nonzero[size] = j
                self.residual[size] = neg_grad[j] - slope(self.penalty, j, beta[j])
                self.shift[size] = piece_curvature(self.penalty, j, piece_at(self.penalty, j, beta[j]))
                self.step[size] = self.direction[size] = 0
                size += 1
        while self.passes < max_passes:
            norm = largest = second_derivative = 0
            for c in range(size):
                self.product[c] = self.residual[c] / (
                    self.objective.diagonal(self.nonzero[c]) + max(self.shift[c], 0))
                norm += self.product[c] * self.residual[c]
                largest = max(largest, fabs(self.residual[c]))
            if largest <= tolerance:
                break
            self.objective.clear_step()
            for c in range(size):
                self.direction[c] = self.product[c] + norm / last_norm * self.direction[c]
                self.objective.add_step(self.nonzero[c], self.direction[c])
            for c in range(size):
                self.product[c] = self.objective.step_product(self.nonzero[c])
                self.product[c] += self.shift[c] * self.direction[c]
                second_derivative += self.product[c] * self.direction[c]
            self.passes += 1
            self.interrupt.spend(self.pass_cost)
            if not second_derivative > 0:
                break
            for c in range(size):
                self.step[c] += norm / second_derivative * self.direction[c]
                self.residual[c] -= norm / second_derivative * self.product[c]
            last_norm = norm
        return self.take_step(size, beta, neg_grad)

    cdef int take_step(self, int size, double* beta, const double* neg_grad) except -1 nogil:
        """Shorten the step until it goes downhill, stopping coefficients at zero rather than beyond it."""
        cdef double length = 1, change, new
        cdef bint same_pieces
        cdef int c, j
        while length > 1e-6:
            same_pieces, change = True, 0
            self.objective.clear_step()
            for c in range(size):
                j = self.nonzero[c]
                new = feasible(self.penalty, j, beta[j] + length * self.step[c])
                same_pieces &= not is_on_bound(self.penalty, j, new)
                if new * beta[j] <= 0 and threshold(self.penalty, j) > 0:
                    new, same_pieces = 0, False
                same_pieces &= piece_at(self.penalty, j, new) == piece_at(self.penalty, j, beta[j])
                self.direction[c] = new - beta[j]
                self.objective.add_step(j, self.direction[c])
            if not same_pieces:
                for c in range(size):
                    j = self.nonzero[c]
                    change += self.direction[c] * (self.objective.step_product(j) / 2 - neg_grad[j])
                    change += self.penalty.value(j, beta[j] + self.direction[c])
                    change -= self.penalty.value(j, beta[j])
            self.interrupt.spend(self.pass_cost)
            if change <= 0:
                for c in range(size):
                    j = self.nonzero[c]
                    beta[j] = feasible(self.penalty, j, beta[j] + self.direction[c])
                return 0
            length /= 4
        self.objective.clear_step()
        return 0

    cdef bint minimize(self, double* beta, double* neg_grad, double tolerance,
                       int max_passes) except -1 nogil:
        """Return whether `tolerance` was reached. `neg_grad` is left stale."""
        cdef double worst, previous = INFINITY
        while self.passes < max_passes:
            worst = self.sweep(beta, neg_grad)
            if not worst > tolerance:
                return True
            if worst > 0.4 * previous:
                self.conjugate_gradients(beta, neg_grad, max(0.03 * worst, 0.3 * tolerance),
                                         min(max_passes, self.passes + 200))
                worst = INFINITY
            previous = worst
        return False

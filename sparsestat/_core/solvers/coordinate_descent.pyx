"""Minimises the quadratic model plus the penalty without a matrix, for supports too large to factor.

Coordinate descent finds the signs. When it slows down, conjugate gradients solve for the sizes.
"""
cimport cython
from libc.math cimport INFINITY, fabs

from ..base.blas cimport axpy, dot
from ..base.simd cimport largest_excess
from ..penalties.separable cimport (feasible, is_on_bound, piece_at, piece_curvature, slope, threshold,
                                    violation, worse)

# The fall in the residual between looks at the signs. Set on `ratings` in benchmarks/real_workloads.py.
cdef double CHECK_SIGNS_AFTER = 0.2
# The most iterations between them. On collinear columns the residual stops falling, while the step runs off.
cdef int CHECK_SIGNS_EVERY = 16


@cython.final
cdef class Descent:
    """Works on the coordinates given to `begin`.

    The model's gradient is neg_grad[j] - objective.step_product(j) until `settle` folds the step into
    `neg_grad`.
    """

    def __init__(self, Objective objective, PiecewisePenalty penalty, Interrupt interrupt):
        self.objective, self.penalty, self.interrupt = objective, penalty, interrupt
        self.arrays = Arrays()

    cdef int prepare(self) except -1 nogil:
        """For the objective's present working set."""
        cdef int m = self.objective.m
        self.order = self.arrays.ints(self.order, m)
        self.residual = self.arrays.doubles(self.residual, m)
        self.shift = self.arrays.doubles(self.shift, m)
        self.direction = self.arrays.doubles(self.direction, m)
        self.product = self.arrays.doubles(self.product, m)
        self.step = self.arrays.doubles(self.step, m)
        self.inverse_diagonal = self.arrays.doubles(self.inverse_diagonal, m)
        return 0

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

    cdef int list_nonzero(self, const double* beta) noexcept nogil:
        """Put the coefficients that can move both ways first in `order`, and return how many there are."""
        cdef int size = 0, last = self.count, c, j
        for c in range(self.count):
            j = self.which[c]
            if beta[j] != 0 and self.objective.diagonal(j) > 0 and not is_on_bound(self.penalty, j, beta[j]):
                self.order[size] = j
                size += 1
            else:
                last -= 1
                self.order[last] = j
        return size

    cdef int conjugate_gradients(self, double* beta, double* neg_grad, double tolerance,
                                 int max_passes) except -1 nogil:
        """Solve Newton's equations on the non-zero coefficients, with the diagonal as preconditioner.

        Starting again would lose what the iterations have learnt, so they go on until the wrong signs matter
        more than the residual does.
        """
        cdef double* residual = self.residual
        cdef double* direction = self.direction
        cdef double* product = self.product
        cdef double* inverse = self.inverse_diagonal
        cdef double norm, last_norm = INFINITY, second_derivative, largest, checked_at = INFINITY
        cdef int size = self.list_nonzero(beta), next_check = 0, c, j
        self.settle(neg_grad)
        self.objective.expect_products(self.order, self.count)
        for c in range(self.count):
            j = self.order[c]
            residual[c], direction[c], self.step[c] = neg_grad[j], 0, 0
            if c < size:
                residual[c] -= slope(self.penalty, j, beta[j])
                self.shift[c] = piece_curvature(self.penalty, j, piece_at(self.penalty, j, beta[j]))
                inverse[c] = 1 / (self.objective.diagonal(j) + max(self.shift[c], 0))
        while self.passes < max_passes:
            largest = largest_excess(size, residual, 0, inverse, 0, inverse)
            if largest <= tolerance:
                break
            if largest < CHECK_SIGNS_AFTER * checked_at or self.passes >= next_check:
                if checked_at < INFINITY and self.sign_violation(size, beta) > largest:
                    break
                checked_at, next_check = largest, self.passes + CHECK_SIGNS_EVERY
            for c in range(size):
                product[c] = residual[c] * inverse[c]
            norm = dot(size, product, residual)
            for c in range(size):
                direction[c] = product[c] + norm / last_norm * direction[c]
            self.objective.multiply(self.order, self.count, direction, product)
            for c in range(size):
                product[c] += self.shift[c] * direction[c]
            second_derivative = dot(size, product, direction)
            self.passes += 1
            self.interrupt.spend(self.pass_cost)
            if not second_derivative > 0:
                break
            axpy(size, norm / second_derivative, direction, self.step)
            axpy(self.count, -norm / second_derivative, product, residual)
            last_norm = norm
        return self.take_step(size, beta, neg_grad)

    cdef double sign_violation(self, int size, const double* beta) noexcept nogil:
        """After `step`, the largest gradient that a zero has in excess, or that clipping would add."""
        cdef double worst = 0, new
        cdef int c, j
        for c in range(size):
            j = self.order[c]
            new = beta[j] + self.step[c]
            if new * beta[j] < 0 and threshold(self.penalty, j) > 0:
                worst = max(worst, fabs(new) / self.inverse_diagonal[c])
            worst = max(worst, fabs(new - feasible(self.penalty, j, new)) / self.inverse_diagonal[c])
        for c in range(size, self.count):
            worst = max(worst, violation(self.penalty, self.order[c], beta[self.order[c]], self.residual[c]))
        return worst

    cdef int take_step(self, int size, double* beta, const double* neg_grad) except -1 nogil:
        """Shorten the step until it goes downhill, stopping coefficients at zero rather than beyond it."""
        cdef double length = 1, change, new
        cdef bint same_pieces
        cdef int c, j
        while length > 1e-6:
            same_pieces, change = True, 0
            self.objective.clear_step()
            for c in range(size):
                j = self.order[c]
                new = feasible(self.penalty, j, beta[j] + length * self.step[c])
                same_pieces &= not is_on_bound(self.penalty, j, new)
                if new * beta[j] <= 0 and threshold(self.penalty, j) > 0:
                    new, same_pieces = 0, False
                same_pieces &= piece_at(self.penalty, j, new) == piece_at(self.penalty, j, beta[j])
                self.direction[c] = new - beta[j]
                self.objective.add_step(j, self.direction[c])
            if not same_pieces:
                for c in range(size):
                    j = self.order[c]
                    change += self.direction[c] * (self.objective.step_product(j) / 2 - neg_grad[j])
                    change += self.penalty.value(j, beta[j] + self.direction[c])
                    change -= self.penalty.value(j, beta[j])
            self.interrupt.spend(self.pass_cost)
            if change <= 0:
                for c in range(size):
                    j = self.order[c]
                    beta[j] = feasible(self.penalty, j, beta[j] + self.direction[c])
                return 0
            length /= 4
        self.objective.clear_step()
        return 0

    cdef int minimize(self, double* beta, double* neg_grad, double tolerance, int max_passes) except -1 nogil:
        """Until `tolerance` is reached, or `max_passes` are done. `neg_grad` is left stale."""
        cdef double worst, previous = INFINITY, target
        while self.passes < max_passes:
            worst = self.sweep(beta, neg_grad)
            if not worst > tolerance:
                break
            if worst > 0.4 * previous:
                # A concave penalty's pieces change too, which the iterations do not see.
                target = 0 if self.penalty.convex else 0.03 * worst
                self.conjugate_gradients(beta, neg_grad, max(target, 0.5 * tolerance),
                                         min(max_passes, self.passes + 200))
                worst = INFINITY
            previous = worst
        return 0

"""Proximal gradient descent with backtracking: the inner loop of both PIS2TA and I-LAMM."""
import numpy as np

from ..penalties.separable cimport proximal_step, violation, worse
from .base cimport loss_change

cdef int RECHECK = 50  # steps between looks at the coordinates that stay at zero
cdef double LARGEST_LIPSCHITZ = 1e200  # times a coefficient, it must not overflow


cdef class ProximalGradient(Solver):
    """Each step first divides the Lipschitz estimate L by `growth`, then multiplies it until the isotropic
    quadratic lies above the loss at the new point. A subclass may solve for another penalty.
    """

    cdef int prepare(self, const Py_ssize_t[::1] new_index) except -1:
        self.active = np.empty(self.m, dtype=np.intc)
        self.start, self.start_neg_grad = np.empty((2, self.m))
        return 0

    cdef double proximal(self, int j, double b, double neg_grad) noexcept nogil:
        return proximal_step(self.penalty, j, b, neg_grad, self.lipschitz)

    cdef double stage_violation(self, int j) noexcept nogil:
        return violation(self.penalty, j, self.beta[j], self.neg_grad[j])

    cdef int minimize(self, double tolerance) except -1 nogil:
        """A zero that meets its condition would not move, so most steps leave those out."""
        cdef double worst, excess
        cdef int c, j
        cdef bint moved = True
        while moved and self.iterations < self.max_iter:
            self.n_active, worst = 0, 0
            for j in range(self.m):
                excess = self.stage_violation(j)
                worst = worse(worst, excess)
                if self.beta[j] != 0 or excess > 0:
                    self.active[self.n_active] = j
                    self.n_active += 1
            if not worst > tolerance:
                break
            for _ in range(min(RECHECK, self.max_iter - self.iterations)):
                self.iterations += 1
                moved, worst = self.majorized_step(), 0
                for c in range(self.n_active):
                    worst = worse(worst, self.stage_violation(self.active[c]))
                if not (moved and worst > tolerance):
                    break
            self.refresh()
        return 0

    cdef bint majorized_step(self) except -1 nogil:
        """Returns whether any coefficient moved."""
        cdef double before = self.objective.value, linear, trapezoid, squares, step, cost = 0
        cdef int c, j
        for c in range(self.n_active):
            j = self.active[c]
            self.start[c], self.start_neg_grad[c] = self.beta[j], self.neg_grad[j]
            cost += 2 * self.objective.entries(j)
        cdef double first = max(self.lipschitz / self.growth, self.least_lipschitz)
        self.lipschitz = first
        while True:
            for c in range(self.n_active):
                self.beta[self.active[c]] = self.proximal(self.active[c], self.start[c],
                                                          self.start_neg_grad[c])
            self.objective.move_to(&self.beta[0])
            self.objective.neg_grads(&self.active[0], self.n_active, &self.neg_grad[0])
            self.interrupt.spend(cost + self.m + 20.0 * self.objective.score.shape[0])
            linear = trapezoid = squares = 0
            for c in range(self.n_active):
                j = self.active[c]
                step = self.beta[j] - self.start[c]
                linear -= self.start_neg_grad[c] * step
                trapezoid -= (self.start_neg_grad[c] + self.neg_grad[j]) / 2 * step
                squares += step * step
            if loss_change(before, self.objective.value, trapezoid) <= linear + self.lipschitz / 2 * squares:
                return squares > 0
            if not self.lipschitz < LARGEST_LIPSCHITZ:  # every step is lost in rounding
                for c in range(self.n_active):
                    self.beta[self.active[c]] = self.start[c]
                self.lipschitz = first
                return False
            self.lipschitz *= self.growth

"""Proximal gradient descent with backtracking: the inner loop of both PIS2TA and I-LAMM."""
from ..base.arrays cimport Renumbering
from ..penalties.separable cimport proximal_step, violation, worse
from .base cimport loss_change

cdef int RECHECK = 50  # steps between looks at the coordinates that stay at zero
cdef double LARGEST_LIPSCHITZ = 1e200  # times a coefficient, it must not overflow


cdef class ProximalGradient(Solver):
    """Each step first divides the Lipschitz estimate L by `growth`, then multiplies it until the isotropic
    quadratic lies above the loss at the new point. A subclass may solve for another penalty.
    """

    cdef int prepare(self, Renumbering change) except -1 nogil:
        self.active = self.arrays.ints(self.active, self.m)
        self.start = self.arrays.doubles(self.start, self.m)
        self.start_neg_grad = self.arrays.doubles(self.start_neg_grad, self.m)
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
            for _ in range(min(1 if self.looks_at_all else RECHECK, self.max_iter - self.iterations)):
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
        self.begin_step()
        self.lipschitz = max(self.lipschitz / self.growth, self.least_lipschitz)
        return self.grow_until_above()

    cdef void begin_step(self) noexcept nogil:
        cdef int c
        self.start_value = self.objective.value
        for c in range(self.n_active):
            self.start[c], self.start_neg_grad[c] = self.beta[self.active[c]], self.neg_grad[self.active[c]]

    cdef bint grow_until_above(self) except -1 nogil:
        """Returns whether any coefficient moved."""
        cdef double first = self.lipschitz
        cdef int c
        while not self.lies_above():
            if not self.lipschitz < LARGEST_LIPSCHITZ:  # every step is lost in rounding
                for c in range(self.n_active):
                    self.beta[self.active[c]] = self.start[c]
                self.lipschitz = first
                return False
            self.lipschitz *= self.growth
        return self.squared_step > 0

    cdef bint lies_above(self) except -1 nogil:
        """Move to the minimum of the quadratic at the current L, and say if it is above the loss there."""
        cdef double linear = 0, trapezoid = 0, squares = 0, step, cost = 0
        cdef int c, j
        for c in range(self.n_active):
            j = self.active[c]
            self.beta[j] = self.proximal(j, self.start[c], self.start_neg_grad[c])
            cost += 2 * self.objective.entries(j)
        self.objective.move_to(self.beta)
        self.objective.neg_grads(self.active, self.n_active, self.neg_grad)
        self.interrupt.spend(cost + self.m + 20.0 * self.objective.score.shape[0])
        for c in range(self.n_active):
            j = self.active[c]
            step = self.beta[j] - self.start[c]
            linear -= self.start_neg_grad[c] * step
            trapezoid -= (self.start_neg_grad[c] + self.neg_grad[j]) / 2 * step
            squares += step * step
        self.squared_step = squares
        cdef double change = loss_change(self.start_value, self.objective.value, trapezoid)
        return change <= linear + self.lipschitz / 2 * squares

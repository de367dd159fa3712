"""PICASSO: pathwise calibrated sparse shooting (Zhao, Liu and Zhang, 2018, section 2).

The outer loop over lambda is `Solver.run`. A loss that is not quadratic takes the proximal coordinate
gradient steps and the convex relaxation of section 4.
"""
cimport cython
from libc.math cimport fabs, sqrt
from libc.stdint cimport uint64_t

from ..base.arrays cimport Renumbering
from ..base.blas cimport zero
from ..objectives.objective cimport Objective
from ..solvers.coordinate_descent cimport Descent
from ..penalties.separable cimport PiecewisePenalty, proximal_step, threshold, violation
from ..solvers.base cimport Solver

RULES = ("greedy", "random", "truncated_cyclic")

cdef double RELAXED_TOL = 1.0 / 8  # the paper's delta_0

cdef enum:
    GREEDY, RANDOM, TRUNCATED_CYCLIC


@cython.final
cdef class Picasso(Solver):
    """`phi` widens the first active set at each lambda; `rule` picks the one coordinate that then enters.

    `delta` and `tau` end the middle and the inner loop as in the paper. Where they are 0, the violation does.
    """

    cdef double phi, delta, tau
    cdef double* before_sweep  # in the order of `active`
    cdef int rule, cursor, n_active
    cdef uint64_t random_state
    cdef int* active
    cdef Descent descent
    cdef PiecewisePenalty relaxed
    cdef double* lipschitz  # each coordinate's L

    def __init__(self, *common, double phi, str rule, uint64_t seed, double delta=0, double tau=0):
        Solver.__init__(self, *common)
        self.phi, self.rule, self.random_state = phi, RULES.index(rule), seed
        self.delta, self.tau = delta, tau

    cdef int bind(self, Objective objective, PiecewisePenalty penalty) except -1:
        self.descent, self.relaxed = Descent(objective, penalty, self.interrupt), penalty.as_lasso()
        return Solver.bind(self, objective, penalty)

    cdef int prepare(self, Renumbering change) except -1 nogil:
        self.descent.prepare()
        self.relaxed.size = self.m
        self.active = self.arrays.ints(self.active, self.m)
        self.lipschitz = self.arrays.doubles(self.lipschitz, self.m)
        self.before_sweep = self.arrays.doubles(self.before_sweep, self.m)
        zero(self.m, self.lipschitz)
        zero(self.m, self.before_sweep)
        return 0

    cdef int solve(self) except -1 nogil:
        cdef int j
        for j in range(self.m):
            if self.beta[j] != 0 and self.penalty.factor[j] > 0:
                return self.update_active_set()
        if not (self.objective.quadratic or self.penalty.convex):
            self.relax()
        return self.update_active_set()

    cdef int relax(self) except -1 nogil:
        """The start of a path, (4.5) and (4.6): a rough solution under the L1 penalty."""
        cdef double tolerance = self.tolerance
        self.relaxed.lam = self.penalty.lam
        self.tolerance = max(RELAXED_TOL * self.penalty.alpha * self.penalty.lam, tolerance)
        with gil:
            self.penalty, self.relaxed = self.relaxed, self.penalty
        if self.worst_violation() > self.tolerance:
            self.update_active_set()
        with gil:
            self.penalty, self.relaxed = self.relaxed, self.penalty
        self.tolerance = tolerance
        return 0

    cdef int update_active_set(self) except -1 nogil:
        """The middle loop, Algorithm 2."""
        cdef int j
        self.cursor = 0
        self.activate(1 - self.phi)
        while self.iterations < self.max_iter:
            self.minimize_active()
            j = self.select()
            if j >= 0 and self.iterations < self.max_iter:
                self.enter(j)
            elif self.delta or self.tau or not self.worst_violation() > self.tolerance:
                break
            else:
                self.activate(-1)
        return 0

    cdef int enter(self, int j) except -1 nogil:
        if self.objective.quadratic:
            self.beta[j] = self.penalty.coordinate_minimum(j, 0, self.neg_grad[j], self.objective.diagonal(j))
        else:
            self.gradient_step(j)
        self.activate(-1)
        self.refresh_active()
        return 0

    cdef void activate(self, double share) noexcept nogil:
        """The support, and unless `share` is negative the strong rule's set, equation (2.4)."""
        cdef int j
        self.n_active = 0
        for j in range(self.m):
            if self.beta[j] != 0 or (share >= 0 and fabs(self.neg_grad[j]) >= share * threshold(self.penalty,
                                                                                                j)):
                self.active[self.n_active] = j
                self.n_active += 1

    cdef int minimize_active(self) except -1 nogil:
        """The inner loop, Algorithm 1. Without `tau` it ends on the active coordinates' violation."""
        cdef double worst
        cdef int c
        self.descent.begin(self.active, self.n_active)
        while self.iterations < self.max_iter:
            self.iterations += 1
            for c in range(self.n_active):
                self.before_sweep[c] = self.beta[self.active[c]]
            if self.objective.quadratic:
                worst = self.descent.sweep(self.beta, self.neg_grad)
            else:
                worst = self.gradient_sweep()
            if self.tau:
                if not self.change() > self.tau * self.penalty.lam:
                    break
            elif not worst > self.tolerance and not self.active_violation() > self.tolerance:
                break
        return self.refresh()

    cdef void refresh_active(self) noexcept nogil:
        self.objective.move_to(self.beta)
        self.objective.neg_grads(self.active, self.n_active, self.neg_grad)
        self.objective.clear_step()

    cdef double active_violation(self) noexcept nogil:
        """After a sweep. It can exceed any that the sweep met, since later updates disturb earlier ones."""
        cdef double worst = 0
        cdef int c, j
        self.refresh_active()
        for c in range(self.n_active):
            j = self.active[c]
            worst = max(worst, violation(self.penalty, j, self.beta[j], self.neg_grad[j]))
        return worst

    cdef double change(self) noexcept nogil:
        """The left side of (2.2)."""
        cdef double squares = 0
        cdef int c
        for c in range(self.n_active):
            squares += (self.beta[self.active[c]] - self.before_sweep[c]) ** 2
        return sqrt(squares)

    cdef double gradient_sweep(self) except? -1 nogil:
        cdef double worst = 0
        cdef int c
        for c in range(self.n_active):
            worst = max(worst, self.gradient_step(self.active[c]))
            self.interrupt.spend(50.0 * self.objective.score.shape[0])
        return worst

    cdef double gradient_step(self, int j) noexcept nogil:
        """Equation (4.3). Returns the violation that it met.

        L is the loss's curvature over the step, found by backtracking. The paper's global bound, such as
        1/4, is also valid, but all but stalls once most rows are well fitted.
        """
        cdef double b = self.beta[j], neg_grad, met, step, curvature
        self.objective.neg_grads(&j, 1, self.neg_grad)
        neg_grad = self.neg_grad[j]
        met = violation(self.penalty, j, b, neg_grad)
        if not met > 0.5 * self.tolerance:
            return met
        if self.lipschitz[j] == 0:
            self.lipschitz[j] = max(self.objective.diagonal(j), 1e-30)
        for _ in range(100):
            step = proximal_step(self.penalty, j, b, neg_grad, self.lipschitz[j]) - b
            if step == 0:
                break
            self.objective.nudge(j, step)
            self.objective.neg_grads(&j, 1, self.neg_grad)
            curvature = (neg_grad - self.neg_grad[j]) / step
            if curvature <= self.lipschitz[j]:
                self.beta[j], self.lipschitz[j] = b + step, max(1.1 * curvature, self.lipschitz[j] / 4)
                break
            self.objective.move_to(self.beta)
            self.lipschitz[j] = max(1.1 * curvature, 1.5 * self.lipschitz[j])
        return met

    cdef int select(self) noexcept nogil:
        """The inactive violator that the rule picks, or -1 if there is none."""
        cdef int chosen = -1, seen = 0, i, j
        cdef double largest = 0, excess
        cdef double allowed = self.delta * self.penalty.lam if self.delta else self.tolerance  # (2.6)
        cdef bint take
        for i in range(self.m):
            j = (self.cursor + i) % self.m
            excess = violation(self.penalty, j, 0, self.neg_grad[j])
            if self.beta[j] != 0 or not excess > allowed:
                continue
            seen += 1
            if self.rule == TRUNCATED_CYCLIC:
                self.cursor = j + 1
                return j
            if self.rule == GREEDY:
                take = excess > largest
            else:  # keeping the k-th violator with probability 1 / k picks uniformly among them
                take = self.next_random() % seen == 0
            if take:
                chosen, largest = j, excess
        return chosen

    cdef uint64_t next_random(self) noexcept nogil:
        """Knuth's 64-bit congruential generator, of which only the high bits are sound."""
        self.random_state = self.random_state * 6364136223846793005ULL + 1442695040888963407ULL
        return self.random_state >> 32

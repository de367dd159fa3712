"""PIS2TA: pathwise iterative smoothing and soft thresholding (Li et al., 2016, section 2).

The paper smooths ||r|| below mu. Here both are divided by sqrt(n), to be on the scale of the loss.
"""
cimport cython
from libc.math cimport pow, sqrt

from ..base.arrays cimport Renumbering
from ..penalties.separable cimport PiecewisePenalty
from ..solvers.prox_gradient cimport ProximalGradient
from ..objectives.objective cimport Objective, RootObjective

cdef double SHRINKAGE = 0.7  # of mu, from one stage to the next


@cython.final
cdef class Pis2ta(ProximalGradient):
    """mu falls geometrically from the first residual to `final_mu`, a stage for each lambda.

    Smoothing does not move a solution whose residual exceeds mu. While the residual is smaller, stages
    are added at the same lambda, solved to the paper's lambda / 4, so that each point is the unsmoothed one.

    With `stages`, the first point is reached by the paper's Algorithm 1, and every step is its Algorithm 3.
    """

    cdef RootObjective root
    cdef double mu, final_mu, first_lam, trace
    cdef int stages

    def __init__(self, *common, double mu, int stages=0):
        ProximalGradient.__init__(self, *common)
        self.final_mu, self.growth, self.stages, self.looks_at_all = mu, 2, stages, stages > 0

    cdef int bind(self, Objective objective, PiecewisePenalty penalty) except -1:
        self.root = <RootObjective?>objective
        return ProximalGradient.bind(self, objective, penalty)

    cdef int prepare(self, Renumbering change) except -1 nogil:
        cdef int j
        if self.mu == 0:
            self.mu = max(self.root.value, self.final_mu)
            self.lipschitz, self.first_lam = 1 / self.root.value, self.penalty.lam
            for j in range(1, self.m if self.stages else 0):
                self.trace += self.root.squares.diagonal(j)
        return ProximalGradient.prepare(self, change)

    cdef void forget(self) noexcept nogil:
        self.mu = self.lipschitz = 1  # a standardised response's

    cdef int solve(self) except -1 nogil:
        if self.stages and self.first_lam > self.penalty.lam > 0:
            self.follow_schedule()
        self.mu = max(SHRINKAGE * self.mu, min(self.final_mu, self.mu), self.root.floor)
        while True:
            self.smooth(self.mu)
            self.minimize(max(self.penalty.lam / 4, self.tolerance))
            if self.residual() >= self.mu:
                self.minimize(self.tolerance)
            if self.residual() >= self.mu or self.mu == self.root.floor or self.iterations >= self.max_iter:
                return self.smooth(self.root.floor)
            self.mu = max(SHRINKAGE * self.mu, self.root.floor)

    cdef int follow_schedule(self) except -1 nogil:
        """Each stage starts from a bound on the smoothed loss's curvature, the paper's L_max."""
        cdef double lam = self.penalty.lam, first_mu = self.mu, share
        cdef int stage
        for stage in range(1, self.stages + 1):
            share = <double>stage / self.stages
            self.penalty.lam = lam * pow(self.first_lam / lam, 1 - share)
            self.mu = max(self.final_mu * pow(first_mu / self.final_mu, 1 - share), self.root.floor)
            self.smooth(self.mu)
            self.lipschitz = self.trace / self.mu
            self.minimize(self.penalty.lam / 4 if stage < self.stages else self.tolerance)
        self.first_lam = 0
        return 0

    cdef bint majorized_step(self) except -1 nogil:
        """Algorithm 3 halves L until the quadratic dips below the loss, and takes the L before.

        As printed it cannot raise L by more than a factor of 2, which may not be enough to descend.
        """
        if not self.stages:
            return ProximalGradient.majorized_step(self)
        self.begin_step()
        while self.lies_above() and self.squared_step > 0 and self.lipschitz > 0:
            self.lipschitz /= 2
        self.lipschitz *= 2
        return self.grow_until_above()

    cdef double residual(self) noexcept nogil:
        return sqrt(2 * self.root.squares.value)

    cdef int smooth(self, double mu) except -1 nogil:
        self.root.smoothing = mu
        return self.refresh()

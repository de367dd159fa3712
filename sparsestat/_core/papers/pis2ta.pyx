"""PIS2TA: pathwise iterative smoothing and soft thresholding (Li et al., 2016, section 2).

The paper smooths ||r|| below mu. Here both are divided by sqrt(n), to be on the scale of the loss.
"""
cimport cython
from libc.math cimport sqrt

from ..solvers.prox_gradient cimport ProximalGradient
from ..objectives.objective cimport RootObjective

cdef double SHRINKAGE = 0.7  # of mu, from one stage to the next


@cython.final
cdef class Pis2ta(ProximalGradient):
    """mu falls geometrically from the first residual to `final_mu`, a stage for each lambda.

    Smoothing does not move a solution whose residual exceeds mu. While the residual is smaller, stages
    are added at the same lambda, solved to the paper's lambda / 4, so that each point is the unsmoothed one.
    """

    cdef RootObjective root
    cdef double mu, final_mu

    def __init__(self, *common, double mu):
        ProximalGradient.__init__(self, *common)
        self.final_mu, self.growth = mu, 2

    cdef int prepare(self, const Py_ssize_t[::1] new_index) except -1:
        self.root = <RootObjective?>self.objective
        if self.mu == 0:
            self.mu = max(self.root.value, self.final_mu)
            self.lipschitz = 1 / self.root.value
        return ProximalGradient.prepare(self, new_index)

    cdef void forget(self) noexcept nogil:
        self.mu = self.lipschitz = 1  # a standardised response's

    cdef int solve(self) except -1 nogil:
        self.mu = max(SHRINKAGE * self.mu, min(self.final_mu, self.mu), self.root.floor)
        while True:
            self.smooth(self.mu)
            self.minimize(max(self.penalty.lam / 4, self.tolerance))
            if self.residual() >= self.mu:
                self.minimize(self.tolerance)
            if self.residual() >= self.mu or self.mu == self.root.floor or self.iterations >= self.max_iter:
                return self.smooth(self.root.floor)
            self.mu = max(SHRINKAGE * self.mu, self.root.floor)

    cdef double residual(self) noexcept nogil:
        return sqrt(2 * self.root.squares.value)

    cdef int smooth(self, double mu) except -1 nogil:
        self.root.smoothing = mu
        return self.refresh()

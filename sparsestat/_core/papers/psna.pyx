"""PSNA: the pathwise semismooth Newton algorithm (Huang, Jiao, Lu, Shi and Yang, 2022, section 2).

With d the gradient less the ridge term, and z = b + d, it solves
    b_j = 0 where |z_j| <= lam,    d_j = (1 - shift) lam sign(z_j) elsewhere.
The paper's columns have unit length; here z_j = H_jj b_j + d_j, which is the same for those.

These equations hold at the coordinate-wise minima of the merit function
    loss + penalty at slope (1 - shift) lam + the sum over the support of (shift lam)^2 / 2 H_jj.
The plain iteration can cycle or meet a singular support. So when a singular step, or too many regular
ones, fail to lower the merit, it returns to the best point and takes a coordinate sweep and a Newton step
cut at sign changes, both of which do.
"""
cimport cython
from libc.math cimport copysign, fabs

from ..base.arrays cimport Renumbering
from ..base.blas cimport copy, zero
from ..objectives.objective cimport Objective
from ..penalties.separable cimport PiecewisePenalty, ridge, threshold
from ..solvers.base cimport Solver
from ..solvers.active_cholesky cimport ActiveSetCholesky

cdef int PATIENCE = 3  # plain steps at one lambda that may fail to lower the merit


@cython.final
cdef class PsnaPenalty(PiecewisePenalty):
    """An elastic net with the fixed ridge of (1.3), whose shift has the constant term of Theorem 4.1."""

    cdef double first_slope, shift_constant

    def __init__(self, *common, double fixed_ridge, double shift_constant):
        PiecewisePenalty.__init__(self, *common)
        self.fixed_ridge, self.first_slope, self.shift_constant = fixed_ridge, self.slope0[0], shift_constant

    cdef void set_lam(self, double lam) noexcept nogil:
        """A shift never exceeds the threshold, or it would push the coefficients outwards."""
        self.lam = lam
        if lam > 0:
            self.slope0[0] = max(self.first_slope - self.shift_constant / (self.alpha * lam), 0)


@cython.final
cdef class Psna(Solver):
    """The shift is the penalty's: its slope away from zero falls short of its threshold at zero."""

    cdef ActiveSetCholesky support
    cdef int* active
    cdef int n_active
    cdef double* sign
    cdef double* best

    cdef int bind(self, Objective objective, PiecewisePenalty penalty) except -1:
        if self.support is None:
            self.support = ActiveSetCholesky(self.interrupt)
        return Solver.bind(self, objective, penalty)

    cdef int prepare(self, Renumbering change) except -1 nogil:
        self.support.relabel(change)
        self.active = self.arrays.ints(self.active, self.m)
        self.sign = self.arrays.doubles(self.sign, self.m)
        self.best = self.arrays.doubles(self.best, self.m)
        zero(self.m, self.sign)
        return 0

    cdef int solve(self) except -1 nogil:
        """Algorithm 1. It ends on the violation, since a sign can change while the active set does not."""
        cdef double least = self.merit()
        cdef int lapses = 0
        cdef bint regular
        copy(self.m, self.beta, self.best)
        while self.iterations < self.max_iter:
            self.iterations += 1
            regular = self.newton_step()
            if self.solved():
                break
            if not self.merit() < least:
                lapses += 1
                if regular and lapses <= PATIENCE:
                    continue
                copy(self.m, self.best, self.beta)
                self.safe_step()
                if self.solved() or not self.merit() < least:
                    break
            least = self.merit()
            copy(self.m, self.beta, self.best)
        return 0

    cdef inline double diagonal(self, int j) noexcept nogil:
        return self.objective.diagonal(j) + ridge(self.penalty, j)

    cdef inline double primal_dual(self, int j, double neg_grad) noexcept nogil:
        return neg_grad if self.beta[j] == 0 else neg_grad + self.objective.diagonal(j) * self.beta[j]

    cdef inline bint belongs(self, int j, double z) noexcept nogil:
        return fabs(z) > threshold(self.penalty, j) + (self.tolerance if self.beta[j] == 0 else 0)

    cdef bint solved(self) noexcept nogil:
        cdef int j
        for j in range(self.m):
            if self.beta[j] != 0 and (
                    fabs(self.primal_dual(j, self.neg_grad[j])) < threshold(self.penalty,
                                                                            j) - self.tolerance):
                return False
        return not self.worst_violation() > self.tolerance

    cdef double merit(self) noexcept nogil:
        cdef double total = self.objective.value + self.penalty.total(self.beta), shift
        cdef int j
        for j in range(self.m):
            if self.beta[j] != 0:
                shift = (1 - self.penalty.slope0[0]) * threshold(self.penalty, j)
                total += shift * shift / (2 * self.diagonal(j))
        return total

    cdef bint newton_step(self) except -1 nogil:
        """Equations (2.8) to (2.12). Returns whether the active columns were independent."""
        cdef bint dropped = False
        cdef double z
        cdef int j
        self.n_active = 0
        for j in range(self.m):
            z = self.primal_dual(j, self.neg_grad[j])
            if self.belongs(j, z):
                self.sign[j], self.active[self.n_active] = copysign(1, z), j
                self.n_active += 1
            elif self.beta[j] != 0:
                self.beta[j], dropped = 0, True
        if dropped:
            self.refresh()
        self.support.admit(self.objective, self.active, self.n_active)
        self.support.jump(self.penalty, self.sign, self.beta, self.neg_grad)
        self.refresh()
        return self.support.factor.size == self.n_active

    cdef int safe_step(self) except -1 nogil:
        cdef double z, new
        cdef int j
        self.refresh()
        self.objective.clear_step()
        self.n_active = 0
        for j in range(self.m):
            z, new = self.primal_dual(j, self.neg_grad[j] - self.objective.step_product(j)), 0
            if self.belongs(j, z):
                new = (z - copysign(self.penalty.slope0[0] * threshold(self.penalty, j),
                                    z)) / self.diagonal(j)
                self.active[self.n_active] = j
                self.n_active += 1
            if new != self.beta[j]:
                self.objective.add_step(j, new - self.beta[j])
                self.beta[j] = new
        self.refresh()
        self.support.admit(self.objective, self.active, self.n_active)
        self.support.descend(self.penalty, self.beta, self.neg_grad, self.tolerance,
                             100 + 4 * self.n_active)
        return self.refresh()

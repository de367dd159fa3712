"""Minimises an `Objective` over a subset of its coordinates, by Newton's method."""
cimport cython
from libc.math cimport INFINITY, fabs, log

import numpy as np

from ..base.blas cimport axpy, cholesky, copy, dot, solve_factored, zero
from ..penalties.separable cimport worse
from ..solvers.base cimport loss_change

# A column depends on the others if they leave less than this share of its sum of squares.
cdef double DEPENDENT = 1e-11
DEPENDENT_SHARE = DEPENDENT
cdef double RESOLUTION = 1e-13  # as a share of the value at zero, a gain that may be only rounding
cdef double LEAST_DAMPING = 1e-12  # enough to factor a singular Hessian, and too little to slow a step
cdef double EVEN_WEIGHTS = 1e3  # a damping so large that every row counts in the Hessian
# These were set on benchmarks/real_workloads.py.
cdef int FEWEST_UPDATED = 32  # members of least squares; with fewer, a new factor is as quick as an update
cdef double COSTLY_HESSIAN = 3e5  # entries that it reads, from which it is kept for other refits
cdef double NEARBY = 2e-3  # the change in the value, as a share, over which a Hessian still ranks swaps
cdef double SEARCH_PRECISION = 1e-3  # of one row's loss: how near a costly refit comes, until it is finished
cdef double FRESH_RATE = 0.03  # by which a step on a new Hessian is expected to cut the gradient


@cython.final
cdef class RestrictedNewton(Restricted):
    """`ridge` b'b / 2 is added to the value, so that separable classes have a minimum too.

    A quadratic objective's Hessian columns are kept, and the search then never touches the rows. Any other
    objective's are kept if they are costly, until the steps lost to their age would have paid for new ones.
    """

    def __init__(self, Objective objective, double ridge, double tolerance, int max_iter,
                 Interrupt interrupt):
        self.objective, self.m, self.interrupt = objective, objective.m, interrupt
        self.ridge, self.tolerance, self.max_iter = ridge, tolerance, max_iter
        self.gram, self.everything = GramColumns(objective, interrupt), np.arange(self.m, dtype=np.intc)
        self.origin_neg_grad, self.point, self.neg_grad, self.gradient = np.zeros((4, self.m))
        self.step, self.diagonal, self.start, self.last_gradient = np.zeros((4, self.m))
        self.factor, self.updated = np.empty(1), SubsetCholesky(self.gram, DEPENDENT)
        self.even = None
        self.kept, self.secants = KeptHessian(objective, interrupt), Secants(self.m)
        with nogil:
            self.objective.move_to(&self.point[0])
            if self.objective.quadratic:
                self.objective.neg_grads(&self.everything[0], self.m, &self.origin_neg_grad[0])
        self.origin_value = objective.value
        self.resolution = RESOLUTION * self.origin_value

    def finish(self, const Py_ssize_t[::1] members, const double[::1] beta):
        """Refine a minimum on the rows themselves: its coefficients, loss, largest gradient and scores."""
        cdef int count = members.shape[0], c
        if not count == beta.shape[0] <= self.m or not all([0 <= j < self.m for j in members]):
            raise ValueError("array shapes do not agree")
        cdef int[::1] which = np.append(members, 0).astype(np.intc)
        cdef double[::1] refined = np.append(beta, 0)
        cdef double largest = 0
        with nogil:
            self.newton(&which[0], count, &refined[0], INFINITY, 0)
            for c in range(count):
                largest = worse(largest, fabs(self.neg_grad[which[c]]))
        return np.array(refined[:count]), self.objective.value, largest, self.objective.scores()

    def quadratic(self):
        """The Hessian, minus the gradient and the value at zero, of a quadratic objective."""
        self.gram.remember(&self.everything[0], self.m)
        hessian = np.asarray(self.gram.cache)[np.asarray(self.gram.slot)]
        return hessian, np.array(self.origin_neg_grad), self.origin_value

    cdef double refit(self, const int* members, int count, double* beta, double to_beat) except? -1 nogil:
        if self.objective.quadratic:
            return self.solve_quadratic(members, count, beta)
        cdef double precision = 0
        if self.is_costly(count):
            precision = SEARCH_PRECISION * self.origin_value / self.objective.score.shape[0]
        self.uncertainty = 2 * precision
        self.resolution = max(RESOLUTION * self.origin_value, self.uncertainty)
        return self.newton(members, count, beta, to_beat, precision)

    cdef int neg_grads(self, const int* members, int count, const double* beta,
                       double* neg_grad) except -1 nogil:
        cdef int c
        if not self.objective.quadratic:
            self.evaluate(members, count, beta)
            self.objective.neg_grads(&self.everything[0], self.m, neg_grad)
            return self.interrupt.spend(self.m * self.objective.entries(self.m - 1))
        copy(self.m, &self.origin_neg_grad[0], neg_grad)
        for c in range(count):
            axpy(self.m, -beta[c], self.gram.column(members[c]), neg_grad)
        return 0

    cdef double evaluate(self, const int* members, int count, const double* beta) except? -1 nogil:
        """Move to beta, and return the value. `gradient` gets minus its gradient, in the members' order."""
        cdef int c, nonzero = 0
        cdef bint is_there = True
        for c in range(count):
            is_there &= self.point[members[c]] == beta[c]
            nonzero += beta[c] != 0
        for c in range(self.m):
            nonzero -= self.point[c] != 0
        if nonzero or not is_there:
            zero(self.m, &self.point[0])
            for c in range(count):
                self.point[members[c]] = beta[c]
            self.objective.move_to(&self.point[0])
        self.objective.neg_grads(members, count, &self.neg_grad[0])
        self.largest_neg_grad = 0
        for c in range(count):
            self.gradient[c] = self.neg_grad[members[c]] - self.ridge * beta[c]
            self.largest_neg_grad = max(self.largest_neg_grad, fabs(self.gradient[c]))
        self.interrupt.spend((count + 10.0) * self.objective.score.shape[0])
        return self.objective.value + self.ridge * dot(count, beta, beta) / 2

    cdef bint is_costly(self, int count) noexcept nogil:
        """Whether the Hessian of that many members is."""
        return not self.objective.quadratic and (
            (count + 16.0) * count * self.objective.score.shape[0] > COSTLY_HESSIAN)

    cdef bint is_near_hessian(self) noexcept nogil:
        """Whether the current point fits about as well as the one where the Hessian was taken."""
        return fabs(self.objective.value - self.hessian_value) <= NEARBY * self.hessian_value

    cdef int renew(self, int count, double damping) except -1 nogil:
        """Take the Hessian at the current point, which has that many members."""
        if not self.objective.quadratic:
            self.objective.update_hessian(damping)
        self.is_kept, self.hessian_value = self.is_costly(count), self.objective.value
        return self.kept.forget() if self.is_kept else 0

    cdef int cross(self, const int* members, int count, const int* others, int n_others,
                   double* out) except -1 nogil:
        """out[c n_others + r] = H[others[r], members[c]]; if they are the same, only from r = c on."""
        cdef Py_ssize_t c = 0, r, first, block
        cdef const double* column
        if self.objective.quadratic:
            self.gram.remember(members, count)
            for c in range(count):
                column = self.gram.column(members[c])
                for r in range(c if members == others else 0, n_others):
                    out[c * n_others + r] = column[others[r]]
            return 0
        if self.is_kept:
            return self.kept.copy_block(members, count, others, n_others, out)
        while c < count:
            block, first = min(self.objective.block, count - c), c if members == others else 0
            self.objective.hessian(others + first, n_others - first, members + c, block,
                                   out + c * n_others + first, n_others)
            self.interrupt.spend(block * self.objective.entries(members[c]) * n_others / 4)
            c += block
        return 0

    cdef double factorize(self, const int* members, int count, double ridge) except -1 nogil:
        """Factor the members' Hessian, as `decompose` does."""
        cdef Py_ssize_t k = count
        if k * k > self.factor.shape[0]:
            with gil:
                self.factor = np.empty(2 * k * k)
        self.cross(members, count, members, count, &self.factor[0])
        return self.decompose(count, ridge)

    cdef double decompose(self, int count, double ridge) except -1 nogil:
        """Factor `factor` in place. Returns the least share of a diagonal entry left beyond the ridge."""
        cdef Py_ssize_t k = count, c
        cdef double least = 1
        for c in range(k):
            self.factor[c * k + c] += ridge
            self.diagonal[c] = self.factor[c * k + c]
        self.interrupt.spend(k * k * (k / 8.0 + 1) + 1000)
        if count and not cholesky(count, &self.factor[0], count):
            return 0
        for c in range(k):
            least = min(least, (self.factor[c * k + c] ** 2 - 1e4 * ridge) / self.diagonal[c])
        return max(least, 1e-300)

    cdef double solve_quadratic(self, const int* members, int count, double* beta) except? -1 nogil:
        cdef int c
        cdef bint is_updated = count >= FEWEST_UPDATED
        if not (self.updated.follow(members, count) if is_updated
                else self.factorize(members, count, 0) > DEPENDENT):
            return INFINITY
        for c in range(count):
            beta[c] = self.step[c] = self.origin_neg_grad[members[c]]
        if is_updated:
            self.updated.solve(members, beta)
        elif count:
            solve_factored(count, &self.factor[0], count, beta)
        return self.origin_value - dot(count, beta, &self.step[0]) / 2

    cdef double factorize_independent(self, const int* members, int count, double damping) except -2 nogil:
        """As `factorize`, but -1 if the members depend on each other."""
        cdef double share = self.factorize(members, count, self.ridge)
        if share > 1e-6:
            return share
        if self.even is None:  # the cause may only be that some rows have no weight
            zero(self.m, &self.step[0])
            self.objective.move_to(&self.step[0])
            with gil:
                self.even = self.objective.whole_hessian(EVEN_WEIGHTS)
            self.objective.move_to(&self.point[0])
            self.renew(count, damping)
        cdef Py_ssize_t c, r
        for c in range(count):
            for r in range(c, count):
                self.factor[c * count + r] = self.even[members[c], members[r]]
        if not self.decompose(count, 0) > DEPENDENT:
            return -1
        return self.factorize(members, count, self.ridge)

    cdef double newton(self, const int* members, int count, double* beta, double to_beat,
                       double precision) except? -1 nogil:
        """The Hessian is damped where its step has to be cut, and kept while its steps are short.

        It stops at the tolerance, or once the value is within `precision` of the minimum.
        """
        cdef double value = self.evaluate(members, count, beta), damping = 1e-6
        cdef double before, neg_grad_before, promised, length, change, share, lost_steps = 0
        cdef bint independent = self.objective.quadratic, is_costly = self.is_costly(count)
        cdef bint outdated = not (is_costly and self.is_kept), is_settled
        cdef int steps = 0, stalls = 0, c
        while count and not value <= 2 * self.origin_value and steps < 20:  # the rest relied on one that left
            for c in range(count):
                beta[c] /= 4
            value, steps = self.evaluate(members, count, beta), steps + 1
        if count == 0 or (independent and self.largest_neg_grad <= 1e-4 * self.tolerance):
            return value
        for steps in range(self.max_iter):
            if outdated or steps == 0:
                if outdated:
                    self.renew(count, damping)
                if independent:
                    share = self.factorize(members, count, self.ridge)
                else:
                    share = self.factorize_independent(members, count, damping)
                if share < 0:
                    return INFINITY
                independent, outdated, lost_steps, self.secants.held = True, True, 0, 0
                if share == 0:
                    damping *= 1e3
                    if damping > EVEN_WEIGHTS * 1e6:
                        break
                    continue
            copy(count, &self.gradient[0], &self.step[0])
            self.secants.solve(count, &self.factor[0], &self.step[0])
            promised = dot(count, &self.gradient[0], &self.step[0])
            is_settled = promised <= max(1e-11 * value, 1e-3 * RESOLUTION * self.origin_value)
            if promised < precision or (is_settled and self.largest_neg_grad <= self.tolerance):
                break
            # The model expects half of `promised`; an exponential tail gives all of it. The first step
            # has the furthest to go, so its model is trusted only on the many rows that make it costly.
            if (steps or is_costly) and damping < 1e-3 and value - (2 if steps else 1) * promised > to_beat:
                return INFINITY
            copy(count, beta, &self.start[0])
            copy(count, &self.gradient[0], &self.last_gradient[0])
            before, neg_grad_before, length = value, self.largest_neg_grad, 1
            while True:
                copy(count, &self.start[0], beta)
                axpy(count, length, &self.step[0], beta)
                value = self.evaluate(members, count, beta)
                change = loss_change(before, value,
                                     -length * (promised + dot(count, &self.gradient[0], &self.step[0])) / 2)
                if change <= -1e-4 * length * promised or length == 0:
                    break
                length = length / 4 if length > 1e-6 else 0
            damping = max(damping / 10, LEAST_DAMPING) if length == 1 else max(damping, 1e-6) * 10
            if is_costly:
                self.secants.add(count, &self.step[0], length, &self.last_gradient[0], &self.gradient[0])
                share = log(self.largest_neg_grad / neg_grad_before) / log(FRESH_RATE)
                lost_steps += 1 - min(max(share, 0), 1)
                outdated = length < 1 or lost_steps > 2 + count / 12.0
            else:
                outdated = length < 1 or self.largest_neg_grad > FRESH_RATE * neg_grad_before
            if value < before * (1 - 1e-14) or self.largest_neg_grad < neg_grad_before / 2:
                stalls = 0
            else:
                stalls += 1
            if stalls > 8:
                break
        return value

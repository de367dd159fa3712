"""The default algorithm for the square-root loss.

Where the root mean square residual is s, the square-root problem is stationary exactly when least squares
is, under s times the penalty. So it only remains to find the s that reproduces itself.
"""
cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from .active_set cimport ActiveSetNewton
from ..base.arrays cimport Renumbering
from ..base.blas cimport copy
from ..objectives.objective cimport Objective, RootObjective
from ..penalties.separable cimport PiecewisePenalty
from .base cimport Solver

cdef int SECANT_ROUNDS = 40  # after which only the plain iteration, which cannot go uphill, is trusted


@cython.final
cdef class ScaledLeastSquares(Solver):
    """On a fixed support the lasso's mean squared residual is linear in (s lam)^2, so a secant is exact."""

    cdef ActiveSetNewton inner
    cdef RootObjective root
    cdef double last_squared_lam, gain  # (s lam)^2 at the last solve, and the secant's slope

    def memory(self):
        return (self.gain,)

    def recall(self, memory):
        self.gain, = memory

    cdef int bind(self, Objective objective, PiecewisePenalty penalty) except -1:
        if self.inner is None:
            self.inner = ActiveSetNewton(self.tol, self.lam_floor, self.max_iter, self.interrupt)
        self.root = <RootObjective?>objective
        self.inner.bind(self.root.squares, penalty.as_lasso())
        return Solver.bind(self, objective, penalty)

    cdef int prepare(self, Renumbering change) except -1 nogil:
        self.inner.penalty.size, self.last_squared_lam = self.m, 0
        return self.inner.start_from(change.new_index, self.beta, 0)

    cdef void forget(self) noexcept nogil:
        self.inner.forget()
        self.last_squared_lam = self.gain = 0

    cdef int resize(self, int m) except -1 nogil:
        copy(m, self.beta, self.inner.beta)
        self.inner.resize(m)
        return Solver.resize(self, m)

    cdef int solve(self) except -1 nogil:
        cdef double lam = self.penalty.lam, found = 2 * self.root.squares.value
        cdef double low = 0, high = INFINITY, least = self.root.floor * self.root.floor
        cdef double tried, earlier, squared_lam
        cdef int rounds = 0
        while self.iterations < self.max_iter:
            tried = self.propose(found) if rounds < SECANT_ROUNDS else found
            if not low < tried < high:
                tried = found
            tried = max(tried, least)
            earlier, squared_lam = found, tried * lam * lam
            found = self.solve_least_squares(sqrt(tried))
            if self.last_squared_lam > 0 and not 1 - 1e-12 < squared_lam / self.last_squared_lam < 1 + 1e-12:
                self.gain = max((found - earlier) / (squared_lam - self.last_squared_lam), 0)
            self.last_squared_lam = squared_lam
            if not self.worst_violation() > self.tolerance or not fabs(found - tried) > 1e-14 * found:
                break
            if found <= tried == least:  # the residual is zero
                break
            if found > tried:
                low = tried
            else:
                high = tried
            rounds += 1
        return 0

    cdef double propose(self, double found) noexcept nogil:
        """The next s^2. A concave penalty takes short steps, so as not to skip a local optimum."""
        cdef double slope = self.gain * self.penalty.lam * self.penalty.lam
        cdef double least = found * (0.01 if self.penalty.convex else 0.7)
        if self.last_squared_lam == 0:
            return found
        if slope >= 1:
            return max(found / 2, least) if found * self.penalty.lam ** 2 < self.last_squared_lam else found
        return min(max((found - self.gain * self.last_squared_lam) / (1 - slope), least), 4 * found)

    cdef double solve_least_squares(self, double scale) except? -1 nogil:
        """Move to the solution under `scale` times the penalty, and return its mean squared residual."""
        cdef int j
        self.inner.penalty.become_multiple(self.penalty, scale)
        self.inner.tolerance, self.inner.iterations = 0.1 * scale * self.tolerance, self.iterations
        if self.inner.worst_violation() > self.inner.tolerance:
            self.inner.solve()
        self.iterations = max(self.inner.iterations, self.iterations + 1)
        self.root.follow()
        copy(self.m, self.inner.beta, self.beta)
        for j in range(self.m):
            self.neg_grad[j] = self.inner.neg_grad[j] / self.root.divisor
        return 2 * self.root.squares.value

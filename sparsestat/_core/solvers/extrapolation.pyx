"""Predicts a path's next solution, and its gradient, from the last few."""
cimport cython
from libc.math cimport log

from ..base.arrays cimport renumber
from ..base.blas cimport copy

cdef double FURTHEST = 2  # a prediction's reach, in multiples of the last step
cdef double NEAR = 0.25  # the longest step in log lambda over which a curve does better than a line


@cython.final
cdef class Extrapolation:
    """The gradient is a smooth function of the coefficients, even where the path has a kink. So the predicted
    gradient is close to the true one at the predicted coefficients, and under a quadratic loss it is exact.
    """

    def __cinit__(self):
        self.arrays = Arrays()

    cdef int prepare(self, Renumbering change, double lam, const double* beta,
                     const double* neg_grad) except -1 nogil:
        """For a new working set, on which the solver starts at `lam`. New coordinates have no trend."""
        cdef int room = max(change.before, change.after), a
        self.count = self.count if lam == self.lam else 0
        self.m, self.lam = change.after, lam
        self.beta = self.arrays.doubles(self.beta, room)
        self.neg_grad = self.arrays.doubles(self.neg_grad, room)
        for a in range(EARLIER):
            self.betas[a] = self.arrays.doubles(self.betas[a], room)
            self.neg_grads[a] = self.arrays.doubles(self.neg_grads[a], room)
        for a in range(self.count):
            renumber(change, self.betas[a], beta, self.beta)
            renumber(change, self.neg_grads[a], neg_grad, self.beta)
        return 0

    cdef void forget(self, int m) noexcept nogil:
        """The solver starts another problem, on the first m coordinates."""
        self.m, self.count, self.lam = m, 0, 0

    cdef bint advance(self, double lam, const double* beta, const double* neg_grad,
                      int degree) noexcept nogil:
        """The solver leaves this solution for `lam`. Returns whether there is a prediction."""
        cdef double weights[EARLIER]
        cdef int used = self.weigh(lam, degree, weights), a
        cdef double* oldest_beta = self.betas[EARLIER - 1]
        cdef double* oldest_neg_grad = self.neg_grads[EARLIER - 1]
        if used:
            combine(self.m, beta, used, weights, self.betas, self.beta)
            combine(self.m, neg_grad, used, weights, self.neg_grads, self.neg_grad)
        for a in range(EARLIER - 1, 0, -1):
            self.lams[a], self.betas[a] = self.lams[a - 1], self.betas[a - 1]
            self.neg_grads[a] = self.neg_grads[a - 1]
        self.lams[0], self.betas[0], self.neg_grads[0] = self.lam, oldest_beta, oldest_neg_grad
        self.count = min(self.count + 1, degree) if self.lam > lam else 0
        self.lam = lam
        if self.count:
            copy(self.m, beta, oldest_beta)
            copy(self.m, neg_grad, oldest_neg_grad)
        return used > 0

    cdef int weigh(self, double lam, int degree, double* weights) noexcept nogil:
        """Lagrange's weights of the earlier solutions. Returns how many have one.

        A line is one in lambda, as the lasso's path for least squares is. A curve is one in its logarithm,
        as a path towards separation is. It takes only points that are about evenly spaced.
        """
        cdef double places[EARLIER]
        cdef double ahead, gap
        cdef int used = 0, a, b
        if self.count == 0 or degree == 0 or not lam < self.lam:
            return 0
        ahead = log(lam / self.lam) if lam > 0 else 0
        self.is_near = lam > 0 and -ahead <= NEAR
        while self.is_near and used < min(self.count, degree):
            places[used] = log(self.lams[used] / self.lam)
            gap = places[used] - (places[used - 1] if used else 0)
            if not -ahead / FURTHEST <= gap <= -ahead * FURTHEST:
                break
            used += 1
        if used < 2:
            weights[0] = -min((self.lam - lam) / (self.lams[0] - self.lam), FURTHEST)
            return 1
        for a in range(used):
            weights[a] = ahead / places[a]
            for b in range(used):
                weights[a] *= (ahead - places[b]) / (places[a] - places[b]) if b != a else 1
        return used


cdef inline void combine(int m, const double* present, int count, const double* weights, double** earlier,
                         double* out) noexcept nogil:
    """By differences, so that what has not changed stays exactly as it is."""
    cdef const double* other
    cdef double weight
    cdef int a, j
    copy(m, present, out)
    for a in range(count):
        other, weight = earlier[a], weights[a]
        for j in range(m):
            out[j] += weight * (other[j] - present[j])

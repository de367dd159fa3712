"""What every path algorithm shares: warm starts down a run of lambdas on one working set."""
from libc.math cimport INFINITY

import numpy as np

from ..base.blas cimport copy
from ..penalties.separable cimport feasible, violation, worse

# Solvers aim below `tol`, so that the certificate, which rounds differently, agrees with them.
cdef double MARGIN = 0.7
cdef int FEWEST_POINTS = 3  # of a run, however costly they are
COSTLY = COSTLY_ITERATIONS


cdef class Solver:
    """The base class. A point is solved when no violation exceeds tol max(lam, lam_floor)."""

    def __init__(self, double tol, double lam_floor, int max_iter, Interrupt interrupt):
        self.tol, self.lam_floor, self.max_iter, self.interrupt = tol, lam_floor, max_iter, interrupt

    def attach(self, Objective objective, PiecewisePenalty penalty, const Py_ssize_t[::1] new_index,
               const double[::1] start, double lam=0):
        """Continue from `start`, the solution at `lam` if that is known, on a working set in which the last
        one's column j is new_index[j], or -1.
        """
        if not objective.m == penalty.size == start.shape[0] > 0 or new_index.shape[0] != self.m:
            raise ValueError("array shapes do not agree")
        self.objective, self.penalty, self.m = objective, penalty, objective.m
        penalty.set_lam(lam)
        self.beta, self.neg_grad = np.array(start), np.empty(self.m)
        self.everything = np.arange(self.m, dtype=np.intc)
        self.sweep_cost = 0
        cdef int j
        with nogil:
            for j in range(self.m):
                self.beta[j] = feasible(self.penalty, j, self.beta[j])
                self.sweep_cost += self.objective.entries(j)
            self.refresh()
        self.prepare(new_index)

    def run(self, const double[::1] lams, double smallest_loss, int largest_support,
            double most_work=INFINITY):
        """Solve for each lambda in turn, ending after a point that passes one of the limits.

        Returns the coefficients, the objective's scores, the losses and the iteration counts.
        """
        if self.m == 0:
            raise ValueError("attach a working set first")
        cdef Py_ssize_t count = lams.shape[0], n_scores = self.objective.score.shape[0], done = 0
        results = (np.empty((count, self.m)), np.empty((count, n_scores)), np.empty(count),
                   np.empty(count, dtype=np.intp))
        cdef double[:, ::1] coefs = results[0], scores = results[1]
        cdef double[::1] losses = results[2]
        cdef Py_ssize_t[::1] iterations = results[3]
        cdef int j, support
        cdef double work = INFINITY, earlier_work
        most_work += self.interrupt.whole
        with nogil:
            while done < count:
                work, earlier_work = -self.interrupt.whole, work
                self.solve_at(lams[done])
                work += self.interrupt.whole
                self.last_work = min(work, earlier_work)
                copy(self.m, &self.beta[0], &coefs[done, 0])
                if n_scores:
                    copy(n_scores, &self.objective.score[0], &scores[done, 0])
                losses[done], iterations[done] = self.objective.value, self.iterations
                done += 1
                support = 0
                for j in range(self.m):
                    support += self.beta[j] != 0
                if self.objective.value < smallest_loss or support > largest_support:
                    break
                if self.interrupt.whole > most_work and done >= FEWEST_POINTS:
                    break
                if smallest_loss > 0 and self.objective.is_smoothed():
                    break
                if self.iterations >= min(self.max_iter, COSTLY_ITERATIONS) and not self.objective.quadratic:
                    break  # or there is no solution, which the caller can find out
        return tuple([result[:done] for result in results])

    def memory(self):
        """The few numbers by which its earlier solves steer its next ones, for a checkpoint."""
        return ()

    def recall(self, memory):
        pass

    cdef int prepare(self, const Py_ssize_t[::1] new_index) except -1:
        """Size the algorithm's own state for a new working set."""
        return 0

    cdef void forget(self) noexcept nogil:
        """Drop what was learnt about the objective, which is about to become another."""

    cdef int resize(self, int m) except -1 nogil:
        """Work on the first m of the attached coordinates. The caller has set their `beta`."""
        self.m = self.objective.m = self.penalty.size = m
        self.sweep_cost = <double>m * m
        return self.refresh()

    cdef int solve_at(self, double lam) except -1 nogil:
        self.penalty.set_lam(lam)
        self.iterations = 0
        self.tolerance = MARGIN * self.tol * max(lam, self.lam_floor)
        if self.starts_afresh or self.worst_violation() > self.tolerance:
            self.solve()
        return 0

    cdef int solve(self) except -1 nogil:
        """Solve at penalty.lam. On entry and on return, the objective and all of `neg_grad` are at `beta`."""
        with gil:
            raise NotImplementedError

    cdef int refresh(self) except -1 nogil:
        self.objective.move_to(&self.beta[0])
        self.objective.neg_grads(&self.everything[0], self.m, &self.neg_grad[0])
        return self.interrupt.spend(self.sweep_cost)

    cdef double worst_violation(self) noexcept nogil:
        cdef double worst = 0
        cdef int j
        for j in range(self.m):
            worst = worse(worst, violation(self.penalty, j, self.beta[j], self.neg_grad[j]))
        return worst

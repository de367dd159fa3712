"""What every path algorithm shares: a working set, and warm starts from one lambda to the next."""
import numpy as np

from ..penalties.separable cimport feasible

# Solvers aim below `tol`, so that the certificate, which rounds differently, agrees with them.
cdef double MARGIN = 0.7


cdef class Solver:
    """The base class. A point is solved when no violation exceeds tol max(lam, lam_floor)."""

    def __cinit__(self):
        self.arrays = Arrays()

    def __init__(self, double tol, double lam_floor, int max_iter, Interrupt interrupt):
        self.tol, self.lam_floor, self.max_iter, self.interrupt = tol, lam_floor, max_iter, interrupt

    def attach(self, Objective objective, PiecewisePenalty penalty, const Py_ssize_t[::1] new_index,
               const double[::1] start):
        """Continue from `start`, on a working set in which the last one's column j is new_index[j], or -1."""
        if not objective.m == penalty.size == start.shape[0] > 0 or new_index.shape[0] != self.m:
            raise ValueError("array shapes do not agree")
        cdef const Py_ssize_t* places = &new_index[0] if self.m else NULL
        self.bind(objective, penalty)
        with nogil:
            self.start_from(places, &start[0], 0)

    def solution(self, double lam):
        """The coefficients, the objective's scores and the loss."""
        if self.m == 0:
            raise ValueError("attach a working set first")
        with nogil:
            self.solve_at(lam)
        return np.array(<double[:self.m]>self.beta), self.objective.scores(), self.objective.value

    def memory(self):
        """The few numbers by which its earlier solves steer its next ones, for a checkpoint."""
        return ()

    def recall(self, memory):
        pass

    cdef int bind(self, Objective objective, PiecewisePenalty penalty) except -1:
        """Work on these from the next start on. Both may then move to other working sets in place."""
        self.objective, self.penalty = objective, penalty
        return 0

    cdef int start_from(self, const Py_ssize_t* new_index, const double* start, double lam) except -1 nogil:
        """`start` is the solution at `lam`, or some other point if that is zero."""
        cdef Renumbering change = Renumbering(new_index, self.m, self.objective.m)
        cdef int j
        self.m, self.sweep_cost = self.objective.m, 0
        self.beta = self.arrays.doubles(self.beta, self.m)
        self.neg_grad = self.arrays.doubles(self.neg_grad, self.m)
        self.everything = self.arrays.ints(self.everything, self.m)
        self.penalty.set_lam(lam)
        for j in range(self.m):
            self.beta[j], self.everything[j] = feasible(self.penalty, j, start[j]), j
            self.sweep_cost += self.objective.entries(j)
        self.refresh()
        return self.prepare(change)

    cdef int prepare(self, Renumbering change) except -1 nogil:
        """Bring the algorithm's own state to a new working set."""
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
        self.objective.move_to(self.beta)
        self.objective.neg_grads(self.everything, self.m, self.neg_grad)
        return self.interrupt.spend(self.sweep_cost)

    cdef double worst_violation(self) noexcept nogil:
        return self.penalty.largest_violation(self.beta, self.neg_grad)

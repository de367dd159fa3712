"""How each kind of problem solves a batch of lambdas on a working set."""
cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY

import numpy as np

from ..base.arrays cimport Arrays
from ..base.blas cimport copy
from ..penalties.separable cimport PiecewisePenalty
from ..solvers.base cimport COSTLY_ITERATIONS, Solver
from .datafit cimport SmoothPart
from .working_set cimport WorkingSet

cdef int FEWEST_POINTS = 3  # of a batch, however costly they are


cdef class Stepper:
    """The interface. Each point has `n_scores` scores, from which the gradients of other columns follow.

    If a point has missed a column after more than `costly_miss` iterations, the path goes on from that point,
    and not from the last good one.
    """

    cdef int start(self, Point start, const Py_ssize_t* columns, int m) except -1 nogil:
        """Move to a working set, which includes the start's columns."""

    cdef bint goes_on(self, Point start) except -1 nogil:
        """Whether it can do without a new `start`, after its last point and on the same columns."""
        return False

    cdef int solve(self, Batch batch, Limits limits, double most_work) except -1 nogil:
        """Fill the batch, whose count it may lower."""

    cdef int go_on_from(self, int k) except -1 nogil:
        """Point k of the last batch is the next start."""

    cdef void add_held(self, ColumnSet columns) noexcept nogil:
        """Any that the next working set needs, beside those that its start selects."""


@cython.final
cdef class SmoothStepper(Stepper):
    """Runs a solver, and has the objective confirm each of its answers.

    A solver that `is_free` to take any route goes on from a costly miss.
    """

    cdef SmoothPart smooth
    cdef WorkingSet working
    cdef Solver solver
    cdef Arrays arrays
    cdef double* coefs
    cdef double* neg_grad

    def __init__(self, Layout layout, SmoothPart smooth, PiecewisePenalty penalty, Solver solver, int n,
                 bint is_free):
        self.layout, self.smooth, self.working = layout, smooth, WorkingSet(layout, penalty)
        self.solver, self.interrupt, self.arrays = solver, solver.interrupt, Arrays()
        self.n_scores = <Py_ssize_t>n * layout.width
        self.costly_miss = COSTLY_ITERATIONS if is_free else INT_MAX

    def memory(self):
        return self.solver.memory()

    def recall(self, memory):
        self.solver.recall(memory)

    cdef int start(self, Point start, const Py_ssize_t* columns, int m) except -1 nogil:
        self.working.become(columns, m)
        if self.smooth.select(columns, m, start.m) or self.working.has_new_arrays:
            with gil:
                self.solver.bind(self.smooth.objective, self.working.penalty)
        self.coefs = self.arrays.doubles(self.coefs, self.working.penalty.size)
        self.neg_grad = self.arrays.doubles(self.neg_grad, self.working.penalty.size)
        start.write_on(columns, m, self.coefs)
        return self.solver.start_from(self.working.new_index, self.coefs, start.lam)

    cdef bint goes_on(self, Point start) except -1 nogil:
        if self.working.m == 0 or not self.smooth.suits(start.m):
            return False
        self.smooth.renew(self.working.columns, self.working.m)
        return True

    cdef int solve(self, Batch batch, Limits limits, double most_work) except -1 nogil:
        cdef double work = INFINITY, earlier_work
        cdef int k
        most_work += self.interrupt.whole
        for k in range(batch.count):
            work, earlier_work = -self.interrupt.whole, work
            self.solver.solve_at(batch.lams[k])
            work += self.interrupt.whole
            batch.point_work, batch.iterations[k] = min(work, earlier_work), self.solver.iterations
            copy(self.solver.m, self.solver.beta, batch.coefs_of(k))
            self.confirm(batch, k)
            batch.is_cut = self.may_have_no_solution(limits)
            if batch.ends_at(k, limits):
                break
            if self.interrupt.whole > most_work and k + 1 >= FEWEST_POINTS:
                batch.count = k + 1
                break
        return 0

    cdef void confirm(self, Batch batch, int k) noexcept nogil:
        """Work out all that is reported of point k from its coefficients."""
        cdef const double* coefs = batch.coefs_of(k)
        self.smooth.objective.confirm(coefs, self.solver.everything, self.neg_grad)
        self.working.penalty.set_lam(batch.lams[k])
        batch.kkt[k] = self.working.penalty.largest_violation(coefs, self.neg_grad) / batch.divisors[k]
        batch.losses[k] = self.smooth.objective.value
        batch.objectives[k] = batch.losses[k] + self.working.penalty.total(coefs)
        if batch.n_scores:
            copy(batch.n_scores, &self.smooth.objective.score[0], batch.scores_of(k))

    cdef bint may_have_no_solution(self, Limits limits) noexcept nogil:
        if limits.zero_loss > 0 and self.smooth.objective.is_smoothed():
            return True
        cdef bint is_costly = self.solver.iterations >= min(self.solver.max_iter, COSTLY_ITERATIONS)
        return is_costly and not self.smooth.objective.quadratic


@cython.final
cdef class CalledStepper(Stepper):
    """Leaves the steps to a Python object, which drives a compiled method of its own."""

    cdef object steps
    cdef const Py_ssize_t[::1] held
    cdef Arrays arrays
    cdef double* coefs

    def __init__(self, Layout layout, steps, Py_ssize_t n_scores, Interrupt interrupt):
        self.layout, self.steps, self.n_scores, self.interrupt = layout, steps, n_scores, interrupt
        self.costly_miss = -1 if steps.goes_on_from_a_miss else INT_MAX
        self.held, self.arrays = steps.held_columns(), Arrays()

    def memory(self):
        return self.steps.basis

    def recall(self, memory):
        self.steps.basis = memory
        self.held = self.steps.held_columns()

    cdef int start(self, Point start, const Py_ssize_t* columns, int m) except -1 nogil:
        self.coefs = self.arrays.doubles(self.coefs, <Py_ssize_t>m * start.width)
        start.write_on(columns, m, self.coefs)
        return 0

    cdef int solve(self, Batch batch, Limits limits, double most_work) except -1 nogil:
        cdef int k
        with gil:
            self.call(batch, limits)
        for k in range(batch.count):
            if batch.ends_at(k, limits):
                break
        return 0

    cdef int call(self, Batch batch, Limits limits) except -1:
        cdef Py_ssize_t size = <Py_ssize_t>batch.m * batch.width
        solved = self.steps.solve(np.array(<const Py_ssize_t[:batch.m]>batch.columns),
                                  np.array(<double[:size]>self.coefs),
                                  np.array(<const double[:batch.count]>batch.lams), limits)
        cdef int count = min(len(solved.losses), batch.count)
        batch.count = count
        np.asarray(<double[:count, :size]>batch.coefs)[:] = solved.coefs
        np.asarray(<double[:count]>batch.losses)[:] = solved.losses
        np.asarray(<double[:count]>batch.objectives)[:] = solved.objectives
        np.asarray(<double[:count]>batch.kkt)[:] = solved.kkt
        np.asarray(<int[:count]>batch.iterations)[:] = solved.iterations
        if batch.n_scores:
            np.asarray(<double[:count, :batch.n_scores]>batch.scores)[:] = solved.scores
        return 0

    cdef int go_on_from(self, int k) except -1 nogil:
        with gil:
            self.steps.go_on_from(k)
            self.held = self.steps.held_columns()
        return 0

    cdef void add_held(self, ColumnSet columns) noexcept nogil:
        cdef Py_ssize_t c
        for c in range(self.held.shape[0]):
            columns.add(self.layout, self.held[c])

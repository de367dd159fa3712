"""The one loop that follows paths of lambdas.

In each round, every path solves a batch on its working set. One pass over the matrix then serves the checks
of several paths, and each keeps the points that hold and screens the columns for its next batch. A path's
arithmetic does not depend on which others advance with it.
"""
cimport cython
from libc.math cimport INFINITY

import numpy as np

from ..base.arrays cimport Arrays
from ..base.blas cimport is_zero, zero
from ..base.interrupt cimport Interrupt
from ..matrix.products cimport Passes, scratch_size
from .batch cimport Batch, Limits, Point
from .check cimport Check, Scratch
from .record cimport HeldOut, Record
from .screen cimport Screen
from .steppers cimport Stepper
from .working_set cimport ColumnSet, Layout

cdef int UNSCREENED_BATCH = 16  # lambdas between looks at the work done
# A miss wastes the rest of a batch, so the solver works no more between checks than this many of them cost.
cdef double CHECKS_WORTH = 20
cdef double CHECK_OVERHEAD = 5e6  # in entries of a dense matrix


@cython.final
cdef class Guide:
    """Another path of the same model: a row of coordinates on the `columns` for each lambda in `rows`.

    `rows` has an entry for each of the guided path's lambdas, which is -1 where the other path has none.
    """

    cdef const Py_ssize_t[::1] columns, rows
    cdef const double[:, ::1] coefs

    def __init__(self, columns, coefs, rows):
        self.columns, self.coefs, self.rows = columns, coefs, rows

    cdef void add_supports(self, int first, int last, Layout layout, ColumnSet out) noexcept nogil:
        cdef Py_ssize_t k, c
        for k in range(first, last):
            for c in range(self.columns.shape[0] if self.rows[k] >= 0 else 0):
                if not is_zero(layout.width, &self.coefs[self.rows[k], c * layout.width]):
                    out.add(layout, self.columns[c])


@cython.final
cdef class PathState:
    """One path, which has solved the first `done` of its `lams`. A violation is divided by its `divisors`.

    Without a `screen` and a `check`, its working set is all the live columns.
    """

    cdef Stepper stepper
    cdef Screen screen
    cdef Check check
    cdef Point start
    cdef Batch batch
    cdef Record record
    cdef const double[::1] lams, divisors
    cdef readonly int done
    cdef readonly Limits limits
    cdef public Guide guide
    # For one advance.
    cdef int goal
    cdef const Py_ssize_t[::1] ends
    cdef HeldOut held_out
    cdef readonly bint is_cut
    cdef bint is_over_budget

    def __init__(self, Stepper stepper, Screen screen, Check check, lams, divisors):
        self.stepper, self.screen, self.check = stepper, screen, check
        self.lams, self.divisors, self.limits = lams, divisors, Limits()
        self.start, self.batch = Point(stepper.layout.width), Batch(stepper.layout.width)
        self.batch.n_scores = 0 if screen is None else stepper.n_scores

    def start_at(self, double lam, const Py_ssize_t[::1] columns, const double[::1] coefs):
        """A point before its first lambda."""
        if coefs.shape[0] != columns.shape[0] * self.start.width:
            raise ValueError("array shapes do not agree")
        self.start.become(lam, &columns[0] if coefs.shape[0] else NULL, columns.shape[0],
                          &coefs[0] if coefs.shape[0] else NULL)

    def aim(self, int goal, ends, HeldOut held_out):
        """The next advance goes on until `goal` lambdas are done. No batch runs past one of the `ends`."""
        if not goal <= ends[len(ends) - 1] <= self.lams.shape[0]:
            raise ValueError("the goal is out of reach")
        self.goal, self.ends, self.held_out, self.record = goal, ends, held_out, Record(self.start.width)
        self.is_cut = self.is_over_budget = False

    def take_points(self):
        """Those of the last advance; see `Record.arrays_of_points`."""
        record, self.record, self.held_out = self.record, None, None
        return record.arrays_of_points()

    @property
    def working_size(self):
        return self.batch.m

    def checkpoint(self):
        """Its place, as plain data."""
        columns = np.array([self.start.columns[c] for c in range(self.start.m)], dtype=np.intp)
        coefs = np.array([self.start.coefs[j] for j in range(self.start.m * self.start.width)], dtype=float)
        screen = None if self.screen is None else self.screen.memory()
        return self.done, self.start.lam, columns, coefs, screen, self.stepper.memory()

    def resume(self, checkpoint):
        self.done, lam, columns, coefs, screen, stepper = checkpoint
        self.start_at(lam, columns, coefs)
        self.stepper.recall(stepper)
        if screen is not None:
            self.screen.recall(screen)

    cdef bint is_moving(self) noexcept nogil:
        return self.done < self.goal and not (self.is_cut or self.is_over_budget)

    cdef double most_work(self) noexcept nogil:
        return INFINITY if self.check is None else CHECKS_WORTH * (self.check.passes.cost + CHECK_OVERHEAD)

    cdef int solve_batch(self, Scratch scratch) except -1 nogil:
        cdef Py_ssize_t e = 0
        cdef int size = UNSCREENED_BATCH
        if self.screen is None:
            self.batch.columns, self.batch.m = &self.stepper.layout.live[0], self.stepper.layout.live.shape[0]
        else:
            if self.screen.m == 0:
                zero(self.stepper.layout.p, scratch.peaks)
                self.choose_columns(scratch)
            self.batch.columns, self.batch.m, size = self.screen.columns, self.screen.m, self.screen.size
        while self.ends[e] <= self.done:
            e += 1
        self.batch.count = min(size, self.ends[e] - self.done)
        self.batch.lams, self.batch.divisors = &self.lams[self.done], &self.divisors[self.done]
        self.batch.reserve()
        if self.screen is not None or not self.stepper.goes_on(self.start):
            self.stepper.start(self.start, self.batch.columns, self.batch.m)
        return self.stepper.solve(self.batch, self.limits, self.most_work())

    cdef int next_end(self) noexcept nogil:
        return min(self.done + self.screen.size, self.lams.shape[0])

    cdef int choose_columns(self, Scratch scratch) except -1 nogil:
        cdef int end = self.next_end()
        cdef Py_ssize_t c
        for c in range(self.stepper.layout.unpenalised.shape[0]):
            scratch.columns.add(self.stepper.layout, self.stepper.layout.unpenalised[c])
        for c in range(self.start.m):
            scratch.columns.add(self.stepper.layout, self.start.columns[c])
        self.stepper.add_held(scratch.columns)
        if self.guide is not None:
            self.guide.add_supports(self.done, end, self.stepper.layout, scratch.columns)
        self.screen.extrapolate(self.stepper.layout, self.divisors[end - 1], scratch.peaks)
        return self.screen.choose(self.stepper.layout, end - self.done,
                                  self.lams[end - 1] / self.divisors[end - 1], scratch)

    cdef int accept(self, int count) except -2 nogil:
        """The batch's first points, which hold on every column. Returns the one to go on from, or -1."""
        cdef int k, start = count - 1
        self.record.add(self.batch, count)
        for k in range(count):
            self.limits.budget -= self.batch.iterations[k] * (self.batch.sizes[k] * self.limits.size_cost
                                                              + self.limits.point_cost)
        self.done, self.is_over_budget = self.done + count, self.limits.budget <= 0
        self.is_cut = self.batch.is_cut and count == self.batch.count
        if count < self.batch.count and self.batch.iterations[count] > self.stepper.costly_miss:
            start = count
        if start >= 0:
            self.start.become(self.batch.lams[start], self.batch.columns, self.batch.m,
                              self.batch.coefs_of(start))
            self.stepper.go_on_from(start)
        return start

    cdef int check_batch(self, Scratch scratch) except -1 nogil:
        cdef int accepted = self.check.certify(self.batch, scratch), c
        cdef int start = self.accept(accepted)
        self.screen.resize(self.batch, accepted, self.most_work())
        if self.done == self.lams.shape[0]:
            return 0
        self.screen.learn(self.check, self.batch, accepted, start, scratch)
        if accepted == 0:  # the working set must gain a true violator, or the loop would never end
            for c in range(self.batch.m):
                scratch.columns.add(self.stepper.layout, self.batch.columns[c])
            for c in range(self.check.n_suspects):
                scratch.columns.add(self.stepper.layout, self.check.suspects[c])
        return self.choose_columns(scratch)


@cython.final
cdef class Loop:
    """Advances paths on the same columns together. `progress` hears of all the work that they do."""

    cdef list owned
    cdef Arrays arrays
    cdef void** paths
    cdef int count
    cdef Scratch scratch
    cdef Interrupt progress
    # The paths that wait for a pass, and their anchors.
    cdef void** waiting
    cdef int n_waiting, n_vectors
    cdef double* vectors
    cdef double* products
    cdef double* pass_scratch

    def __init__(self, paths, Interrupt progress):
        cdef PathState path
        self.owned, self.count, self.progress, self.arrays = list(paths), 0, progress, Arrays()
        self.paths = <void**>self.arrays.of_bytes(NULL, len(paths) * sizeof(void*))
        self.waiting = <void**>self.arrays.of_bytes(NULL, len(paths) * sizeof(void*))
        self.scratch = Scratch((<PathState?>paths[0]).stepper.layout.p)
        for path in self.owned:
            if path.record is None or path.stepper.layout.p != self.scratch.columns.p:
                raise ValueError("the paths must have an aim, and the same columns")
            self.paths[self.count] = <void*>path
            self.count += 1

    def advance(self):
        """Until each path has reached its goal, or has paused."""
        cdef int moved = 1, k
        with nogil:
            while moved:
                moved = 0
                for k in range(self.count):
                    moved += self.step(<PathState>self.paths[k])
                self.serve()
            for k in range(self.count):
                self.finish(<PathState>self.paths[k])

    cdef int step(self, PathState path) except -1 nogil:
        """Returns whether the path has solved a batch that needs a check."""
        cdef double work
        while path.is_moving():
            work = path.stepper.interrupt.whole
            path.solve_batch(self.scratch)
            self.progress.spend(path.stepper.interrupt.whole - work)
            if path.check is not None:
                self.enqueue(path)
                return 1
            path.accept(path.batch.count)  # it needs no pass, so it goes on while its columns are in cache
        return 0

    cdef int enqueue(self, PathState path) except -1 nogil:
        path.check.choose_anchors(path.batch)
        cdef int count = path.check.n_anchors * path.check.layout.width
        if self.n_waiting and (<PathState>self.waiting[0]).check.passes is not path.check.passes:
            self.serve()
        self.vectors = self.arrays.doubles(self.vectors, (self.n_vectors + count) * path.check.passes.n)
        path.check.write_anchors(path.batch, self.vectors + self.n_vectors * path.check.passes.n)
        self.waiting[self.n_waiting] = <void*>path
        self.n_waiting, self.n_vectors = self.n_waiting + 1, self.n_vectors + count
        return self.serve() if self.n_vectors >= path.check.passes.together else 0

    cdef int serve(self) except -1 nogil:
        """One pass for all the paths that wait."""
        cdef const double* products
        cdef int k
        if self.n_waiting == 0:
            return 0
        products = self.multiply((<PathState>self.waiting[0]).check.passes)
        for k in range(self.n_waiting):
            products = self.hand_over(<PathState>self.waiting[k], products)
        self.n_waiting = self.n_vectors = 0
        return 0

    cdef const double* multiply(self, Passes passes) except NULL nogil:
        self.products = self.arrays.doubles(self.products, self.n_vectors * passes.p)
        self.pass_scratch = self.arrays.doubles(self.pass_scratch, scratch_size(passes, self.n_vectors))
        passes.multiply(self.vectors, self.n_vectors, self.pass_scratch, self.products)
        self.progress.spend(passes.cost * self.n_vectors / 4)
        return self.products

    cdef const double* hand_over(self, PathState path, const double* products) except NULL nogil:
        """Check its batch with its own products, and return those that follow them."""
        path.check.products = products
        path.check_batch(self.scratch)
        return products + path.check.n_anchors * path.check.layout.width * path.check.layout.p

    cdef int finish(self, PathState path) except -1 nogil:
        return path.record.finish(path.stepper.layout, self.scratch.columns, path.held_out, self.progress)

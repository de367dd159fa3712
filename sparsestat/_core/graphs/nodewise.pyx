"""Regresses one variable on the others from their Gram matrix, with the regression's own solvers."""
cimport cython
from libc.math cimport copysign, fabs, sqrt

import numpy as np

from ..base.blas cimport axpy, copy, zero
from .entries cimport Entries
from ..objectives.objective cimport RootObjective
from ..penalties.separable cimport PiecewisePenalty, worse
from ..base.ranking cimport Ranked, rank


@cython.final
cdef class NodeSquares(Objective):
    """Least squares on the first m columns that `index` lists, read in place from a shared Gram matrix."""

    def __init__(self, const double[:, ::1] gram):
        self.gram, self.m, self.quadratic, self.block = gram, gram.shape[0], True, 16
        self.index, self.score, self.target = np.zeros(self.m, dtype=np.intc), np.zeros(0), &gram[0, 0]
        self.current, self.product = np.zeros((2, self.m))
        self.null_value = 0.5

    cdef double entries(self, int j) noexcept nogil:
        return 2 * self.m

    cdef void move_to(self, const double* beta) noexcept nogil:
        cdef double explained = 0
        cdef int c
        self.clear_step()
        for c in range(self.m):
            if beta[c] != 0:
                self.add_step(c, beta[c])
        for c in range(self.m):
            self.current[c] = self.target[self.index[c]] - self.product[c]
            explained += beta[c] * (self.target[self.index[c]] + self.current[c])
        self.value = max(self.null_value - explained / 2, 0)

    cdef void neg_grads(self, const int* which, int count, double* neg_grad) noexcept nogil:
        cdef int c
        for c in range(count):
            neg_grad[which[c]] = self.current[which[c]]

    cdef double diagonal(self, int j) noexcept nogil:
        return self.gram[self.index[j], self.index[j]]

    cdef void hessian(self, const int* rows, int n_rows, const int* columns, int n_columns,
                      double* out, Py_ssize_t stride) noexcept nogil:
        cdef int r, c
        for c in range(n_columns):
            for r in range(n_rows):
                out[c * stride + r] = self.gram[self.index[columns[c]], self.index[rows[r]]]

    cdef void clear_step(self) noexcept nogil:
        zero(self.m, &self.product[0])

    cdef void add_step(self, int j, double amount) noexcept nogil:
        cdef const double* column = &self.gram[self.index[j], 0]
        cdef int c
        for c in range(self.m):
            self.product[c] += amount * column[self.index[c]]

    cdef double step_product(self, int j) noexcept nogil:
        return self.product[j]


@cython.final
cdef class NodeLasso:
    """The lasso on a matrix with a unit diagonal, or with `rooted` its square-root form.

    The working set starts empty and gains the violators among all the columns. A residual whose root mean
    square is at most `floor` counts as zero. `reach` is 1 for a column outside the set, and else 0.
    """

    def __init__(self, const double[:, ::1] gram, Solver solver, bint rooted, double floor):
        self.d, self.solver, self.rooted, self.floor = gram.shape[0], solver, rooted, floor
        if gram.shape[1] != self.d or self.d == 0:
            raise ValueError("array shapes do not agree")
        self.squares, self.ranking = NodeSquares(gram), np.empty((self.d, 2))
        self.neg_grad, self.reach = np.empty((2, self.d))
        solver.attach(RootObjective(self.squares, floor) if rooted else self.squares,
                      PiecewisePenalty([(0, 1, 0)], 1, np.ones(self.d)), np.empty(0, dtype=np.intp),
                      np.zeros(self.d))

    def paths(self, const double[::1] lams, int first, int last):
        """The precision's columns from `first` to before `last`, at each falling lambda.

        Returns their entries, each point's certificate, how many points every column reached, and the
        column whose zero residual set that limit, or -1.
        """
        if not 0 <= first <= last <= self.d:
            raise ValueError("array shapes do not agree")
        cdef Entries entries = Entries()
        cdef double[::1] kkt = np.zeros(lams.shape[0])
        cdef int reached = lams.shape[0], culprit = -1, node, k, c
        cdef double variance
        with nogil:
            for node in range(first, last):
                self.begin(node, &self.squares.gram[node, 0], NULL)
                for k in range(reached):
                    self.solve(lams[k])
                    variance = 2 * self.squares.value
                    if variance <= self.floor * self.floor:
                        reached, culprit = k, node
                        break
                    kkt[k] = worse(kkt[k], self.violation / max(lams[k], self.solver.lam_floor))
                    entries.add(k, node, node, 1 / variance)
                    for c in range(self.size):
                        entries.add(k, self.squares.index[c], node, -self.solver.beta[c] / variance)
        return entries, np.asarray(kkt), reached, culprit

    cdef int begin(self, int node, const double* target, const double* start) except -1 nogil:
        """`target` has the node's products with every column, and `start` any coefficients on them."""
        cdef int j
        self.size, self.squares.target = 0, target
        for j in range(self.d):
            self.reach[j] = 1
        self.reach[node] = 0
        for j in range(self.d if start else 0):
            if start[j] != 0:
                self.join(j, start[j])
        self.solver.forget()
        self.squares.m = self.size
        self.solver.resize(self.size)
        self.find_neg_grads()
        return 0

    cdef void join(self, int j, double b) noexcept nogil:
        self.squares.index[self.size], self.solver.beta[self.size], self.reach[j] = j, b, 0
        self.size += 1

    cdef void find_neg_grads(self) noexcept nogil:
        cdef int c
        copy(self.d, self.squares.target, &self.neg_grad[0])
        for c in range(self.size):
            if self.solver.beta[c] != 0:
                axpy(self.d, -self.solver.beta[c], &self.squares.gram[self.squares.index[c], 0],
                     &self.neg_grad[0])

    cdef double divisor(self) noexcept nogil:
        return max(sqrt(2 * self.squares.value), self.floor) if self.rooted else 1

    cdef int admit(self, double threshold) except -1 nogil:
        """Let in the largest of the outside gradients above the threshold, and return how many."""
        cdef Ranked* violators = <Ranked*>&self.ranking[0, 0]
        cdef int count = 0, most = 8 + self.size, j
        for j in range(self.d):
            if fabs(self.neg_grad[j]) > threshold and self.reach[j]:
                violators[count] = Ranked(fabs(self.neg_grad[j]), j)
                count += 1
        if count > most:
            rank(violators, count, most)
            count = most
        for j in range(count):
            self.join(violators[j].column, 0)
        if count:
            self.squares.m = self.size
            self.solver.resize(self.size)
        return count

    cdef int solve(self, double lam) except -1 nogil:
        """No column outside the set is left above lam, so the set's `violation` is the certificate."""
        cdef double neg_grad, b, excess
        cdef int c
        self.admit(lam * self.divisor())
        while self.size:
            self.solver.solve_at(lam)
            self.find_neg_grads()
            self.solver.interrupt.spend(self.d * (self.size + 4.0))
            if not self.admit(lam * self.divisor()):
                break
        self.violation = 0
        for c in range(self.size):
            neg_grad, b = self.neg_grad[self.squares.index[c]] / self.divisor(), self.solver.beta[c]
            excess = fabs(neg_grad - copysign(lam, b)) if b != 0 else fabs(neg_grad) - lam
            self.violation = worse(self.violation, excess)
        return 0

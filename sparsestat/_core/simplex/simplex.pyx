"""A parametric dual simplex method for every linear programme in the package.

    minimise the sum of g_j(x_j)   subject to   |r_i| <= delta_i,   where r = target - A x

g_j is convex and piecewise linear, with two knots and three slopes; an infinite slope is a bound. The
multipliers y have the signs of the tight r_i, and u = A'y is a subgradient of g. None of that depends on
delta, so each solve goes on from the last one's basis.

The basis is a square block of A: the tight rows, and the columns that are not at a knot. Every index below
counts the rows first and then the columns. Pivots use `costs`, which are the slopes slightly perturbed so
that ties cannot cycle; the answer uses the slopes themselves.
"""
cimport cython
from libc.math cimport INFINITY, copysign, fabs, sqrt

import numpy as np

from ..base.blas cimport axpy, copy, zero
from ..base.ranking cimport make_heap, pop_highest
from ..base.simd cimport column_moments

cdef double SLACK = 1e-12  # as a share of the terms of a sum, what rounding may account for
cdef double LEAST_PIVOT = 1e-11  # a smaller one is rounding, and would make the basis singular
cdef double DOUBTFUL = 1e4  # times the slack: too small a violation to prove infeasibility


cdef int start_empty(Simplex program) except -1 nogil:
    """With no basis, and each column at the knot where its cost is least."""
    cdef int j
    program.basis.reset(NULL, NULL, 0)
    for j in range(program.n_columns):
        program.place[j] = program.costs[j, 1] < 0
    return program.begin()


@cython.final
cdef class Simplex:
    """A `parametric` solve moves delta in a straight line, and so visits every vertex of the path.

    Otherwise it takes the steepest violation, and steps past as many knots as still gain.
    `place` is a column's piece if it is in the basis, and else its knot. The norms are the typical sizes
    of A's rows and columns.
    """

    def __init__(self, Constraints matrix, target, knots, slopes, costs, row_norm, column_norm, int max_iter,
                 Interrupt interrupt):
        cdef int n = matrix.n_rows, m = matrix.n_columns
        shapes = [np.shape(array) for array in (target, row_norm, column_norm, knots, slopes, costs)]
        if shapes != [(n,), (n,), (m,), (m, 2), (m, 3), (m, 3)]:
            raise ValueError("array shapes do not agree")
        self.matrix, self.basis, self.interrupt, self.max_iter = matrix, Basis(matrix), interrupt, max_iter
        self.n_rows, self.n_columns, self.target, self.knots = n, m, np.array(target), knots
        self.slopes, self.costs, self.row_norm, self.column_norm = slopes, costs, row_norm, column_norm
        self.delta, self.r, self.y, self.reached_delta, self.reached_r = np.zeros((5, n))
        self.x, self.u, self.reached_x, self.alpha = np.zeros((4, m))
        self.ray, self.right, self.step = np.zeros((3, min(n, m) + 1))
        self.ray_rows = np.empty(min(n, m) + 1, dtype=np.intc)
        self.tolerated, self.heap_memory = np.zeros(n + m), np.empty((n + m, 2))
        self.extent = np.max(np.abs(knots), where=np.isfinite(knots), initial=0)  # x may cancel to nothing
        self.side, self.place = np.ones(n, dtype=np.int8), np.empty(m, dtype=np.int8)
        with nogil:
            start_empty(self)

    def state(self):
        """The basis's rows and columns, the rows' sides, and every column's place."""
        rows, columns = np.array(self.basis.rows[:self.basis.size]), self.basis.columns[:self.basis.size]
        return rows, np.array(columns), np.asarray(self.side)[rows], np.array(self.place)

    def restore(self, rows, columns, sides, place, delta):
        """Go back to a state that was optimal at `delta`."""
        cdef int size = len(rows)
        cdef int[::1] at_rows = np.append(np.arange(self.n_rows)[rows], 0).astype(np.intc)
        cdef int[::1] at_columns = np.append(np.arange(self.n_columns)[columns], 0).astype(np.intc)
        if size != len(columns) or size > min(self.n_rows, self.n_columns):
            raise ValueError("array shapes do not agree")
        np.asarray(self.side)[rows], np.asarray(self.place)[:] = sides, place
        np.asarray(self.delta)[:] = delta
        with nogil:
            if self.basis.reset(&at_rows[0], &at_columns[0], size):
                self.begin()
            else:
                start_empty(self)

    def run(self, delta, bint parametric, double budget=INFINITY, budget_weights=None):
        """Solve at `delta`, or stop on the way there once the sum of budget_weights |y| reaches `budget`.

        Returns the status, x, y and the delta that was reached.
        """
        np.asarray(self.delta)[:] = delta
        self.parametric, self.budget = parametric, budget
        if budget_weights is not None:
            self.budget_weights = np.array(np.broadcast_to(budget_weights, self.n_rows))
        elif budget < INFINITY:
            raise ValueError("a budget needs its weights")
        x, y = np.empty(self.n_columns), np.empty(self.n_rows)
        cdef double[::1] primal = x, dual = y
        cdef int status
        with nogil:
            status = self.solve()
            self.solution(&primal[0])
            self.multipliers(&dual[0])
        return Status(status), x, y, np.array(self.delta)

    cdef int begin(self) except -1 nogil:
        cdef int j
        for j in range(self.n_columns):
            self.x[j] = self.knots[j, self.place[j]] if self.basis.column_slot[j] < 0 else 0
        self.find_dual(self.costs)
        self.find_primal()
        self.advance(1)
        return 0

    cdef int solve(self) except -1 nogil:
        cdef int outcome = PIVOTED
        self.iterations, self.stopped_on_ray = 0, False
        zero(self.n_rows + self.n_columns, &self.tolerated[0])
        while True:
            if self.basis.updates > 50 + self.basis.size or (outcome == INFEASIBLE and self.basis.updates):
                if not self.basis.invert():
                    start_empty(self)
                    return UNFINISHED
                self.find_dual(self.costs)
            self.find_primal()
            self.choose_leaving()
            if self.leaving < 0:
                self.advance(1)
                return OPTIMAL
            if self.iterations >= self.max_iter:
                return UNFINISHED
            if self.parametric:
                self.advance(self.share)
            outcome = self.pivot()
            self.interrupt.spend((self.matrix.cost + 4 * self.basis.size) * (self.basis.size + 8))
            if outcome == PIVOTED:
                self.iterations += 1
            elif outcome == INFEASIBLE and self.basis.updates:
                continue
            elif outcome == INFEASIBLE and self.excess < DOUBTFUL * (
                self.row_slack * self.row_norm[self.leaving] if self.leaving < self.n_rows
                else self.column_slack / self.column_norm[self.leaving - self.n_rows]
            ):
                self.tolerated[self.leaving] = 2 * self.excess
            else:
                if self.parametric:
                    copy(self.n_rows, &self.reached_delta[0], &self.delta[0])
                    self.find_primal()
                self.stopped_on_ray = outcome == OVER_BUDGET
                return OPTIMAL if self.stopped_on_ray else INFEASIBLE

    cdef int find_primal(self) except -1 nogil:
        """The basis's x and r at delta, as corrections to the last x, so that errors do not build up."""
        cdef int k = self.basis.size, c, i
        cdef double total, largest, drift
        for attempt in range(3):
            if attempt == 0 and self.parametric and self.iterations:  # the point reached is on this basis too
                for c in range(k):
                    self.x[self.basis.columns[c]] = self.reached_x[self.basis.columns[c]]
                    self.right[c] = self.target[self.basis.rows[c]] - self.reached_r[self.basis.rows[c]]
            else:
                self.matrix.apply(&self.x[0], &self.basis.rows[0], k, &self.right[0])
            for c in range(k):
                i = self.basis.rows[c]
                self.right[c] = self.target[i] - self.right[c] - self.side[i] * self.delta[i]
            self.basis.solve(&self.right[0], &self.step[0])
            for c in range(k):
                self.x[self.basis.columns[c]] += self.step[c]
            self.matrix.apply(&self.x[0], NULL, self.n_rows, &self.r[0])
            total, largest, drift = 0, self.extent, 0
            for c in range(self.n_columns):
                total += fabs(self.x[c]) * self.column_norm[c]
                largest = max(largest, fabs(self.x[c]) * self.column_norm[c])
            for i in range(self.n_rows):
                self.r[i] = self.target[i] - self.r[i]
                largest = max(largest, fabs(self.target[i]) / self.row_norm[i])
            self.row_slack, self.column_slack = SLACK * (0.1 * total + largest), 10 * SLACK * largest
            for c in range(k):
                i = self.basis.rows[c]
                drift = max(drift, fabs(self.r[i] - self.side[i] * self.delta[i]) / self.row_norm[i])
            if drift <= 0.1 * self.row_slack:
                break
            if attempt == 1:  # the updates have cost the inverse its accuracy
                self.basis.updates += 20
        return 0

    cdef void find_dual(self, const double[:, ::1] slopes) noexcept nogil:
        """The basis's y and u, with one round of refinement. `ray` is left holding y on the basis's rows."""
        cdef int k = self.basis.size, c, j
        zero(k, &self.ray[0])
        zero(self.n_columns, &self.u[0])
        zero(self.n_rows, &self.y[0])
        for _ in range(2):
            for c in range(k):
                j = self.basis.columns[c]
                self.right[c] = slopes[j, self.place[j]] - self.u[j]
            self.basis.solve_transposed(&self.right[0], &self.step[0])
            axpy(k, 1, &self.step[0], &self.ray[0])
            self.matrix.combine(&self.basis.rows[0], k, &self.ray[0], &self.u[0])
        for c in range(k):
            self.y[self.basis.rows[c]] = self.ray[c]

    cdef void choose_leaving(self) noexcept nogil:
        """The row beyond its delta, or the column beyond its piece, that the next pivot will mend."""
        cdef int i, j, b, a
        cdef double best = -INFINITY, excess, sign, knot, scale, unused
        self.leaving = -1
        for i in range(self.n_rows):
            excess, sign = fabs(self.r[i]) - self.delta[i], copysign(1, self.r[i])
            if excess > self.row_slack * self.row_norm[i] and self.basis.row_slot[i] < 0:
                self.consider(i, excess, sign, self.reached_delta[i] - sign * self.reached_r[i],
                              self.row_norm[i], &best)
        for a in range(self.basis.size):
            self.right[a] = self.row_norm[self.basis.rows[a]] ** 2
        for b in range(self.basis.size):
            j = self.basis.columns[b]
            sign = 1 if self.x[j] > self.knots[j, self.place[j]] else -1
            if sign < 0 and self.place[j] == 0:
                continue
            knot = self.knots[j, self.place[j] - (sign < 0)]
            excess, scale = sign * (self.x[j] - knot), 0
            if excess * self.column_norm[j] > self.column_slack:
                if not self.parametric:
                    column_moments(self.basis.size, &self.basis.inverse[b, 0], &self.right[0], &unused,
                                   &scale)
                self.consider(self.n_rows + j, excess, sign, sign * (knot - self.reached_x[j]),
                              sqrt(scale), &best)

    cdef void consider(self, int index, double excess, double direction, double room, double scale,
                       double* best) noexcept nogil:
        """`room` is how far it was from its limit at the point reached."""
        cdef double share = max(room, 0) / (max(room, 0) + excess)
        cdef double score = -share if self.parametric else excess / scale
        if score > best[0] and excess > self.tolerated[index]:
            best[0], self.leaving, self.excess, self.direction = score, index, excess, direction
            self.share = share

    cdef void advance(self, double share) noexcept nogil:
        """Move the point reached that share of the way to the basis's solution at delta."""
        cdef double rest = 1 - share
        cdef int c
        for c in range(self.n_rows):
            self.reached_delta[c] = rest * self.reached_delta[c] + share * self.delta[c]
            self.reached_r[c] = rest * self.reached_r[c] + share * self.r[c]
        for c in range(self.n_columns):
            self.reached_x[c] = rest * self.reached_x[c] + share * self.x[c]

    cdef int aim(self) except -1 nogil:
        """The ray along which y gains at the rate `excess`, and alpha = A' ray."""
        cdef int k = self.basis.size, a
        if self.leaving < self.n_rows:
            self.basis.express_row(self.leaving)
            self.ray_rows[k], self.ray[k], self.ray_size = self.leaving, self.direction, k + 1
            for a in range(k):
                self.ray[a] = -self.direction * self.basis.by_row[a]
        else:
            self.ray_size = k
            for a in range(k):
                self.ray[a] = self.direction * self.basis.inverse[
                    self.basis.column_slot[self.leaving - self.n_rows], a]
        for a in range(k):
            self.ray_rows[a] = self.basis.rows[a]
        self.matrix.combine(&self.ray_rows[0], self.ray_size, &self.ray[0], &self.alpha[0])
        return 0

    cdef int list_blockers(self, Ranked* heap) noexcept nogil:
        """Where along the ray each multiplier reaches zero, or each u a slope; as minus the distance."""
        cdef const double* costs = &self.costs[0, 0]
        cdef const double* alpha = &self.alpha[0]
        cdef const double* u = &self.u[0]
        cdef const double* norm = &self.column_norm[0]
        cdef const signed char* place = &self.place[0]
        cdef const int* slot = &self.basis.column_slot[0]
        cdef int count = 0, a, i, j
        cdef double least = 0, distance
        for a in range(self.ray_size):
            least += LEAST_PIVOT * fabs(self.ray[a]) * self.row_norm[self.ray_rows[a]]
        for a in range(self.basis.size):
            i = self.ray_rows[a]
            if -self.side[i] * self.ray[a] * self.row_norm[i] > least:
                heap[count] = Ranked(min(self.y[i] / self.ray[a], 0), i)
                count += 1
        # Which columns block is as good as random, so this loop has no branch to mispredict.
        for j in range(self.n_columns):
            distance = (costs[3 * j + min(place[j] + (alpha[j] > 0), 2)] - u[j]) / alpha[j]
            heap[count] = Ranked(min(-distance, 0), self.n_rows + j)
            count += (slot[j] < 0) & (fabs(alpha[j]) > least * norm[j]) & (distance < INFINITY)
        j = self.leaving - self.n_rows
        if j >= 0:
            distance = (self.costs[j, place[j] + <int>self.direction] - u[j]) / alpha[j]
            if distance < INFINITY:
                heap[count] = Ranked(min(-distance, 0), self.leaving)
                count += 1
        return count

    cdef int pivot(self) except -1 nogil:
        """Follow the ray to the blocker at which it stops gaining, turning over those that it passes."""
        cdef Ranked* heap = <Ranked*>&self.heap_memory[0, 0]
        cdef int entering = -1, count, listed, c, index, j
        cdef double rate = self.excess, length = INFINITY, loss, spent = 0, spending = 0
        self.aim()
        count = listed = self.list_blockers(heap)
        make_heap(heap, count)
        while count and entering < 0:
            pop_highest(heap, count)
            count -= 1
            index, j = heap[count].column, heap[count].column - self.n_rows
            if j < 0:
                loss = 2 * self.delta[index] * fabs(self.ray[self.basis.row_slot[index]])
                if self.parametric and self.reached_delta[index] > 0:
                    loss = INFINITY
            else:
                loss = fabs(self.alpha[j]) * (self.knots[j, 1] - self.knots[j, 0])
            if loss >= rate * (1 - 1e-9):
                entering, length = index, -heap[count].score
            rate -= loss
        if self.budget < INFINITY:
            for c in range(self.ray_size):
                index = self.ray_rows[c]
                spent += self.budget_weights[index] * fabs(self.y[index])
                spending += self.budget_weights[index] * self.ray[c] * (
                    self.direction if index == self.leaving else self.side[index])
            if spending > 0 and spent + length * spending >= self.budget * (1 - 1e-9):
                self.ray_length = max(self.budget - spent, 0) / spending
                return OVER_BUDGET
        if entering < 0:
            return INFEASIBLE
        for c in range(count + 1, listed):
            j = heap[c].column - self.n_rows
            if j < 0:
                self.side[heap[c].column] *= -1
            else:
                self.place[j] = self.alpha[j] > 0
                self.x[j] = self.knots[j, self.place[j]]
        for c in range(self.ray_size):
            self.y[self.ray_rows[c]] += length * self.ray[c]
        axpy(self.n_columns, length, &self.alpha[0], &self.u[0])
        self.exchange(entering)
        return PIVOTED

    cdef int exchange(self, int entering) except -1 nogil:
        cdef int out = self.leaving - self.n_rows, j = entering - self.n_rows
        if out < 0:
            self.side[self.leaving] = <signed char>self.direction
        else:
            self.place[out] -= self.direction < 0
            self.x[out] = self.knots[out, self.place[out]]
        if j < 0:
            self.y[entering] = 0
            if out < 0:
                self.basis.replace_row(self.basis.row_slot[entering], self.leaving)
            else:
                self.basis.shrink(self.basis.row_slot[entering], self.basis.column_slot[out])
            return 0
        self.place[j] += self.alpha[j] > 0
        if out < 0:
            self.basis.grow(self.leaving, j)
        elif j != out:
            self.basis.replace_column(self.basis.column_slot[out], j)
        return 0

    cdef void solution(self, double* out) noexcept nogil:
        """x, with what only rounding keeps from a knot put on it."""
        cdef int b, j, q
        copy(self.n_columns, &self.x[0], out)
        for b in range(self.basis.size):
            j = self.basis.columns[b]
            for q in range(2):
                if fabs(out[j] - self.knots[j, q]) * self.column_norm[j] <= 0.01 * self.column_slack:
                    out[j] = self.knots[j, q]

    cdef void multipliers(self, double* out) noexcept nogil:
        """y without the perturbation, and with its rounded zeros made exact."""
        cdef double size = 0
        cdef int c, i
        zero(self.n_rows, out)
        if self.stopped_on_ray:
            for c in range(self.ray_size):
                out[self.ray_rows[c]] = self.ray_length * self.ray[c]
        self.find_dual(self.slopes)
        for c in range(self.basis.size):
            i = self.basis.columns[c]
            size += fabs(self.ray[c]) * self.row_norm[self.basis.rows[c]]
            size += fabs(self.slopes[i, self.place[i]]) / self.column_norm[i] / self.basis.size
        for c in range(self.basis.size):
            i = self.basis.rows[c]
            if fabs(self.ray[c]) * self.row_norm[i] > 0.1 * SLACK * size:
                out[i] += self.ray[c]
        self.find_dual(self.costs)

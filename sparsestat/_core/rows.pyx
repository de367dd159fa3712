"""Several responses on the same columns, under a penalty on the norm of each column's row of coefficients.

The loss is the sum over responses of half the mean squared residual, or of its root s. Each round works on
the cross-products of the active columns: block descent decides which rows are zero, and Newton's method
finishes the others.
"""
cimport cython
from cpython.ref cimport PyObject
from libc.math cimport INFINITY, fabs, sqrt

import numpy as np

from .blas cimport axpy, cholesky, dot, invert_symmetric, solve_factored, zero
from .gram cimport GramColumns
from .interrupt cimport Interrupt
from .objective cimport Objective
from .penalty cimport Penalty, piece_at, relief, ridge, threshold, worse
from .ranking cimport Ranked, rank

cdef double MARGIN = 0.25, LEAST_DAMPING = 1e-13
cdef double LARGEST_NEWTON = 6e7  # entries in its inverses, one for each response


@cython.final
cdef class RowSparse:
    """`floors` is None for least squares, and else each root's value below which it is smoothed.

    beta and pull have a row per response. The pulls are those of the squares; times `weight`, of the loss.
    b, g, d and e are the coefficients, the pulls, a step and its effect on them, for the active columns.
    """

    cdef list objectives
    cdef Py_ssize_t[::1] addresses
    cdef GramColumns gram
    cdef Penalty penalty
    cdef Interrupt interrupt
    cdef int m, width, k, max_iter
    cdef readonly int iterations
    cdef bint rooted
    cdef double tolerance, damping
    cdef const double[::1] floors
    cdef double[::1] squares, weight, moved, norm, shrinkage, radial, block, inverses, schur
    cdef double[:, ::1] beta, pull, b, g, d, e, right, ranking
    cdef int[::1] active, support

    def __init__(self, list objectives, floors, Penalty penalty, start, int max_iter, Interrupt interrupt):
        self.objectives, self.penalty = objectives, penalty
        self.max_iter, self.interrupt = max_iter, interrupt
        self.m, self.width, self.rooted = penalty.size, len(objectives), floors is not None
        self.floors = floors if self.rooted else np.zeros(self.width)
        self.beta = np.array(start, order="C")
        sizes = {(<Objective?>objective).m for objective in objectives}
        if sizes != {self.m} or np.shape(start) != (self.width, self.m) or len(self.floors) != self.width:
            raise ValueError("array shapes do not agree")
        self.addresses = np.array([<Py_ssize_t><PyObject*>objective for objective in objectives])
        self.gram, self.damping = GramColumns(objectives[0], interrupt), 1e-10
        self.squares, self.weight, self.moved = np.ones((3, self.width))
        self.norm, self.shrinkage, self.radial = np.empty((3, self.m))
        self.pull, self.b, self.g, self.d, self.e, self.right = np.zeros((6, self.width, self.m))
        self.active, self.support = np.empty((2, self.m), dtype=np.intc)
        self.block, self.inverses, self.schur = np.empty((3, 0))
        self.ranking = np.empty((self.m, 2))
        with nogil:
            self.refresh()

    def run(self, double lam, double tolerance):
        """Solve at lam. Returns the coefficients; each objective is left at its row of them."""
        cdef double worst, least = INFINITY, total, lowest = INFINITY
        cdef int stalls = 0
        self.penalty.lam, self.tolerance, self.iterations = lam, MARGIN * tolerance, 0
        with nogil:
            while self.iterations < self.max_iter and stalls < 12:
                worst = self.choose()
                if not worst > self.tolerance:
                    break
                total = self.total()
                stalls = 0 if worst < 0.9 * least or total < lowest * (1 - 1e-14) else stalls + 1
                least, lowest = min(least, worst), min(lowest, total)
                self.minimize(max(0.01 * worst, self.tolerance / 2))
                self.refresh()
        return np.array(self.beta)

    cdef int refresh(self) except -1 nogil:
        cdef int t
        for t in range(self.width):
            (<Objective><PyObject*>self.addresses[t]).move_to(&self.beta[t, 0])
            (<Objective><PyObject*>self.addresses[t]).pulls(&self.gram.everything[0], self.m,
                                                            &self.pull[t, 0])
            self.squares[t] = (<Objective><PyObject*>self.addresses[t]).value
        self.reweigh()
        return self.interrupt.spend(self.gram.objective.entries(self.m - 1) * self.m * self.width)

    cdef void reweigh(self) noexcept nogil:
        cdef int t
        for t in range(self.width if self.rooted else 0):
            self.weight[t] = 1 / max(sqrt(max(2 * self.squares[t], 0)), self.floors[t])

    cdef double loss_change(self, int t, double change) noexcept nogil:
        """When response t's squares change by that much."""
        cdef double floor = self.floors[t], before = max(2 * self.squares[t], 0)
        cdef double after = max(before + 2 * change, 0)
        if not self.rooted or max(before, after) <= floor * floor:
            return change * self.weight[t]
        if min(before, after) >= floor * floor:
            return 2 * change / (sqrt(before) + sqrt(after))
        return smoothed_root(after, floor) - smoothed_root(before, floor)

    cdef double total(self) noexcept nogil:
        cdef double total = 0
        cdef int t, j
        for t in range(self.width):
            total += smoothed_root(2 * self.squares[t], self.floors[t]) if self.rooted else self.squares[t]
        for j in range(self.m):
            total += self.penalty.value(j, self.row_norm(self.beta, j))
        return total

    cdef inline double row_norm(self, const double[:, ::1] values, int c) noexcept nogil:
        cdef double total = 0
        cdef int t
        for t in range(self.width):
            total += values[t, c] * values[t, c]
        return sqrt(total)

    cdef inline double slope(self, int j, double norm) noexcept nogil:
        return threshold(self.penalty, j) - relief(self.penalty, j, norm)

    cdef double violation(self, int j, const double[:, ::1] beta, const double[:, ::1] pull,
                          int c) noexcept nogil:
        cdef double norm = self.row_norm(beta, c), total = 0, shrinkage = 0
        cdef int t
        if norm > 0:
            shrinkage = self.slope(j, norm) / norm + ridge(self.penalty, j)
        for t in range(self.width):
            total += (self.weight[t] * pull[t, c] - shrinkage * beta[t, c]) ** 2
        return sqrt(total) - (0 if norm > 0 else threshold(self.penalty, j))

    cdef double choose(self) noexcept nogil:
        """Fill `active` with the support and some entrants, as `Auto` does. Returns the worst violation."""
        cdef Ranked* entrants = <Ranked*>&self.ranking[0, 0]
        cdef double unsettled = 0, excess, worst = 0
        cdef int count = 0, j
        self.k = 0
        for j in range(self.m):
            excess = self.violation(j, self.beta, self.pull, j)
            worst = worse(worst, excess)
            if self.row_norm(self.beta, j) > 0:
                unsettled, self.active[self.k] = max(unsettled, excess), j
                self.k += 1
            elif excess > self.tolerance:
                entrants[count] = Ranked(excess, j)
                count += 1
        rank(entrants, count, count)
        if self.penalty.convex:
            count = min(count, 8 + self.k // 2)
        else:
            count = count > 0 and unsettled <= max(0.1 * entrants[0].score, self.tolerance)
        for j in range(count):
            self.active[self.k + j] = entrants[j].column
        self.k += count
        return worst

    cdef double active_violation(self) noexcept nogil:
        cdef double worst = 0
        cdef int c
        for c in range(self.k):
            worst = worse(worst, self.violation(self.active[c], self.b, self.g, c))
        return worst

    cdef int minimize(self, double tolerance) except -1 nogil:
        cdef Py_ssize_t k = self.k, r, c, t
        cdef int sweeps = 2 + k // 16
        cdef double before = self.active_violation(), after = 0, heaviest = self.heaviest()
        self.gram.remember(&self.active[0], k)
        if k * k > self.block.shape[0]:
            with gil:
                self.block = np.empty(2 * k * k)
        for c in range(k):
            for r in range(k):
                self.block[c * k + r] = self.gram.column(self.active[c])[self.active[r]]
            for t in range(self.width):
                self.b[t, c], self.g[t, c] = self.beta[t, self.active[c]], self.pull[t, self.active[c]]
        for _ in range(20):
            for _sweep in range(sweeps):
                self.sweep()
                after = self.active_violation()
                if not after > tolerance or self.iterations >= self.max_iter:
                    break
            if not after > tolerance or self.iterations >= self.max_iter:
                break
            if after > 0.03 * before and k * k * self.width < LARGEST_NEWTON:
                # A sweep would bring back a row that has just left, before the others had moved.
                while self.newton() and self.iterations < self.max_iter:
                    pass
            before = self.active_violation()
            # Once a residual has shrunk a lot, the running sums no longer have its digits.
            if not before > tolerance or self.heaviest() > 30 * heaviest:
                break
        for c in range(k):
            for t in range(self.width):
                self.beta[t, self.active[c]] = self.b[t, c]
        return 0

    cdef double heaviest(self) noexcept nogil:
        """The largest weight, each as a share of the most that it can be."""
        cdef double most = 0
        cdef int t
        for t in range(self.width):
            most = max(most, self.weight[t] * self.floors[t])
        return most

    cdef int sweep(self) except -1 nogil:
        """Minimise over each row in turn, with the root and the penalty replaced by their tangents."""
        cdef Py_ssize_t k = self.k, c, t
        cdef double diagonal, slope, shrunk, norm, size, derivative, stiffness, change
        for c in range(k):
            diagonal, shrunk = self.block[c * k + c], ridge(self.penalty, self.active[c])
            slope, norm = self.slope(self.active[c], self.row_norm(self.b, c)), 0
            if not diagonal > 0:
                continue
            for t in range(self.width):
                self.moved[t] = self.weight[t] * (self.g[t, c] + diagonal * self.b[t, c])
            # The row is norm moved / (stiffness norm + slope), and 1 / |that / norm| is concave in norm.
            for _ in range(50 if slope > 0 else 0):
                size = derivative = 0
                for t in range(self.width):
                    stiffness = self.weight[t] * diagonal + shrunk
                    change = (self.moved[t] / (stiffness * norm + slope)) ** 2
                    size += change
                    derivative += change * stiffness / (stiffness * norm + slope)
                if not size > 1 + 1e-14:
                    break
                norm += size * (sqrt(size) - 1) / derivative
            for t in range(self.width):
                stiffness = self.weight[t] * diagonal + shrunk
                size = self.moved[t] * (norm / (stiffness * norm + slope) if slope > 0 else 1 / stiffness)
                change, self.b[t, c] = size - self.b[t, c], size
                if change != 0:
                    self.squares[t] -= change * (self.g[t, c] - change * diagonal / 2)
                    axpy(k, -change, &self.block[c * k], &self.g[t, 0])
        self.reweigh()
        self.iterations += 1
        return self.interrupt.spend((k + 50.0) * k * self.width)

    cdef int newton(self) except -1 nogil:
        """Take one step. True if it was cut short where a row left."""
        cdef Py_ssize_t size = 0, c, t
        cdef double length = 1, cut
        cdef int first = -1
        for c in range(self.k):
            self.norm[size], self.support[size] = self.row_norm(self.b, c), c
            size += self.norm[size] > 0
        if size == 0:
            return 0
        self.iterations += 1
        if not (self.aim(size, True) or (not self.penalty.convex and self.aim(size, False))):
            self.damping = min(1e3 * self.damping, 1)
            return 0
        for c in range(size):
            cut = 0
            for t in range(self.width):
                cut -= self.b[t, self.support[c]] * self.d[t, self.support[c]] / self.norm[c] ** 2
            if cut * length > 1 and self.slope(self.active[self.support[c]], 0) > 0:
                length, first = 1 / cut, self.support[c]
        if first >= 0:  # a row would pass zero, so try leaving it there
            for t in range(self.width):
                self.moved[t], self.d[t, first] = self.d[t, first], -self.b[t, first] / length
            if self.take_step(length, 1):
                return 1
            for t in range(self.width):
                self.d[t, first] = self.moved[t]
            length *= 0.9
        if not self.take_step(length, 40):
            self.damping = min(1e3 * self.damping, 1)
        return 0

    cdef int aim(self, Py_ssize_t size, bint concave) except -1 nogil:
        """Newton's step d, by Woodbury's identity. False if the Hessian is not positive definite.

        The Hessian is a block for each response, less a rank-one term along each row of coefficients.
        """
        cdef Py_ssize_t area = size * size, t, r, c
        cdef int at, j
        cdef double slope, bend
        cdef double* inverse
        if area > self.schur.shape[0]:
            with gil:
                self.schur = np.empty(3 * area // 2)
                self.inverses = np.empty(len(self.schur) * (self.width if self.rooted else 1))
        zero(area, &self.schur[0])
        for c in range(size):
            at = self.support[c]
            j = self.active[at]
            slope = self.slope(j, self.norm[c]) / self.norm[c]
            bend = self.penalty.bend[piece_at(self.penalty, j, self.norm[c])] if concave else 0
            self.shrinkage[c] = slope + ridge(self.penalty, j)
            self.schur[c * size + c], self.radial[c] = 1, 0
            for t in range(self.width):
                self.right[t, c] = self.weight[t] * self.g[t, at] - self.shrinkage[c] * self.b[t, at]
                self.e[t, c] = sqrt(max(slope - bend, 0)) * self.b[t, at] / self.norm[c]
        for t in range(self.width):
            inverse = &self.inverses[t * area * self.rooted]
            if (t == 0 or self.rooted) and not self.invert_block(t, size, inverse):
                return False
            for c in range(size):
                self.radial[c] += self.e[t, c] * dot(size, inverse + c * size, &self.right[t, 0])
                for r in range(c, size):
                    self.schur[c * size + r] -= self.e[t, c] * inverse[c * size + r] * self.e[t, r]
        if not cholesky(size, &self.schur[0], size):
            return False
        solve_factored(size, &self.schur[0], size, &self.radial[0])
        for t in range(self.width):
            inverse = &self.inverses[t * area * self.rooted]
            zero(self.k, &self.d[t, 0])
            for c in range(size):
                self.right[t, c] += self.e[t, c] * self.radial[c]
            for c in range(size):
                self.d[t, self.support[c]] = dot(size, inverse + c * size, &self.right[t, 0])
        return True

    cdef int invert_block(self, int t, Py_ssize_t size, double* out) except -1 nogil:
        """A root has next to no curvature along its own gradient, unless it is smoothed."""
        cdef double weight = self.weight[t], lightest = INFINITY, flat = 0
        cdef Py_ssize_t r, c, at
        for c in range(self.width):
            lightest = min(lightest, self.weight[c])
        if self.rooted and 2 * self.squares[t] > self.floors[t] ** 2:
            flat = (1 - 1e-6) * weight * weight
        for c in range(size):
            at = self.support[c]
            for r in range(c, size):
                out[c * size + r] = weight * (self.block[at * self.k + self.support[r]]
                                              - flat * self.g[t, at] * self.g[t, self.support[r]])
            out[c * size + c] += self.shrinkage[c]
            out[c * size + c] += self.block[at * self.k + at] * (self.damping * lightest + 1e-15 * weight)
        self.interrupt.spend(size * size * size / 4.0)
        return invert_symmetric(size, out)

    cdef bint take_step(self, double length, int halvings) noexcept nogil:
        """Along d, as far as the objective falls. Returns whether it does."""
        cdef Py_ssize_t k = self.k, t, c
        cdef double change, scale, norm, moved
        for t in range(self.width):
            for c in range(k):
                self.e[t, c] = dot(k, &self.block[c * k], &self.d[t, 0])
        for _ in range(halvings):
            change = scale = 0
            for t in range(self.width):
                change += self.loss_change(t, self.squares_change(t, length))
            for c in range(k):
                norm, moved = self.row_norm(self.b, c), 0
                for t in range(self.width):
                    moved += (self.b[t, c] + length * self.d[t, c]) ** 2
                change += self.penalty.change(self.active[c], norm, sqrt(moved))
                scale += norm * self.slope(self.active[c], norm)
                scale += norm * norm * ridge(self.penalty, self.active[c])
            if change <= 1e-15 * scale:
                break
            length /= 2
        else:
            return False
        for t in range(self.width):
            self.squares[t] += self.squares_change(t, length)
            axpy(k, -length, &self.e[t, 0], &self.g[t, 0])
            for c in range(k):
                moved = self.b[t, c] + length * self.d[t, c]
                self.b[t, c] = moved if fabs(moved) > 1e-14 * fabs(self.b[t, c]) else 0
        self.reweigh()
        self.damping = max(self.damping / 10, LEAST_DAMPING)
        return True

    cdef inline double squares_change(self, int t, double length) noexcept nogil:
        cdef double bending = dot(self.k, &self.d[t, 0], &self.e[t, 0])
        return length * (length * bending / 2 - dot(self.k, &self.d[t, 0], &self.g[t, 0]))


cdef inline double smoothed_root(double square, double floor) noexcept nogil:
    return sqrt(square) if square >= floor * floor else (square / floor + floor) / 2

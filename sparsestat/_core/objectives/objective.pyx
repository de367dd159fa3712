"""The smooth part of the problem as a function of the working set's coefficients: all that a solver sees."""
cimport cython
from libc.math cimport NAN, isnan, sqrt
from libc.string cimport memcmp

import numpy as np

from ..base.memory import aligned

from ..base.arrays cimport fill
from ..base.blas cimport axpy, copy, dot, is_zero, total, zero
from ..base.interrupt cimport Interrupt
from ..matrix.columns cimport DenseColumns


cdef class Objective:
    """The interface: a value and gradient at the current point, and a quadratic model with Hessian H.

    `score` is what the caller needs, beside the coefficients, to work out the gradient of other columns.
    """

    cdef int take_columns(self) except -1 nogil:
        """Follow its columns, which have become another working set in place. H stays where it was taken."""
        return 0

    cdef double entries(self, int j) noexcept nogil:
        """The cost of one coordinate's update, in dense entries."""

    cdef void move_to(self, const double* beta) noexcept nogil:
        """Make beta the current point. Nothing carries over from the last, so errors cannot build up."""

    cdef void nudge(self, int j, double amount) noexcept nogil:
        """Move the current point along one coordinate. Only an objective that is not quadratic has to."""

    cdef void neg_grads(self, const int* which, int count, double* neg_grad) noexcept nogil:
        """neg_grad[j] = minus the gradient at the current point, for j in `which`."""

    cdef void confirm(self, const double* beta, const int* everything, double* neg_grad) noexcept nogil:
        """Move to beta and write its whole gradient, for a certificate. It takes nothing from a solver."""
        self.move_to(beta)
        self.neg_grads(everything, self.m, neg_grad)

    cdef void update_hessian(self, double damping) noexcept nogil:
        """Take H at the current point, increased by `damping`."""

    cdef bint inherit(self, Objective other) except -1:
        """Take H where `other`, the same loss on other columns, took it. Returns whether that can be done."""
        return False

    cdef double hessian_ratio(self, double damping) noexcept nogil:
        """The multiple of H that comes closest to what `update_hessian` would give now."""
        return 1

    cdef double diagonal(self, int j) noexcept nogil:
        """H[j, j]."""

    cdef void hessian(self, const int* rows, int n_rows, const int* columns, int n_columns,
                      double* out, Py_ssize_t stride) noexcept nogil:
        """out[c stride + r] = H[rows[r], columns[c]], for at most m rows and `block` columns."""

    cdef int low_precision_hessian(self, const int* rows, int n_rows, const int* columns, int n_columns,
                                   double* out, Py_ssize_t stride) except -1 nogil:
        """As `hessian`, but single precision will do."""
        self.hessian(rows, n_rows, columns, n_columns, out, stride)
        return 0

    cdef int output_hessian(self, int k, const int* columns, int count, double* out) except -1 nogil:
        """If there are several outputs, the lower half of H on these columns' coefficients in output k.

        Single precision will do.
        """

    cdef bint is_smoothed(self) noexcept nogil:
        """Whether the residual of one response among several has vanished at the current point."""

    cdef void widen_smoothing(self, double widening) noexcept nogil:
        """From the next point on, smooth such a kink over that multiple of the usual width."""

    cdef void clear_step(self) noexcept nogil:
        """Start a step d from zero."""

    cdef void add_step(self, int j, double amount) noexcept nogil:
        """d[j] += amount."""

    cdef double step_product(self, int j) noexcept nogil:
        """(H d)[j]."""

    cdef void expect_products(self, const int* which, int count) noexcept nogil:
        """Announce many calls of `multiply` with this list. It must be announced again if it changes."""

    cdef void multiply(self, const int* which, int count, const double* x, double* out) noexcept nogil:
        """out = H x on the coordinates `which`, with both vectors in that order."""
        cdef int c
        self.clear_step()
        for c in range(count):
            self.add_step(which[c], x[c])
        for c in range(count):
            out[c] = self.step_product(which[c])

    def value_at(self, const double[::1] beta):
        """Make beta the current point, and return the value there."""
        if beta.shape[0] != self.m:
            raise ValueError("array shapes do not agree")
        self.move_to(&beta[0])
        return self.value

    def neg_grad(self):
        """Minus the gradient at the current point."""
        cdef int[::1] everything = np.arange(self.m, dtype=np.intc)
        cdef double[::1] neg_grad = np.empty(self.m)
        self.neg_grads(&everything[0], self.m, &neg_grad[0])
        return np.asarray(neg_grad)

    def scores(self):
        return np.array(self.score)

    def whole_hessian(self, double damping=0):
        """At the current point."""
        cdef int[::1] everything = np.arange(self.m, dtype=np.intc)
        cdef double[:, ::1] out = np.empty((self.m, self.m))
        cdef Interrupt signals = Interrupt(lambda: None)
        cdef int start = 0
        with nogil:
            self.update_hessian(damping)
            while start < self.m:
                self.hessian(&everything[0], self.m, &everything[start], min(self.block, self.m - start),
                             &out[start, 0], self.m)
                signals.spend(self.block * self.entries(start) * self.m / 4)
                start += self.block
        return np.asarray(out)


@cython.final
cdef class GramObjective(Objective):
    """Least squares from cross-products alone: null_value - correlation'b + b'gram b / 2."""

    cdef const double[:, ::1] gram
    cdef DenseColumns rows  # of `gram`
    cdef const double[::1] correlation
    cdef double null_value, known_value
    cdef double[::1] current, product, point  # minus the gradient at the current point, H d, and that point

    def __init__(self, const double[:, ::1] gram, const double[::1] correlation, double null_value):
        self.m = correlation.shape[0]
        if gram.shape[0] != self.m or gram.shape[1] != self.m:
            raise ValueError("array shapes do not agree")
        self.gram, self.correlation, self.null_value = gram, correlation, null_value
        self.current, self.product, self.point = np.empty(self.m), np.zeros(self.m), np.full(self.m, NAN)
        self.score, self.rows = np.zeros(0), DenseColumns(gram, np.arange(self.m, dtype=np.intp), self.m)
        self.quadratic, self.block = True, 16

    cdef double entries(self, int j) noexcept nogil:
        return self.m

    cdef void move_to(self, const double* beta) noexcept nogil:
        cdef int j
        zero(self.m, &self.current[0])
        self.rows.combine(beta, 1, &self.current[0])
        for j in range(self.m):
            self.current[j] = self.correlation[j] - self.current[j]
        explained = dot(self.m, beta, &self.correlation[0]) + dot(self.m, beta, &self.current[0])
        self.value = self.known_value = max(self.null_value - explained / 2, 0)
        copy(self.m, beta, &self.point[0])

    cdef void confirm(self, const double* beta, const int* everything, double* neg_grad) noexcept nogil:
        if memcmp(beta, &self.point[0], self.m * sizeof(double)):
            self.move_to(beta)
        self.value = self.known_value
        copy(self.m, &self.current[0], neg_grad)

    cdef void neg_grads(self, const int* which, int count, double* neg_grad) noexcept nogil:
        cdef int c
        for c in range(count):
            neg_grad[which[c]] = self.current[which[c]]

    cdef double diagonal(self, int j) noexcept nogil:
        return self.gram[j, j]

    cdef void hessian(self, const int* rows, int n_rows, const int* columns, int n_columns,
                      double* out, Py_ssize_t stride) noexcept nogil:
        cdef int r, c
        for c in range(n_columns):
            for r in range(n_rows):
                out[c * stride + r] = self.gram[columns[c], rows[r]]

    cdef void clear_step(self) noexcept nogil:
        zero(self.m, &self.product[0])

    cdef void add_step(self, int j, double amount) noexcept nogil:
        axpy(self.m, amount, &self.gram[j, 0], &self.product[0])

    cdef double step_product(self, int j) noexcept nogil:
        return self.product[j]


cdef class LossObjective(Objective):
    """loss(offset + Z b), with H = Z' diag(h) Z. Z = S - 1 shift' for the stored vectors S.

    For a loss that couples the rows, that H is only an upper bound; `CoupledObjective` has the true one.
    """

    def __init__(self, Columns columns, Loss loss, const double[::1] offset):
        cdef Py_ssize_t n = columns.n, width = loss.width
        if loss.n != n or offset.shape[0] != n * width or (width > 1 and type(self) is LossObjective):
            raise ValueError("array shapes do not agree")
        self.columns, self.loss, self.offset, self.width = columns, loss, offset, width
        self.arrays, self.quadratic, self.vanishing = Arrays(), loss.quadratic, loss.vanishing
        self.shifted = not is_zero(columns.m, &columns.shift[0]) if columns.m else False
        self.eta, self.score, self.step = aligned(n * width), aligned(n * width), aligned(n * width)
        self.eta[:] = offset
        self.h, self.spare_h = np.ones((2, n + width + loss.extra_state))
        self.block = max((18 if n <= 4096 else 6) // width, 1)  # the weighted columns should stay in cache
        self.scratch = aligned(self.block * n * width)
        self.take_columns()
        self.update_hessian(0)

    cdef int take_columns(self) except -1 nogil:
        self.m, self.knows_point = self.columns.m * self.width, False
        self.sums = self.arrays.doubles(self.sums, self.block * <Py_ssize_t>self.m)
        self.point = self.arrays.doubles(self.point, self.m)
        self.known_point = self.arrays.doubles(self.known_point, self.m)
        self.known_neg_grad = self.arrays.doubles(self.known_neg_grad, self.m)
        self.unknown = self.arrays.ints(self.unknown, self.m)
        self.weighted_sum = self.arrays.doubles(self.weighted_sum, self.columns.m)
        self.known_diagonal = self.arrays.doubles(self.known_diagonal, self.columns.m)
        fill(self.columns.m, self.known_diagonal, -1)
        return 0

    cdef double entries(self, int j) noexcept nogil:
        return self.columns.entries(j)

    cdef void add_combination(self, const double* beta, double* out) noexcept nogil:
        """out += Z beta."""
        if self.shifted:
            self.columns.add_combination(beta, self.width, out)
        else:
            self.columns.combine(beta, self.width, out)

    def combination(self, const double[::1] beta):
        """Z beta, for one output after another."""
        if beta.shape[0] != self.m:
            raise ValueError("array shapes do not agree")
        cdef double[::1] out = np.zeros(self.eta.shape[0])
        with nogil:
            self.add_combination(&beta[0], &out[0])
        return np.asarray(out)

    cdef void products(self, const int* which, int count, const double* vectors, int sets, double* out,
                       Py_ssize_t stride) noexcept nogil:
        """out[s stride + c] = coordinate which[c] of Z' times set s of the vectors, which has `width`."""
        cdef Py_ssize_t n = self.loss.n, s, c
        cdef double whole
        self.columns.dots(which, count, vectors, sets, self.sums)
        for s in range(sets):
            whole = total(n, vectors + s * n) if self.shifted else 0
            for c in range(count):
                out[s * stride + c] = self.sums[s * count + c] - self.columns.shift[which[c]] * whole

    cdef void move_to(self, const double* beta) noexcept nogil:
        copy(self.eta.shape[0], &self.offset[0], &self.eta[0])
        self.add_combination(beta, &self.eta[0])
        self.value = self.known_value = self.loss.evaluate(&self.eta[0], &self.score[0])
        self.knows_point = True
        copy(self.m, beta, self.known_point)
        fill(self.m, self.known_neg_grad, NAN)

    cdef void nudge(self, int j, double amount) noexcept nogil:
        cdef int i
        for i in range(self.loss.n):
            self.eta[i] -= amount * self.columns.shift[j]
            self.scratch[i] = 1
        self.columns.add_to(j, amount, &self.scratch[0], &self.eta[0])
        self.value, self.knows_point = self.loss.evaluate(&self.eta[0], &self.score[0]), False

    cdef void neg_grads(self, const int* which, int count, double* neg_grad) noexcept nogil:
        cdef int c
        self.products(which, count, &self.score[0], 1, self.point, 0)
        for c in range(count):
            neg_grad[which[c]] = self.known_neg_grad[which[c]] = self.point[c]

    cdef void confirm(self, const double* beta, const int* everything, double* neg_grad) noexcept nogil:
        cdef int count = 0, j
        if not self.knows_point or memcmp(beta, self.known_point, self.m * sizeof(double)):
            self.move_to(beta)
        self.value = self.known_value
        for j in range(self.m):
            neg_grad[j], self.unknown[count] = self.known_neg_grad[j], j
            count += isnan(neg_grad[j]) != 0
        self.neg_grads(self.unknown, count, neg_grad)

    cdef void multiply(self, const int* which, int count, const double* x, double* out) noexcept nogil:
        cdef int c
        zero(self.m, self.point)
        for c in range(count):
            self.point[which[c]] = x[c]
        zero(self.eta.shape[0], &self.scratch[0])
        self.add_combination(self.point, &self.scratch[0])
        if self.is_coupled:
            self.loss.hessian_product(&self.h[0], &self.scratch[0])
        else:
            Loss.hessian_product(self.loss, &self.h[0], &self.scratch[0])
        self.products(which, count, &self.scratch[0], 1, out, 0)

    cdef void update_hessian(self, double damping) noexcept nogil:
        self.loss.curvature(&self.eta[0], damping, &self.h[0])
        self.h_sum = total(self.loss.n, &self.h[0])
        fill(self.columns.m, self.known_diagonal, -1)

    cdef bint inherit(self, Objective other) except -1:
        if not (isinstance(other, LossObjective) and (<LossObjective>other).loss is self.loss):
            return False
        if (<LossObjective>other).is_coupled != self.is_coupled:
            return False
        self.h[:], self.h_sum = (<LossObjective>other).h, (<LossObjective>other).h_sum
        fill(self.columns.m, self.known_diagonal, -1)
        return True

    cdef double hessian_ratio(self, double damping) noexcept nogil:
        cdef double ratio
        self.loss.curvature(&self.eta[0], damping, &self.spare_h[0])
        ratio = total(self.loss.n, &self.spare_h[0]) / self.h_sum
        return ratio if 0.5 < ratio < 2 else 1

    cdef double diagonal(self, int j) noexcept nogil:
        cdef double squares, shift = self.columns.shift[j]
        if self.known_diagonal[j] < 0:
            self.columns.moments(j, &self.h[0], &self.weighted_sum[j], &squares)
            self.known_diagonal[j] = max(squares - shift * (2 * self.weighted_sum[j] - shift * self.h_sum), 0)
        return self.known_diagonal[j]

    cdef double stored_sum(self, int j) noexcept nogil:
        if self.known_diagonal[j] < 0:
            self.diagonal(j)
        return self.weighted_sum[j]

    cdef void hessian(self, const int* rows, int n_rows, const int* columns, int n_columns,
                      double* out, Py_ssize_t stride) noexcept nogil:
        cdef Py_ssize_t r, c
        cdef double shift, centered_sum, entry
        self.columns.weighted_dots(rows, n_rows, columns, n_columns, &self.h[0], &self.scratch[0],
                                   self.sums)
        for c in range(n_columns):
            shift = self.columns.shift[columns[c]]
            centered_sum = self.stored_sum(columns[c]) - shift * self.h_sum
            for r in range(n_rows):
                entry = self.sums[c * n_rows + r] - self.columns.shift[rows[r]] * centered_sum
                out[c * stride + r] = entry - shift * self.stored_sum(rows[r]) if shift != 0 else entry

    cdef int low_precision_hessian(self, const int* rows, int n_rows, const int* columns, int n_columns,
                                   double* out, Py_ssize_t stride) except -1 nogil:
        self.columns.use_low_precision(True)
        self.hessian(rows, n_rows, columns, n_columns, out, stride)
        self.columns.use_low_precision(False)
        return 0

    cdef void clear_step(self) noexcept nogil:
        zero(self.loss.n, &self.step[0])
        self.step_sum = self.step_shift = 0

    cdef void add_step(self, int j, double amount) noexcept nogil:
        self.columns.add_to(j, amount, &self.h[0], &self.step[0])
        self.step_sum += amount * self.stored_sum(j)
        self.step_shift += amount * self.columns.shift[j]

    cdef double step_product(self, int j) noexcept nogil:
        return (self.columns.product(j, &self.step[0]) - self.step_shift * self.stored_sum(j)
                - self.columns.shift[j] * (self.step_sum - self.step_shift * self.h_sum))


cdef class RootObjective(Objective):
    """The root mean square residual s, where `squares` is s^2 / 2. It has no quadratic model of its own.

    Below `smoothing`, which is never less than `floor`, it is the parabola that meets s smoothly there.
    """

    def __init__(self, Objective squares, double floor):
        self.squares, self.floor, self.smoothing, self.m = squares, floor, floor, squares.m
        self.score = np.empty(squares.score.shape[0])

    cdef int take_columns(self) except -1 nogil:
        self.squares.take_columns()
        self.m = self.squares.m
        return 0

    cdef double entries(self, int j) noexcept nogil:
        return self.squares.entries(j)

    cdef void move_to(self, const double* beta) noexcept nogil:
        self.squares.move_to(beta)
        self.follow()

    cdef void follow(self) noexcept nogil:
        """Take the current point from `squares`."""
        cdef double root = sqrt(2 * self.squares.value)
        cdef Py_ssize_t i
        self.divisor = max(root, self.smoothing)
        self.value = root if root >= self.smoothing else (root * root / self.divisor + self.divisor) / 2
        for i in range(self.score.shape[0]):
            self.score[i] = self.squares.score[i] / self.divisor

    cdef void neg_grads(self, const int* which, int count, double* neg_grad) noexcept nogil:
        cdef int c
        self.squares.neg_grads(which, count, neg_grad)
        for c in range(count):
            neg_grad[which[c]] /= self.divisor

    cdef void confirm(self, const double* beta, const int* everything, double* neg_grad) noexcept nogil:
        cdef int j
        self.squares.confirm(beta, everything, neg_grad)
        self.follow()
        for j in range(self.m):
            neg_grad[j] /= self.divisor

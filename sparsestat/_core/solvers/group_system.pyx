"""Newton's equations on the blocks that are not zero, where the penalty is smooth.

They are solved by conjugate gradients. The preconditioner is the loss's diagonal plus the penalty's exact
curvature, until its extra iterations would have paid for a Cholesky factor. That factor then serves, across
steps and lambdas, until it has aged by as much. With several outputs, `OutputBlocks` takes its place for as
long as that costs less.
"""
cimport cython
from libc.math cimport INFINITY, NAN, copysign, sqrt

from ..base.arrays cimport fill, renumber
from ..base.blas cimport axpy, copy, dot, is_zero, total, zero
from ..penalties.separable cimport piece_at, concave_slope, ridge, threshold

# These were set on the group lasso of the `wide` workload, and on `multinomial`, in benchmarks/speed.py.
cdef int LARGEST_FACTOR = 4096  # coordinates; the factor and its Hessian then take 270 MB
# With fewer coordinates the columns stay in cache, and with more the quantized Hessian passes 130 MB.
cdef int FEWEST_QUANTIZED = 48, LARGEST_QUANTIZED = 8192
cdef int FEWEST_INT16 = 300  # coordinates; with fewer, the 32-bit Hessian stays in cache
cdef int SMALL_BLOCK = 16  # the largest that is inverted exactly in the preconditioner, at a cubic cost
cdef double QUANTIZATION_ERROR = 2e-7  # of the 32-bit Hessian, as a share of its diagonal
cdef double INT32_DAMPING = 1e-6  # more than single precision can take from an eigenvalue
cdef double INT16_DAMPING = 2e-5  # as much for 16 bits, over the root of the size
cdef int MOST_STEPS = 500  # of conjugate gradients, after which a shorter Newton step is taken as it is
cdef double FRESH_STEPS = 4  # that a solve takes while the factor is young


@cython.final
cdef class GroupNewtonSystem:
    """The matrix is H, plus `damping` times its diagonal, plus the penalty's Hessian.

    `collect` sets the equations up, `solve` writes their solution to `step`, and `send_off_crossers` fixes
    that for blocks which pass zero. This class alone decides in which `precision` H is used.
    """

    def __init__(self, Interrupt interrupt):
        self.interrupt, self.store, self.factor = interrupt, ActiveSetCholesky(interrupt), Cholesky()
        self.arrays, self.output_blocks, self.by_output = Arrays(), OutputBlocks(), True
        self.quantized, self.may_quantize = QuantizedHessian(interrupt), True

    cdef int prepare(self, Renumbering change) except -1 nogil:
        """For the objective's and the penalty's present working set."""
        cdef Py_ssize_t m = change.after
        self.store.relabel(change)
        if self.objective.quadratic and self.penalty.lasso_factor == 0:  # the inverses need whole blocks
            self.quantized.relabel(self.objective, change)
        else:
            self.give_up_quantizing()
        self.by_output &= self.objective.width > 1 and self.objective.vanishing == 0
        self.by_output &= self.penalty.keeps_columns_whole()
        self.blocks = <Block*>self.arrays.of_bytes(self.blocks, m * sizeof(Block))
        self.which = self.arrays.ints(self.which, m)
        self.in_play = self.arrays.ints(self.in_play, m)
        self.position = self.arrays.ints(self.position, m)
        self.unit = self.arrays.doubles(self.unit, m)
        self.to_kink = self.arrays.doubles(self.to_kink, m)
        self.is_held = self.arrays.ints(self.is_held, m)
        self.right = self.arrays.doubles(self.right, m)
        self.step = self.arrays.doubles(self.step, m)
        self.diagonal = self.arrays.doubles(self.diagonal, m)
        self.residual = self.arrays.doubles(self.residual, m)
        self.direction = self.arrays.doubles(self.direction, m)
        self.product = self.arrays.doubles(self.product, m)
        self.smoothed = self.arrays.doubles(self.smoothed, m)
        self.known_diagonal = self.arrays.doubles(self.known_diagonal, m)
        self.inverted_at = self.arrays.doubles(self.inverted_at, m)
        self.inverses = self.arrays.doubles(self.inverses, m * SMALL_BLOCK * self.may_quantize)
        self.work = self.arrays.doubles(self.work, max(m, self.factored) + 3)
        fill(m, self.inverted_at, NAN)
        self.forget_diagonal()
        fill(m, self.which, -1)
        renumber(change, self.position, self.which, self.in_play)
        return 0

    cdef void give_up_quantizing(self) noexcept nogil:
        self.may_quantize, self.precision = False, EXACT

    cdef bint estimates(self, int j) noexcept nogil:
        """Whether `estimate_move` follows this coordinate's gradient."""
        return self.quantized.slot[j] >= 0

    cdef double estimate_move(self, const double* start, const double* start_neg_grad, const double* beta,
                              double* neg_grad, double* error_bound) except? -1 nogil:
        """The change in the loss from `start` to `beta`, and a bound on how far that is too low.

        It updates the gradient of the coordinates that the quantized Hessian holds.
        """
        cdef double* change = self.direction
        cdef double loss_change = 0, scaled
        cdef int count = 0, c, j
        for j in range(self.objective.m):
            if beta[j] != 0 or start[j] != 0:
                self.in_play[count] = j
                count += 1
        self.quantized.admit(self.objective, self.in_play, count)
        count = 0
        for j in range(self.objective.m):
            if self.estimates(j):
                self.in_play[count], change[count] = j, beta[j] - start[j]
                count += 1
        self.quantized.multiply(self.in_play, count, change, False, self.product)
        error_bound[0] = 0
        for c in range(count):
            j = self.in_play[c]
            neg_grad[j] = start_neg_grad[j] - self.product[c]
            loss_change -= (start_neg_grad[j] + neg_grad[j]) / 2 * change[c]
            scaled = self.quantized.scale[self.quantized.slot[j]] * change[c]
            error_bound[0] += QUANTIZATION_ERROR * scaled * scaled
        return loss_change

    cdef void forget_diagonal(self) noexcept nogil:
        fill(self.objective.m, self.known_diagonal, -1)

    cdef double diagonal_at(self, int j) noexcept nogil:
        """As it was when first needed since `forget_diagonal`."""
        if self.known_diagonal[j] < 0:
            self.known_diagonal[j] = self.objective.diagonal(j)
        return self.known_diagonal[j]

    cdef int collect(self, const double* beta, const double* neg_grad, double damping,
                     bint may_use_int16) except -1 nogil:
        """Set up the equations at beta, with a step of zero."""
        cdef Block* block
        cdef double norm, shrinkage, lasso
        cdef bint is_factored
        cdef int g, at, j
        self.size = self.n_blocks = 0
        self.damping, self.has_concave_part = damping, not self.penalty.convex
        self.product_cost = 8.0 * self.objective.score.shape[0]
        for g in range(self.penalty.count):
            norm, j = self.penalty.norm(g, beta), self.penalty.leader(g)
            if norm == 0 and threshold(self.penalty, j) > 0:
                continue
            block = &self.blocks[self.n_blocks]
            self.n_blocks += 1
            block.start, block.norm, block.leaving = self.size, norm, False
            block.home = self.penalty.starts[g]
            block.kinked, block.ridge = threshold(self.penalty, j) > 0, ridge(self.penalty, j)
            block.across = block.along = 0
            if block.kinked:
                block.across = (threshold(self.penalty, j) - concave_slope(self.penalty, j, norm)) / norm
                block.along = self.penalty.slope1[piece_at(self.penalty, j, norm)]
            shrinkage, lasso, is_factored = block.across + block.ridge, self.penalty.lasso_threshold(j), True
            for at in range(self.penalty.starts[g], self.penalty.starts[g + 1]):
                j = self.penalty.members[at]
                if lasso > 0 and beta[j] == 0:
                    continue
                self.which[self.size], self.diagonal[self.size] = j, self.diagonal_at(j)
                self.unit[self.size] = beta[j] / norm if block.kinked else 0
                self.right[self.size], self.step[self.size] = neg_grad[j] - shrinkage * beta[j], 0
                self.right[self.size] -= copysign(lasso, beta[j])
                self.to_kink[self.size], self.is_held[self.size] = -beta[j] if lasso > 0 else 0, False
                is_factored &= self.position[j] >= 0
                self.product_cost += 2 * self.objective.entries(j)
                self.size += 1
            block.end = self.size
            for at in range(block.start, block.start if is_factored else block.end):  # it has grown
                self.position[self.which[at]] = -1
        copy(self.size, self.right, self.residual)
        self.exact_cost = self.product_cost
        return self.choose_precision(beta, may_use_int16)

    cdef int choose_precision(self, const double* beta, bint may_use_int16) except -1 nogil:
        """A quantized Hessian is used where a product with it costs less than one with the columns."""
        cdef double held
        cdef int b
        self.precision = EXACT
        if not (self.may_quantize and FEWEST_QUANTIZED <= self.size <= LARGEST_QUANTIZED):
            return 0
        if <double>self.size * self.size >= 2 * self.exact_cost:
            return 0
        self.quantized.admit(self.objective, self.which, self.size)
        held = self.quantized.count
        if may_use_int16 and self.size >= FEWEST_INT16:
            self.precision, self.product_cost = INT16, held * (held / 8 + 64)
            self.damping = max(self.damping, INT16_DAMPING * sqrt(self.size))
        else:
            self.precision, self.product_cost = INT32, held * (held / 4 + 64)
            self.damping = max(self.damping, INT32_DAMPING)
        for b in range(self.n_blocks):
            if self.blocks[b].end - self.blocks[b].start <= SMALL_BLOCK:
                self.invert_block(&self.blocks[b], beta)
        return 0

    cdef void invert_block(self, const Block* block, const double* beta) noexcept nogil:
        """By Gauss and Jordan's elimination, unless the block has hardly moved since the last.

        A coordinate without curvature gets a row of zeros.
        """
        cdef int size = block.end - block.start, r, c, p
        cdef const int* which = &self.which[block.start]
        cdef const double* unit = &self.unit[block.start]
        cdef double* a = &self.inverses[block.home * SMALL_BLOCK]
        cdef double pivot, multiple, moved = 0
        for r in range(size):
            moved += (beta[which[r]] - self.inverted_at[which[r]]) ** 2
        if moved * (1 + block.across / self.diagonal[block.start]) < 0.02 * block.norm ** 2:
            return
        for r in range(size):
            self.inverted_at[which[r]] = beta[which[r]]
            for c in range(r + 1):
                a[r * size + c] = self.quantized.entry(which[r], which[c]) - block.across * unit[r] * unit[c]
                a[c * size + r] = a[r * size + c]
            a[r * size + r] += block.across + block.ridge + 10 * self.damping * self.diagonal[block.start + r]
        for p in range(size):
            pivot = 1 / a[p * size + p] if a[p * size + p] > 0 else 0
            a[p * size + p] = 1
            for c in range(size):
                a[p * size + c] *= pivot
            for r in range(size):
                if r != p:
                    multiple, a[r * size + p] = a[r * size + p], 0
                    for c in range(size):
                        a[r * size + c] -= multiple * a[p * size + c]

    cdef void multiply(self, const double* x, double* out) noexcept nogil:
        cdef Block* block
        cdef double along
        cdef int b, c
        if self.precision != EXACT:
            self.quantized.multiply(self.which, self.size, x, self.precision == INT16, out)
        else:
            self.objective.multiply(self.which, self.size, x, out)
        for b in range(self.n_blocks):
            block, along = &self.blocks[b], 0
            for c in range(block.start, block.end):
                along += self.unit[c] * x[c]
            for c in range(block.start, block.end):
                out[c] += (self.damping * self.diagonal[c] + block.ridge) * x[c]
                out[c] += block.across * (x[c] - along * self.unit[c])
                out[c] += block.along * along * self.unit[c] if self.has_concave_part else 0

    cdef void precondition(self, const double* x, double* out) noexcept nogil:
        """Without a factor or an inverse, a block is taken as a diagonal less a rank-one term."""
        cdef Block* block
        cdef const double* inverse
        cdef double base, along, slack
        cdef int b, c, r
        if self.factored:
            zero(self.factored, self.work)
            for c in range(self.size):
                if self.position[self.which[c]] >= 0:
                    self.work[self.position[self.which[c]]] = x[c]
            if self.by_output:
                self.output_blocks.solve(self.work)
            else:
                self.factor.solve(self.work)
        for b in range(self.n_blocks):
            block, along, slack = &self.blocks[b], 0, 0
            if block.leaving:
                zero(block.end - block.start, out + block.start)
                continue
            if self.factored and self.position[self.which[block.start]] >= 0:
                for c in range(block.start, block.end):
                    out[c] = self.work[self.position[self.which[c]]]
                continue
            if self.precision != EXACT and block.end - block.start <= SMALL_BLOCK:
                inverse = &self.inverses[block.home * SMALL_BLOCK]
                for r in range(block.start, block.end):
                    along = 0
                    for c in range(block.start, block.end):
                        along += inverse[c - block.start] * x[c]
                    out[r], inverse = along, inverse + block.end - block.start
                continue
            for c in range(block.start, block.end):
                base = (1 + self.damping) * self.diagonal[c] + block.ridge
                out[c] = 1 / (base + block.across) if base > 0 else 0
                along += self.unit[c] * out[c] * x[c]
                slack += self.unit[c] * self.unit[c] * out[c] * base
            along = block.across * along / slack if slack > 0 else 0
            for c in range(block.start, block.end):
                out[c] *= x[c] + along * self.unit[c]

    cdef void balance(self, double* x) noexcept nogil:
        """Make each column's entries sum to zero over the classes, which nothing else would hold them to."""
        cdef int classes = self.objective.classes if self.penalty.keeps_columns_whole() else 0, column, c
        cdef double mean
        for column in range(self.size // classes if classes else 0):
            mean = total(classes, x + column * classes) / classes
            for c in range(column * classes, (column + 1) * classes):
                x[c] -= mean

    cdef int factorize(self) except -1 nogil:
        """Of the matrix without the penalty's concave part. If that fails, there is no factor."""
        cdef int c
        fill(self.objective.m, self.position, -1)
        for c in range(self.size):
            self.position[self.which[c]] = c
        self.by_output = self.by_output and self.output_blocks.factor(
            self.objective, self.which, self.blocks, self.n_blocks, self.unit, self.damping)
        self.factored = self.size if self.by_output else 0
        if not self.by_output and self.size <= LARGEST_FACTOR:
            self.factorize_whole()
        return self.interrupt.spend(self.factor_price(self.by_output) if self.factored else 0)

    cdef int factorize_whole(self) except -1 nogil:
        cdef Block* block
        cdef const double* row
        cdef int b, r, c
        if not self.objective.quadratic:
            self.store.clear()
        self.store.admit(self.objective, self.which, self.size)
        self.factor.size = 0
        if self.size > self.factor.capacity:
            with gil:
                self.factor.reserve((self.size + self.size // 4) // 16 * 16 + 24)
        for b in range(self.n_blocks):
            block = &self.blocks[b]
            for c in range(block.start, block.end):
                row = &self.store.hessian[self.store.slot[self.which[c]], 0]
                for r in range(c, self.size):
                    self.factor.lower[c, r] = row[self.store.slot[self.which[r]]]
                for r in range(c, block.end):
                    self.factor.lower[c, r] += block.across * ((r == c) - self.unit[r] * self.unit[c])
                self.factor.lower[c, c] += block.ridge + max(self.damping, 1e-11) * self.diagonal[c]
                self.factor.lower[c, c] += 1e-14 * block.across + (self.diagonal[c] == 0)
                if block.leaving:  # its step is fixed, so the others' equations do not involve it
                    zero(self.size - block.end, &self.factor.lower[c, 0] + block.end)
                    for r in range(block.start):
                        self.factor.lower[r, c] = 0
        self.factor.factor(self.size)
        self.factored = self.factor.size
        return 0

    cdef double factor_price(self, bint by_output) noexcept nogil:
        cdef double columns = self.size // self.objective.width if by_output else self.size
        if columns * self.size > LARGEST_FACTOR ** 2.0:
            return INFINITY
        if by_output:
            return columns * (columns + 100) * self.size / 2 + columns * self.exact_cost / 6
        return columns ** 3 / 16 + columns * self.exact_cost / 8

    cdef double iteration_cost(self, double factored) noexcept nogil:
        """With a factor of that many coordinates."""
        return self.product_cost + factored ** 2 * (3.0 / self.objective.width if self.by_output else 1.5)

    cdef double largest_residual(self) noexcept nogil:
        """Over the blocks that stay. The others' residuals are set to zero."""
        cdef Block* block
        cdef double largest = 0, squares
        cdef int b, c
        self.zero_held(self.residual)
        for b in range(self.n_blocks):
            block, squares = &self.blocks[b], 0
            if block.leaving:
                zero(block.end - block.start, &self.residual[block.start])
            for c in range(block.start, block.end):
                squares += self.residual[c] * self.residual[c]
            largest = max(largest, squares)
        return sqrt(largest)

    cdef int conjugate_gradients(self, double tolerance, int most) except -2 nogil:
        """Improve `step`. Returns the iterations, or -1 on meeting a direction without curvature."""
        cdef double norm, last_norm = INFINITY, second_derivative
        cdef double quantized_cost = 0 if self.precision == EXACT else self.size ** 2.0 / 2
        cdef int steps = 0, c
        copy(self.size, self.right, self.residual)
        if not is_zero(self.size, self.step):
            self.multiply(self.step, self.product)
            axpy(self.size, -1, self.product, self.residual)
        zero(self.size, self.direction)
        while self.largest_residual() > tolerance and steps < most:
            self.precondition(self.residual, self.smoothed)
            self.balance(self.smoothed)
            self.zero_held(self.smoothed)
            norm = dot(self.size, self.smoothed, self.residual)
            for c in range(self.size):
                self.direction[c] = self.smoothed[c] + norm / last_norm * self.direction[c]
            self.multiply(self.direction, self.product)
            second_derivative = dot(self.size, self.direction, self.product)
            self.interrupt.spend(max(self.iteration_cost(self.factored), quantized_cost))
            if not (second_derivative > 0 and norm > 0):
                return -1
            axpy(self.size, norm / second_derivative, self.direction, self.step)
            axpy(self.size, -norm / second_derivative, self.product, self.residual)
            last_norm, steps = norm, steps + 1
        return steps

    cdef int solve(self, double tolerance) except -1 nogil:
        """Bring `step` within `tolerance` of the solution. If the matrix is not positive definite, the
        penalty's concave part is left out, and `has_concave_part` says so.
        """
        cdef double cost, price, young
        cdef int steps, b, most
        cdef bint renewed = False
        while True:
            price, young = self.factor_price(self.by_output), FRESH_STEPS * self.iteration_cost(self.size)
            cost = self.iteration_cost(self.factored)
            if not renewed:
                most = <int>min(max(price + young - self.overspent, 0) / cost + 2, MOST_STEPS)
            elif self.by_output:
                most = <int>min(4 * self.factor_price(False) / cost + 50, MOST_STEPS)
            else:
                most = MOST_STEPS
            steps = self.conjugate_gradients(tolerance, most)
            if steps < 0 and self.has_concave_part:
                self.has_concave_part = False
                for b in range(self.n_blocks):
                    if not self.blocks[b].leaving:
                        zero(self.blocks[b].end - self.blocks[b].start, &self.step[self.blocks[b].start])
                continue
            self.overspent = max(self.overspent + steps * cost - young, 0)
            if self.factored == 0:
                self.plain_steps = MOST_STEPS if steps >= most else steps
            if steps < most or not (self.factored or price < INFINITY):
                return 0
            self.overspent = 0
            if renewed:
                if not (self.by_output and self.factor_price(False) < INFINITY):
                    return 0
                self.by_output = False
                self.factorize()
            elif self.factored and (self.plain_steps * self.product_cost < young or price == INFINITY):
                self.factored = 0
            else:
                renewed = True
                self.factorize()
                # A factor's cost grows faster with the support, so the diagonal gets another try in time.
                self.plain_steps *= 0.8

    cdef double room(self, int b, const double* step) noexcept nogil:
        """The length of `step` at which block b passes zero, as seen along its coefficients."""
        cdef Block* block = &self.blocks[b]
        cdef double inward = 0
        cdef int c
        for c in range(block.start, block.end):
            inward -= self.unit[c] * step[c]
        return block.norm / inward if inward > 0 else INFINITY

    cdef double own_room(self, int c, const double* step) noexcept nogil:
        """The same for one coordinate of the sparse-group lasso."""
        return self.to_kink[c] / step[c] if self.to_kink[c] * step[c] > 0 else INFINITY

    cdef void zero_held(self, double* x) noexcept nogil:
        cdef int c
        for c in range(self.size if self.penalty.lasso_factor else 0):
            if self.is_held[c]:
                x[c] = 0

    cdef bint send_off_crossers(self) noexcept nogil:
        """Fix the step to end at zero for whatever it takes past. Returns whether there were any."""
        cdef Block* block
        cdef bint found = False
        cdef int b, c
        for b in range(self.n_blocks):
            block = &self.blocks[b]
            if not block.leaving and self.room(b, self.step) <= 1:
                block.leaving = found = True
                for c in range(block.start, block.end):
                    self.step[c] = -block.norm * self.unit[c]
        for c in range(self.size if self.penalty.lasso_factor else 0):
            if not self.is_held[c] and self.own_room(c, self.step) <= 1:
                self.is_held[c], self.step[c], found = True, self.to_kink[c], True
        return found

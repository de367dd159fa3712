"""The default algorithm for a loss that is not quadratic: proximal Newton with a line search."""
cimport cython
from libc.math cimport copysign, fabs, log

from ..base.anderson cimport Anderson
from ..base.arrays cimport Renumbering
from .active_set cimport ActiveSetNewton
from ..objectives.objective cimport Objective
from ..penalties.separable cimport (PiecewisePenalty, feasible, is_on_bound, piece_at, slope, threshold,
                                    violation)
from .base cimport loss_change

# These were set on the `logistic` and `heavy` workloads of benchmarks/speed.py, and on the real ones.
cdef double FRESH_RATE = 0.03  # by which a step on a new Hessian is expected to cut the violation
cdef double BOOKKEEPING = 150  # of a step for each coefficient, in dense entries
cdef double LEAST_DAMPING = 1e-12, MOST_DAMPING = 1e12  # from the Hessian itself to a gradient step
cdef double SAFE_DAMPING = 1e-6  # the least, once a step has stalled; set on the Huber fit of `ames`
# Large coefficients round the linear predictor, and so the loss, by about this share of their penalty.
cdef double ROUNDING = 1e-15
cdef int SEARCH_STEPS = 25  # each costs an evaluation, and shortens the interval by a fifth at least
# The Hessian of this many columns may be in single precision, until a point needs that many iterations.
cdef int FEWEST_FLOAT32 = 48, FLOAT32_ITERATIONS = 60


@cython.final
cdef class ProximalNewton(ActiveSetNewton):
    """Each of `ActiveSetNewton`'s rounds takes one step towards the minimum of a quadratic model.

    The first step at a lambda starts from an extrapolation of the path, so the model has little left to do.

    A Hessian costs many steps, so it is kept, across lambdas too, until the steps lost to its age would
    have paid for a new one. Anderson acceleration makes up for most of that age. The Hessian is damped
    where the model misleads, as when a Huber loss has too few residuals in its quadratic part.
    """

    cdef Anderson anderson
    # In the order of `moving`.
    cdef double* start
    cdef double* start_neg_grad
    cdef double* direction
    cdef double* image
    cdef int* pattern
    cdef int pattern_size
    cdef double start_value, damping, least_damping, lost_steps, pattern_lam
    # The multiple of the kept Hessian that is used, and since when.
    cdef double hessian_scale, hessian_scale_lam
    cdef bint outdated, needs_precision

    cdef int bind(self, Objective objective, PiecewisePenalty penalty) except -1:
        if self.anderson is None:
            self.anderson, self.damping = Anderson(), 1e-3
        self.outdated |= not objective.inherit(self.objective)
        return ActiveSetNewton.bind(self, objective, penalty)

    cdef int prepare(self, Renumbering change) except -1 nogil:
        ActiveSetNewton.prepare(self, change)
        self.anderson.reserve(self.m)
        self.start = self.arrays.doubles(self.start, self.m)
        self.start_neg_grad = self.arrays.doubles(self.start_neg_grad, self.m)
        self.direction = self.arrays.doubles(self.direction, self.m)
        self.image = self.arrays.doubles(self.image, self.m)
        self.pattern, self.pattern_size = self.arrays.ints(self.pattern, self.m), 0
        self.outdated |= self.support.count == 0
        return 0

    cdef int step(self) except -1 nogil:
        cdef double k = self.n_moving, sweep = self.moving_cost(), before = self.moving_violation()
        cdef double evaluation = 20.0 * self.objective.score.shape[0], length, price
        cdef int c
        cdef bint fresh, is_lasso = self.penalty.convex and self.penalty.alpha == 1
        if self.support.low_precision and self.iterations > FLOAT32_ITERATIONS:
            self.needs_precision = self.outdated = True
        self.outdated |= self.descending
        price = k * (sweep / 10 + k * k / 32 + self.objective.column_overhead)
        self.outdated |= self.lost_steps * (sweep + k * (2 * k + BOOKKEEPING) + evaluation) > price
        self.is_predicted &= self.extrapolation.is_near
        self.start_value = self.objective.value
        for c in range(self.n_moving):
            self.start[c], self.start_neg_grad[c] = self.beta[self.moving[c]], self.neg_grad[self.moving[c]]
        while True:
            fresh = self.outdated
            if fresh:
                self.objective.update_hessian(self.damping)
                self.support.clear()
                self.support.low_precision = (self.penalty.convex and k >= FEWEST_FLOAT32
                                              and not self.needs_precision)
                self.outdated, self.lost_steps, self.anderson.held = False, 0, 0
                self.hessian_scale, self.hessian_scale_lam = 1, self.penalty.lam
            elif self.hessian_scale_lam != self.penalty.lam and is_lasso:
                self.hessian_scale = self.objective.hessian_ratio(self.damping)
                self.hessian_scale_lam = self.penalty.lam
            self.minimize_rescaled(max(self.tolerance, (0.003 if self.is_predicted else 0.03) * before))
            length = self.search()
            self.interrupt.spend(sweep + evaluation)
            if length == 0 and self.is_predicted:  # which is no fault of the Hessian
                self.is_predicted, self.outdated = False, False
                continue
            if length != 1:
                self.outdated = True
            if fresh:
                self.damping = self.damping / 10 if length >= 1 else max(self.damping, 1e-6) * 5
                self.damping = min(max(self.damping, LEAST_DAMPING, self.least_damping), MOST_DAMPING)
            if length > 0:
                break
            self.try_length(0)
            if self.iterations >= self.max_iter or (fresh and self.damping == MOST_DAMPING):
                self.damping = min(self.damping, 1)
                break
        if before > self.tolerance and fabs(self.moving_violation() - before) < 1e-3 * before:
            # The model is all but flat in some direction, so that its steps are refused or cut to nothing.
            self.outdated, self.least_damping = True, SAFE_DAMPING
            self.damping = max(self.damping, SAFE_DAMPING)
        if before > 0:
            self.lost_steps += 1 - min(max(log(self.moving_violation() / before) / log(FRESH_RATE), 0), 1)
        self.update_watched()
        return 0

    cdef int minimize_rescaled(self, double tolerance) except -1 nogil:
        """A multiple of the Hessian gives the lasso the minimum that dividing all the rest would."""
        cdef double lam = self.penalty.lam
        cdef int c
        if self.is_predicted:
            self.take_prediction(self.hessian_scale)
        else:
            for c in range(self.n_moving):
                self.neg_grad[self.moving[c]] = self.start_neg_grad[c] / self.hessian_scale
        self.penalty.lam = lam / self.hessian_scale
        self.minimize_model(tolerance / self.hessian_scale)
        self.penalty.lam = lam
        return 0

    cdef void update_watched(self) noexcept nogil:
        """The line search leaves out the gradients of the coefficients that rest at zero or on a bound."""
        cdef int count = 0, c, j
        for c in range(self.n_watched):
            j = self.watched[c]
            if self.beta[j] == 0 or is_on_bound(self.penalty, j, self.beta[j]):
                self.pending[count] = j
                count += 1
        self.objective.neg_grads(self.pending, count, self.neg_grad)

    cdef double moving_violation(self) noexcept nogil:
        cdef double worst = 0
        cdef int c, j
        for c in range(self.n_moving):
            j = self.moving[c]
            worst = max(worst, violation(self.penalty, j, self.beta[j], self.neg_grad[j]))
        return worst

    cdef double search(self) except? -1 nogil:
        """From the start towards the model's minimum, which is in `beta`. Returns the step's length, or 0."""
        cdef double promised = 0
        cdef int c
        for c in range(self.n_moving):
            self.image[c] = self.beta[self.moving[c]]
            self.direction[c] = self.image[c] - self.start[c]
            promised += self.penalty.change(self.moving[c], self.start[c], self.image[c])
            promised -= self.start_neg_grad[c] * self.direction[c]
        if self.is_predicted:  # a step from there tells Anderson's method nothing about the start
            self.anderson.held = 0
            if promised < 0 and self.try_length(1) <= 0.1 * promised:
                return 1
            self.try_length(0)
            return 0
        if not promised < 0:  # rounding, or a step that is not finite
            self.try_length(0)
            return 1
        if self.accelerate():
            if self.evaluate() <= 1e-4 * promised:
                return 1
            self.anderson.held = 0
        if self.try_length(1) <= 0.1 * promised:
            return 1
        return self.backtrack(promised)

    cdef double backtrack(self, double promised) except? -1 nogil:
        """Close in on the minimum along the step. Just halving would skip a narrow quadratic part."""
        cdef double low = 0, high = 1, low_slope = promised, high_slope = self.derivative()
        cdef double length, share, derivative
        cdef bint downhill
        for _ in range(SEARCH_STEPS):
            share = low_slope / (low_slope - high_slope)
            length = low + (high - low) * (min(share, 0.8) if share > 0.1 else 0.1)
            downhill = self.try_length(length) <= 1e-4 * length * promised
            derivative = self.derivative()
            self.interrupt.spend(self.moving_cost())
            if downhill and (fabs(derivative) <= -0.2 * promised or high - low < 0.05 * high):
                return length
            if downhill and derivative < 0:
                low, low_slope = length, derivative
            else:
                high, high_slope = length, derivative
        self.try_length(low)
        return low

    cdef bint accelerate(self) noexcept nogil:
        """Put an extrapolated point in `beta`, if the steps so far and that point share their signs."""
        cdef bint same = self.pattern_size == self.n_moving and self.pattern_lam == self.penalty.lam
        cdef int c, side
        for c in range(self.n_moving):
            side = self.side(c, self.image[c])
            same &= side == self.pattern[c]
            self.pattern[c] = side
        self.pattern_size, self.pattern_lam = self.n_moving, self.penalty.lam
        if not same:
            self.anderson.held = 0
        if not self.anderson.extrapolate(self.n_moving, self.direction, self.image):
            return False
        for c in range(self.n_moving):
            if self.side(c, self.image[c]) != self.pattern[c]:
                return False
            self.beta[self.moving[c]] = feasible(self.penalty, self.moving[c], self.image[c])
        return True

    cdef inline int side(self, int c, double b) noexcept nogil:
        """A code for the column, and for the sign and piece of b."""
        cdef int j = self.moving[c]
        if is_on_bound(self.penalty, j, b):
            return 8 * j + 7
        if b == 0 or threshold(self.penalty, j) == 0:
            return 8 * j
        return 8 * j + 2 * piece_at(self.penalty, j, b) + 1 + (b > 0)

    cdef double try_length(self, double length) noexcept nogil:
        cdef int c, j
        for c in range(self.n_moving):
            j = self.moving[c]
            self.beta[j] = self.start[c] + (length * self.direction[c] if length > 0 else 0)
            self.beta[j] = feasible(self.penalty, j, self.beta[j])
        return self.evaluate()

    cdef double evaluate(self) noexcept nogil:
        """Move to `beta`, and return how the penalised objective has changed since the start."""
        cdef double trapezoid = 0, change = 0, size = 0
        cdef int c, j
        self.objective.move_to(self.beta)
        self.objective.neg_grads(self.moving, self.n_moving, self.neg_grad)
        for c in range(self.n_moving):
            j = self.moving[c]
            trapezoid -= (self.start_neg_grad[c] + self.neg_grad[j]) / 2 * (self.beta[j] - self.start[c])
            change += self.penalty.change(j, self.start[c], self.beta[j])
            size += fabs(self.beta[j])
        if fabs(self.objective.value - self.start_value - trapezoid) < ROUNDING * size * self.penalty.lam:
            return change + trapezoid
        return change + loss_change(self.start_value, self.objective.value, trapezoid)

    cdef double derivative(self) noexcept nogil:
        """Of the penalised objective along the step, just short of the current point."""
        cdef double total = 0, b
        cdef int c, j
        for c in range(self.n_moving):
            j = self.moving[c]
            b = self.beta[j] if self.beta[j] != 0 else copysign(0, -self.direction[c])
            total += (slope(self.penalty, j, b) - self.neg_grad[j]) * self.direction[c]
        return total

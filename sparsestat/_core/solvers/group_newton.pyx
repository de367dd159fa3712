"""The algorithm for a penalty on blocks, which are groups of columns, classes or responses.

At each lambda it starts from an extrapolation of the last solutions, and then repeats two steps:

1. `exchange`, a proximal gradient step on a few blocks, lets them enter or leave the support.
2. `newton` moves the whole support, on which the penalty is smooth. `GroupNewtonSystem` solves for the step.

Both try a point from the one that `remember` kept, and `go_back` to that if the objective does not fall.
On a large least-squares problem a trial's value and gradient are only estimated, from the system's quantized
Hessian. Every solution is confirmed on the columns themselves.
"""
cimport cython
from libc.math cimport INFINITY, sqrt

from ..base.arrays cimport Renumbering
from ..base.blas cimport copy
from ..objectives.objective cimport Objective
from ..penalties.group cimport GroupPenalty
from .group_system cimport EXACT, GroupNewtonSystem
from ..penalties.separable cimport PiecewisePenalty, concave_slope, ridge, shrink, threshold, worse
from ..base.ranking cimport Ranked, rank
from .base cimport COSTLY_ITERATIONS, Solver, loss_change, path_degree
from .extrapolation cimport Extrapolation

# These were set on the group lasso of the `wide` workload, and on `multinomial`, in benchmarks/speed.py.
cdef double LEAST_DAMPING = 1e-14, MOST_DAMPING = 1e8  # of the Hessian, as multiples of its diagonal
cdef int MOST_STALLS = 25  # rounds without progress, after which rounding is taken to have set in
# A root loss's kink is first smoothed this many times too widely, and then by `STAGE` less at a time.
cdef double WIDEST_SMOOTHING = 4 ** 10, STAGE = 4
# Estimated gradients drift, so they are confirmed this often. Each confirmation costs a pass over the
# columns, and after `MOST_CONFIRMATIONS` at one lambda the estimates are given up. A concave path gets ten
# times as many.
cdef int ROUNDS_BETWEEN_CONFIRMATIONS = 16, MOST_CONFIRMATIONS = 8
cdef int ROUNDS_PER_DIAGONAL = 4  # the Hessian's diagonal only preconditions, so it may be this old
cdef int INT16_ROUNDS = 6  # at one lambda; 16 bits halve a product's cost, but cannot give the last digits
cdef int RESOLVES = 3  # of one Newton step, each without the blocks that the last took past zero
cdef int SEARCH_STEPS = 40  # each cuts the step to a third, so the last is below rounding


@cython.final
cdef class GroupNewton(Solver):
    """Blocks enter in the order of `ActiveSetNewton`."""

    cdef GroupPenalty blocks
    cdef GroupNewtonSystem system
    cdef double damping
    cdef double* distance  # each block's violation, from the last `worst_violation`
    # The point from which trials start.
    cdef double* start
    cdef double* start_neg_grad
    cdef double start_value, start_penalty
    # The last trial.
    cdef bint is_estimated  # whether its value and gradient come from the quantized Hessian
    cdef double error_bound  # how far its estimated value may be too low
    cdef double promised  # its change in the objective, if the loss were linear
    # The last Newton step.
    cdef double* whole_step
    cdef bint was_cut  # whether it stopped where a block reached zero
    cdef Extrapolation extrapolation
    cdef double* last_stage  # the solution at the last stage of smoothing
    # Scratch for `choose`.
    cdef Ranked* ranking
    cdef int* chosen

    cdef int bind(self, Objective objective, PiecewisePenalty penalty) except -1:
        self.blocks = <GroupPenalty?>penalty
        if self.system is None:
            self.system, self.damping = GroupNewtonSystem(self.interrupt), 1e-6
            self.extrapolation = Extrapolation()
        self.system.objective, self.system.penalty = objective, self.blocks
        return Solver.bind(self, objective, penalty)

    cdef int prepare(self, Renumbering change) except -1 nogil:
        self.system.prepare(change)
        self.distance = self.arrays.doubles(self.distance, self.m)
        self.start = self.arrays.doubles(self.start, self.m)
        self.start_neg_grad = self.arrays.doubles(self.start_neg_grad, self.m)
        self.whole_step = self.arrays.doubles(self.whole_step, self.m)
        self.last_stage = self.arrays.doubles(self.last_stage, self.m)
        self.ranking = <Ranked*>self.arrays.of_bytes(self.ranking, self.m * sizeof(Ranked))
        self.chosen = self.arrays.ints(self.chosen, self.m)
        return self.extrapolation.prepare(change, self.penalty.lam, self.beta, self.neg_grad)

    cdef double worst_violation(self) noexcept nogil:
        cdef double worst = 0
        cdef int g
        for g in range(self.blocks.count):
            self.distance[g] = self.blocks.distance(g, self.beta, self.neg_grad)
            worst = worse(worst, self.distance[g])
        return worst

    cdef int solve(self) except -1 nogil:
        cdef int degree = path_degree(self.objective, self.penalty), j
        if self.extrapolation.advance(self.penalty.lam, self.beta, self.neg_grad, degree):
            self.try_point(self.extrapolation.beta)
        for j in range(self.m if self.is_estimated else 0):
            if not self.system.estimates(j):
                self.neg_grad[j] = self.extrapolation.neg_grad[j]
        if self.objective.vanishing > 0:
            self.approach_kinks()
        return self.descend()

    cdef int approach_kinks(self) except -1 nogil:
        """Where a root loss's residual vanishes, Newton's method needs the smoothing taken off in stages."""
        cdef double widening = WIDEST_SMOOTHING
        cdef bint smoothed = True
        cdef int j
        while smoothed and widening > 1:
            self.objective.widen_smoothing(widening)
            self.refresh()
            if self.penalty.convex and widening * STAGE < WIDEST_SMOOTHING:
                for j in range(self.m):  # the solution is close to linear in the widening
                    self.last_stage[j] = self.beta[j] + (self.beta[j] - self.last_stage[j]) / STAGE
                self.try_point(self.last_stage)
            else:
                self.remember()
            copy(self.m, self.start, self.last_stage)
            self.descend()
            smoothed, widening = self.objective.is_smoothed(), widening / STAGE
        self.objective.widen_smoothing(1)
        return self.refresh()

    cdef int descend(self) except -1 nogil:
        """Alternate the two steps until the tolerance is met."""
        cdef double worst = self.worst_violation(), total, least_violation = INFINITY, least_total = INFINITY
        cdef int stalls = 0, rounds = 0, confirmations = 0
        cdef int most_confirmations = MOST_CONFIRMATIONS if self.penalty.convex else 10 * MOST_CONFIRMATIONS
        cdef bint stuck = False, is_due
        self.was_cut = False
        while self.iterations < self.max_iter and stalls < MOST_STALLS:
            is_due = (rounds + 1) % ROUNDS_BETWEEN_CONFIRMATIONS == 0
            if self.is_estimated and (stalls or is_due or not worst > self.tolerance):
                self.refresh()
                worst, confirmations = self.worst_violation(), confirmations + 1
                if confirmations >= most_confirmations:
                    self.system.give_up_quantizing()
            if not worst > self.tolerance:
                break
            self.objective.update_hessian(self.damping)
            if not self.objective.quadratic:
                if rounds % ROUNDS_PER_DIAGONAL == 0 or self.objective.vanishing > 0:
                    self.system.forget_diagonal()
            self.iterations, rounds = self.iterations + 1, rounds + 1
            # After a step that was cut, an exchange would bring back the block that has just left.
            if not self.was_cut and self.exchange(stuck):
                self.objective.update_hessian(self.damping)
            stuck = not self.newton(rounds <= INT16_ROUNDS)
            worst, total = self.worst_violation(), self.objective.value + self.blocks.total(self.beta)
            if total < least_total * (1 - 1e-14) or worst < 0.9 * least_violation:
                stalls = 0
            else:
                stalls += 1
            least_total, least_violation = min(total, least_total), min(worst, least_violation)
        return self.refresh() if self.is_estimated else 0

    cdef void remember(self) noexcept nogil:
        copy(self.m, self.beta, self.start)
        copy(self.m, self.neg_grad, self.start_neg_grad)
        self.start_value, self.start_penalty = self.objective.value, self.blocks.total(self.beta)

    cdef int go_back(self) except -1 nogil:
        copy(self.m, self.start, self.beta)
        return self.move()

    cdef int refresh(self) except -1 nogil:
        self.is_estimated, self.error_bound = False, 0
        return Solver.refresh(self)

    cdef int move(self) except -1 nogil:
        """Bring the value and the gradient from the start to `beta`, by an estimate if the system has one."""
        if self.system.precision == EXACT:
            return self.refresh()
        self.is_estimated = True
        self.objective.value = self.start_value + self.system.estimate_move(
            self.start, self.start_neg_grad, self.beta, self.neg_grad, &self.error_bound)
        return 0

    cdef double evaluate(self) except? -1 nogil:
        """Move to `beta`, and return how the penalised objective has changed since the start.

        `promised` becomes that change with the loss taken as linear.
        """
        cdef double linear = 0, trapezoid = 0, penalty = self.blocks.difference(self.start, self.beta)
        cdef int j
        self.move()
        for j in range(self.m):
            linear -= self.start_neg_grad[j] * (self.beta[j] - self.start[j])
            trapezoid -= (self.start_neg_grad[j] + self.neg_grad[j]) / 2 * (self.beta[j] - self.start[j])
        self.promised = linear + penalty
        # A vanishing loss still has the rounding of the whole objective.
        return penalty + self.error_bound + loss_change(self.start_value + self.start_penalty,
                                                        self.objective.value + self.start_penalty, trapezoid)

    cdef bint goes_downhill(self) except -1 nogil:
        cdef double change = self.evaluate()
        return change < 0 and change <= 1e-2 * self.promised

    cdef int try_point(self, const double* point) except -1 nogil:
        """Move there if that is downhill. A block that would pass zero stays there."""
        cdef int g, at
        self.remember()
        copy(self.m, point, self.beta)
        for g in range(self.blocks.count):
            if self.blocks.inner(g, self.beta, self.start) <= 0:
                for at in range(self.blocks.starts[g], self.blocks.starts[g + 1]):
                    self.beta[self.blocks.members[at]] = 0
        for at in range(self.m if self.blocks.lasso_factor else 0):
            if self.blocks.lasso_threshold(at) > 0 and self.beta[at] * self.start[at] <= 0:
                self.beta[at] = 0
        return 0 if self.evaluate() < 0 else self.go_back()

    cdef double lipschitz(self, int g) noexcept nogil:
        """The diagonal's curvature along the block's gradient."""
        cdef double weighted = 0, squares = 0, largest = 0
        cdef int at, j
        for at in range(self.blocks.starts[g], self.blocks.starts[g + 1]):
            j = self.blocks.members[at]
            weighted += self.system.diagonal_at(j) * self.start_neg_grad[j] ** 2
            squares += self.start_neg_grad[j] ** 2
            largest = max(largest, self.system.diagonal_at(j))
        return weighted / squares if weighted > 0 else largest

    cdef int choose(self, bint everything) noexcept nogil:
        """Fill `chosen` with some entrants, and the blocks too small for Newton's model to hold."""
        cdef Ranked* entrants = self.ranking
        cdef double unsettled = 0, norm
        cdef int count = 0, waiting = 0, support = 0, g
        cdef bint kinked, is_small, must_grow
        for g in range(self.blocks.count):
            norm = self.blocks.norm(g, self.beta)
            kinked = threshold(self.penalty, self.blocks.leader(g)) > 0
            if norm > 0 or not kinked:
                unsettled, support = max(unsettled, self.distance[g]), support + 1
                is_small = kinked and self.distance[g] > norm * self.lipschitz(g)
                must_grow = self.blocks.has_entrant(g, self.beta, self.neg_grad, self.tolerance)
                if everything or is_small or must_grow:
                    self.chosen[count] = g
                    count += 1
            elif self.distance[g] > self.tolerance:
                entrants[waiting] = Ranked(self.distance[g], g)
                waiting += 1
        rank(entrants, waiting, waiting)
        if self.penalty.convex or (self.iterations > COSTLY_ITERATIONS and not self.objective.quadratic):
            waiting = min(waiting, 8 + support // 4)
        elif waiting > 0 and unsettled <= max(0.1 * entrants[0].score, self.tolerance):
            waiting = 1
        else:  # under a concave penalty, one enters only once the support has settled
            waiting = 0
        for g in range(waiting):
            self.chosen[count + g] = entrants[g].column
        return count + waiting

    cdef bint exchange(self, bint everything) except -1 nogil:
        """A proximal gradient step on the chosen blocks. Returns whether it was taken."""
        cdef double caution = 1
        cdef int count, c
        self.remember()
        count = self.choose(everything)
        if count == 0:
            return False
        while caution < 1e12:
            for c in range(count):
                self.proximal_step(self.chosen[c], caution * self.lipschitz(self.chosen[c]))
            if self.goes_downhill():
                return True
            if not self.promised < 0:
                break
            caution *= 4
        self.go_back()
        return False

    cdef void proximal_step(self, int g, double lipschitz) noexcept nogil:
        """One block's proximal step from the start, with the penalty's concave part counted as smooth."""
        cdef int leader = self.blocks.leader(g), at, j
        cdef double norm = self.blocks.norm(g, self.start), squares = 0, kept = 0
        cdef double hold = lipschitz + (concave_slope(self.penalty, leader, norm) / norm if norm > 0 else 0)
        cdef double lasso = self.blocks.lasso_threshold(leader)
        if not lipschitz > 0:
            return
        for at in range(self.blocks.starts[g], self.blocks.starts[g + 1]):
            j = self.blocks.members[at]
            self.beta[j] = shrink(hold * self.start[j] + self.start_neg_grad[j], lasso)
            squares += self.beta[j] * self.beta[j]
        if sqrt(squares) > threshold(self.penalty, leader):
            kept = 1 - threshold(self.penalty, leader) / sqrt(squares)
        for at in range(self.blocks.starts[g], self.blocks.starts[g + 1]):
            self.beta[self.blocks.members[at]] *= kept / (lipschitz + ridge(self.penalty, leader))

    cdef bint newton(self, bint may_use_int16) except -1 nogil:
        """Returns whether the support has moved downhill, or had no need to."""
        cdef double worst, target
        self.was_cut = False
        self.remember()
        self.system.collect(self.beta, self.neg_grad, self.damping, may_use_int16)
        worst = self.system.largest_residual()
        if not worst > 0.8 * self.tolerance:
            return True
        # The error that the step leaves anyway grows with the square of the violation, as shares of lambda.
        target = max(worst * min(max(20 * worst / max(self.penalty.lam, self.lam_floor), 2e-3), 0.1),
                     0.8 * self.tolerance)
        self.system.solve(target)
        copy(self.system.size, self.system.step, self.whole_step)
        if self.system.send_off_crossers():
            for _ in range(RESOLVES):
                self.system.solve(target)
                if not self.system.send_off_crossers():
                    break
            self.place(self.system.step, 1)
            if self.goes_downhill():
                return True
        return self.search()

    cdef bint search(self) except -1 nogil:
        """Along `whole_step`, with a stop where the first block reaches zero."""
        cdef double length = 1, first = INFINITY
        cdef bint falls_short
        cdef int b
        for b in range(self.system.n_blocks):
            first = min(first, self.system.room(b, self.whole_step))
        for b in range(self.system.size if self.blocks.lasso_factor else 0):
            first = min(first, self.system.own_room(b, self.whole_step))
        for b in range(SEARCH_STEPS):
            self.place(self.whole_step, length)
            if self.goes_downhill():
                break
            if first < length and (b >= 2 or first > length / 3):
                length = first
            else:
                length /= 3
        else:
            self.go_back()
            self.damping = min(max(self.damping, 1e-8) * 100, MOST_DAMPING)
            return False
        self.was_cut = length == first
        if length >= min(first, 1):
            self.damping = max(self.damping / 10, LEAST_DAMPING)
        else:
            self.damping = min(max(self.damping, 1e-8) * 5, MOST_DAMPING)
        falls_short = self.objective.vanishing > 0 or not self.system.has_concave_part
        if length == 1 and falls_short and not self.penalty.convex:
            self.lengthen()
        return length > 1e-3 or length == first

    cdef int lengthen(self) except -1 nogil:
        """Double a step that ignored the concave part of the penalty or of a root, while that helps."""
        cdef double length = 1, best = self.evaluate(), change
        while length < 1e6:
            self.place(self.whole_step, 2 * length)
            change = self.evaluate()
            if not change < best:
                break
            length, best = 2 * length, change
        self.place(self.whole_step, length)
        return self.move()

    cdef void place(self, const double* step, double length) noexcept nogil:
        """Put `beta` along the step from the start. What would pass a kink at zero stays there."""
        cdef bint crosses
        cdef int b, c, j
        for b in range(self.system.n_blocks):
            crosses = self.system.room(b, step) <= length * (1 + 1e-12)
            for c in range(self.system.blocks[b].start, self.system.blocks[b].end):
                j = self.system.which[c]
                self.beta[j] = 0 if crosses else self.start[j] + length * step[c]
        for c in range(self.system.size if self.blocks.lasso_factor else 0):
            if self.system.own_room(c, step) <= length * (1 + 1e-12):
                self.beta[self.system.which[c]] = 0

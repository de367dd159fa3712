"""The algorithm for a penalty on blocks: groups of columns, classes or responses."""
cimport cython
from libc.math cimport INFINITY, sqrt

import numpy as np

from ..base.blas cimport copy
from ..penalties.group cimport BlockPenalty
from .group_system cimport Face
from ..penalties.separable cimport relief, ridge, threshold, worse
from ..base.ranking cimport Ranked, rank
from .base cimport COSTLY_ITERATIONS, Solver, loss_change

cdef double LEAST_DAMPING = 1e-14, MOST_DAMPING = 1e8
cdef int MOST_STALLS = 25  # rounds without progress, after which rounding is taken to have set in
cdef double WIDEST_SMOOTHING = 4 ** 10, STAGE = 4
cdef int MOST_CHECKS = 8  # of a rough solution at one lambda, after which it is taken to be too rough
cdef double ROUGHNESS = 2e-7  # of the rough Hessian, as a share of its diagonal
cdef int COARSE_ROUNDS = 6  # at one lambda, after which the steps take the Hessian's low bits too
cdef int RESOLVES = 3  # of one Newton step, each without the blocks that the last took past zero


@cython.final
cdef class Blocks(Solver):
    """In each round a proximal gradient step lets blocks in and out, and a Newton step moves the support.

    Blocks enter in the order of `Auto`. A convex penalty starts from the secant through the last two
    solutions.
    """

    cdef BlockPenalty blocks
    cdef Face face
    cdef double[::1] start, start_pull, earlier, last_stage, whole_step, distance
    cdef double[::1] earlier_pull, change, bent
    cdef double[::1] left  # `beta`, which outlives the working set under this name
    cdef bint is_estimated  # whether the value and the pulls come from the rough Hessian
    cdef double doubt  # how far the last move's estimated value may be too low
    cdef double[:, ::1] ranking
    cdef int[::1] chosen, in_play
    cdef double start_value, start_penalty, earlier_lam, last_lam, damping, promised
    cdef bint was_cut  # the last Newton step, where a block reached zero

    cdef int prepare(self, const Py_ssize_t[::1] new_index) except -1:
        self.blocks = <BlockPenalty?>self.penalty
        if self.face is None:
            self.face, self.damping = Face(self.interrupt), 1e-6
        self.face.attach(self.objective, self.blocks, new_index)
        self.start, self.start_pull, self.last_stage = np.empty((3, self.m))
        self.whole_step, self.distance, self.change, self.bent = np.empty((4, self.m))
        self.ranking = np.empty((self.m, 2))
        self.chosen, self.in_play = np.empty((2, self.m), dtype=np.intc)
        return self.carry_secant(np.asarray(new_index))

    cdef int carry_secant(self, new_index) except -1:
        """It holds on a new working set, if that starts where the last one ended."""
        earlier, earlier_pull, stays = np.zeros(self.m), np.array(self.pull), new_index >= 0
        if stays.any() and np.array_equal(np.asarray(self.left)[stays], np.take(self.beta, new_index[stays])):
            earlier[new_index[stays]] = np.asarray(self.earlier)[stays]
            earlier_pull[new_index[stays]] = np.asarray(self.earlier_pull)[stays]
        else:
            self.earlier_lam = self.last_lam = 0
        self.earlier, self.earlier_pull, self.left = earlier, earlier_pull, self.beta
        return 0

    cdef double worst_violation(self) noexcept nogil:
        cdef double worst = 0
        cdef int g
        for g in range(self.blocks.count):
            self.distance[g] = self.blocks.distance(g, &self.beta[0], &self.pull[0])
            worst = worse(worst, self.distance[g])
        return worst

    cdef int solve(self) except -1 nogil:
        cdef double lam = self.penalty.lam, ahead = 0
        cdef int j
        if self.earlier_lam > self.last_lam > lam:
            ahead = min((self.last_lam - lam) / (self.earlier_lam - self.last_lam), 2)
        self.earlier_lam, self.last_lam = self.last_lam, lam
        self.extrapolate(ahead, &self.earlier[0])
        for j in range(self.m if self.is_estimated else 0):
            if self.face.rough.slot[j] < 0:  # pulls are linear in the coefficients
                self.pull[j] += ahead * (self.start_pull[j] - self.earlier_pull[j])
        copy(self.m, &self.start_pull[0], &self.earlier_pull[0])
        if self.objective.vanishing > 0:
            self.approach_kinks()
        return self.descend()

    cdef int approach_kinks(self) except -1 nogil:
        """Where a root loss's residual vanishes, Newton's method needs the smoothing taken off in stages."""
        cdef double widening = WIDEST_SMOOTHING
        cdef bint smoothed = True
        while smoothed and widening > 1:
            self.objective.widen_smoothing(widening)
            self.refresh()
            # The solution is close to linear in the widening.
            self.extrapolate(1 / STAGE if widening * STAGE < WIDEST_SMOOTHING else 0, &self.last_stage[0])
            self.descend()
            smoothed, widening = self.objective.is_smoothed(), widening / STAGE
        self.objective.widen_smoothing(1)
        return self.refresh()

    cdef int descend(self) except -1 nogil:
        cdef double worst = self.worst_violation(), total, least_violation = INFINITY, least_total = INFINITY
        cdef int stalls = 0, rounds = 0, checks = 0
        cdef bint stuck = False
        self.was_cut = False
        while self.iterations < self.max_iter and stalls < MOST_STALLS:
            if self.is_estimated and (stalls or rounds % 16 == 15 or not worst > self.tolerance):
                self.refresh()
                worst, checks = self.worst_violation(), checks + 1
                self.face.may_be_rough &= checks < (MOST_CHECKS if self.penalty.convex else 10 * MOST_CHECKS)
            if not worst > self.tolerance:
                break
            self.objective.remodel(self.damping)
            if not self.objective.quadratic and (rounds % 4 == 0 or self.objective.vanishing > 0):
                self.face.known_diagonal[:] = -1
            self.face.may_be_coarse = rounds < COARSE_ROUNDS
            self.iterations, rounds = self.iterations + 1, rounds + 1
            # After a step that was cut, an exchange would bring back the block that has just left.
            if not self.was_cut and self.exchange(stuck):
                self.objective.remodel(self.damping)
            stuck = not self.newton()
            worst, total = self.worst_violation(), self.objective.value + self.blocks.total(&self.beta[0])
            stalls = 0 if total < least_total * (1 - 1e-14) or worst < 0.9 * least_violation else stalls + 1
            least_total, least_violation = min(total, least_total), min(worst, least_violation)
        return self.refresh() if self.is_estimated else 0

    cdef void remember(self) noexcept nogil:
        copy(self.m, &self.beta[0], &self.start[0])
        copy(self.m, &self.pull[0], &self.start_pull[0])
        self.start_value, self.start_penalty = self.objective.value, self.blocks.total(&self.beta[0])

    cdef int go_back(self) except -1 nogil:
        copy(self.m, &self.start[0], &self.beta[0])
        return self.move()

    cdef int refresh(self) except -1 nogil:
        self.is_estimated, self.doubt = False, 0
        return Solver.refresh(self)

    cdef int move(self) except -1 nogil:
        """From the start to `beta`. With a rough Hessian, only the pulls of the blocks in play follow."""
        cdef int count = 0, c, j
        if not (self.face.is_rough and self.face.may_be_rough):
            return self.refresh()
        for j in range(self.m):
            if self.beta[j] != 0 or self.start[j] != 0:
                self.in_play[count] = j
                count += 1
        self.face.rough.admit(self.objective, &self.in_play[0], count)
        count = 0
        for j in range(self.m):
            if self.face.rough.slot[j] >= 0:
                self.in_play[count], self.change[count] = j, self.beta[j] - self.start[j]
                count += 1
        self.face.rough.multiply(&self.in_play[0], count, &self.change[0], False, &self.bent[0])
        self.objective.value, self.is_estimated, self.doubt = self.start_value, True, 0
        for c in range(count):
            j = self.in_play[c]
            self.pull[j] = self.start_pull[j] - self.bent[c]
            self.objective.value -= (self.start_pull[j] + self.pull[j]) / 2 * self.change[c]
            self.doubt += ROUGHNESS * (self.face.rough.scale[self.face.rough.slot[j]] * self.change[c]) ** 2
        return 0

    cdef double evaluate(self) except? -1 nogil:
        """Move to `beta`, and return how the penalised objective has changed since the start.

        `promised` becomes that change with the loss taken as linear.
        """
        cdef double linear = 0, trapezoid = 0, penalty = self.blocks.difference(&self.start[0], &self.beta[0])
        cdef int j
        self.move()
        for j in range(self.m):
            linear -= self.start_pull[j] * (self.beta[j] - self.start[j])
            trapezoid -= (self.start_pull[j] + self.pull[j]) / 2 * (self.beta[j] - self.start[j])
        self.promised = linear + penalty
        # A vanishing loss still has the rounding of the whole objective.
        return penalty + self.doubt + loss_change(self.start_value + self.start_penalty,
                                                  self.objective.value + self.start_penalty, trapezoid)

    cdef bint goes_downhill(self) except -1 nogil:
        cdef double change = self.evaluate()
        return change < 0 and change <= 1e-2 * self.promised

    cdef int extrapolate(self, double ahead, double* earlier) except -1 nogil:
        """Go on along the secant from `earlier`, which then becomes the point that was left."""
        cdef int g, at, j
        self.remember()
        if self.penalty.convex and ahead > 0:
            for j in range(self.m):
                self.beta[j] += ahead * (self.beta[j] - earlier[j])
            for g in range(self.blocks.count):
                if self.blocks.inner(g, &self.beta[0], &self.start[0]) <= 0:
                    for at in range(self.blocks.starts[g], self.blocks.starts[g + 1]):
                        self.beta[self.blocks.members[at]] = 0
            if not self.evaluate() < 0:
                self.go_back()
        copy(self.m, &self.start[0], earlier)
        return 0

    cdef double stiffness(self, int g) noexcept nogil:
        """The diagonal's curvature along the block's pull."""
        cdef double weighted = 0, squares = 0, largest = 0
        cdef int at, j
        for at in range(self.blocks.starts[g], self.blocks.starts[g + 1]):
            j = self.blocks.members[at]
            weighted += self.face.diagonal_at(j) * self.start_pull[j] ** 2
            squares += self.start_pull[j] ** 2
            largest = max(largest, self.face.diagonal_at(j))
        return weighted / squares if weighted > 0 else largest

    cdef int choose(self, bint everything) noexcept nogil:
        """Fill `chosen` with some entrants, and the blocks too small for Newton's model to hold."""
        cdef Ranked* entrants = <Ranked*>&self.ranking[0, 0]
        cdef double unsettled = 0, norm
        cdef int count = 0, waiting = 0, support = 0, g
        cdef bint kinked
        for g in range(self.blocks.count):
            norm = self.blocks.norm(g, &self.beta[0])
            kinked = threshold(self.penalty, self.blocks.leader(g)) > 0
            if norm > 0 or not kinked:
                unsettled, support = max(unsettled, self.distance[g]), support + 1
                if everything or (kinked and self.distance[g] > norm * self.stiffness(g)):
                    self.chosen[count] = g
                    count += 1
            elif self.distance[g] > self.tolerance:
                entrants[waiting] = Ranked(self.distance[g], g)
                waiting += 1
        rank(entrants, waiting, waiting)
        if self.penalty.convex or (self.iterations > COSTLY_ITERATIONS and not self.objective.quadratic):
            waiting = min(waiting, 8 + support // 4)
        else:
            waiting = waiting > 0 and unsettled <= max(0.1 * entrants[0].score, self.tolerance)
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
                self.shrink(self.chosen[c], caution * self.stiffness(self.chosen[c]))
            if self.goes_downhill():
                return True
            if not self.promised < 0:
                break
            caution *= 4
        self.go_back()
        return False

    cdef void shrink(self, int g, double stiffness) noexcept nogil:
        """One block's proximal step from the start, with the penalty's concave part counted as smooth."""
        cdef int leader = self.blocks.leader(g), at, j
        cdef double norm = self.blocks.norm(g, &self.start[0]), squares = 0, kept = 0
        cdef double hold = stiffness + (relief(self.penalty, leader, norm) / norm if norm > 0 else 0)
        if not stiffness > 0:
            return
        for at in range(self.blocks.starts[g], self.blocks.starts[g + 1]):
            j = self.blocks.members[at]
            self.beta[j] = hold * self.start[j] + self.start_pull[j]
            squares += self.beta[j] * self.beta[j]
        if sqrt(squares) > threshold(self.penalty, leader):
            kept = 1 - threshold(self.penalty, leader) / sqrt(squares)
        for at in range(self.blocks.starts[g], self.blocks.starts[g + 1]):
            self.beta[self.blocks.members[at]] *= kept / (stiffness + ridge(self.penalty, leader))

    cdef bint newton(self) except -1 nogil:
        """Returns whether the support has moved downhill, or had no need to."""
        cdef double worst, target
        self.was_cut = False
        self.remember()
        self.face.collect(&self.beta[0], &self.pull[0], self.damping)
        copy(self.face.size, &self.face.right[0], &self.face.residual[0])
        worst = self.face.largest_residual()
        if not worst > 0.8 * self.tolerance:
            return True
        # The error that the step leaves anyway grows with the square of the violation, as shares of lambda.
        target = max(worst * min(max(20 * worst / max(self.penalty.lam, self.lam_floor), 2e-3), 0.1),
                     0.8 * self.tolerance)
        self.face.solve(target)
        copy(self.face.size, &self.face.step[0], &self.whole_step[0])
        if self.face.send_off_crossers():
            for _ in range(RESOLVES):
                self.face.solve(target)
                if not self.face.send_off_crossers():
                    break
            self.place(&self.face.step[0], 1)
            if self.goes_downhill():
                return True
        return self.search()

    cdef bint search(self) except -1 nogil:
        """Along `whole_step`, with a stop where the first block reaches zero."""
        cdef double length = 1, first = INFINITY
        cdef bint falls_short
        cdef int b
        for b in range(self.face.n_blocks):
            first = min(first, self.face.room(b, &self.whole_step[0]))
        for b in range(40):
            self.place(&self.whole_step[0], length)
            if self.goes_downhill():
                break
            length = first if first < length and (b >= 2 or first > length / 3) else length / 3
        else:
            self.go_back()
            self.damping = min(max(self.damping, 1e-8) * 100, MOST_DAMPING)
            return False
        self.was_cut = length == first
        if length >= min(first, 1):
            self.damping = max(self.damping / 10, LEAST_DAMPING)
        else:
            self.damping = min(max(self.damping, 1e-8) * 5, MOST_DAMPING)
        falls_short = self.objective.vanishing > 0 or not self.face.concave
        if length == 1 and falls_short and not self.penalty.convex:
            self.lengthen()
        return length > 1e-3 or length == first

    cdef int lengthen(self) except -1 nogil:
        """Double a step that ignored the concave part of the penalty or of a root, while that helps."""
        cdef double length = 1, best = self.evaluate(), change
        while length < 1e6:
            self.place(&self.whole_step[0], 2 * length)
            change = self.evaluate()
            if not change < best:
                break
            length, best = 2 * length, change
        self.place(&self.whole_step[0], length)
        return self.move()

    cdef void place(self, const double* step, double length) noexcept nogil:
        """Put `beta` along the step from the start. A block that would pass zero stays there."""
        cdef bint crosses
        cdef int b, c, j
        for b in range(self.face.n_blocks):
            crosses = self.face.room(b, step) <= length * (1 + 1e-12)
            for c in range(self.face.blocks[b].start, self.face.blocks[b].end):
                j = self.face.which[c]
                self.beta[j] = 0 if crosses else self.start[j] + length * step[c]

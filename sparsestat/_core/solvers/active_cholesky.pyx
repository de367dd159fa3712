"""Newton's method on the support.

With each coefficient's sign and piece of the penalty fixed, the quadratic model plus the penalty is one
quadratic. A step towards its minimum is cut at the first knot, so the objective falls and cannot cycle.

A member whose pivot is not positive (a duplicate column, a support that has reached n, a concave piece)
is held out of the factor. It then defines a direction without curvature, which is followed to a knot.
"""
cimport cython
from libc.math cimport INFINITY, copysign, fabs

import numpy as np

from ..base.memory import aligned

from ..base.arrays cimport fill
from ..base.blas cimport copy, dot
from ..penalties.separable cimport (limit, piece_at, piece_curvature, piece_end, piece_slope, piece_start,
                                    threshold)

cdef enum:
    FREE  # in the factor
    HELD  # out of the factor, and may yet move
    STUCK  # out of the factor, with nowhere to go
    GONE  # back at zero, or on a bound

cdef enum:
    BLOCK = 8  # members appended to the factor together

cdef double SMALLEST_PIVOT = 1e-13  # as a share of the diagonal; anything less is rounding


@cython.final
cdef class ActiveSetCholesky:
    """The model's Hessian on a set of members, and a Cholesky factor of it plus the penalty's curvature.

    Member s is column[s] of the working set, and slot inverts that. order lists the factor's members.
    """

    def __init__(self, Interrupt interrupt):
        self.interrupt = interrupt
        self.factor, self.arrays = Cholesky(), Arrays()
        self.reserve(24)

    cdef int reserve(self, int capacity) except -1:
        hessian = np.empty((capacity, capacity))
        column, order = np.empty((2, capacity), dtype=np.intc)
        member_bytes = np.empty(capacity * sizeof(Member), dtype=np.uint8)
        if self.count:
            hessian[:self.count, :self.count] = self.hessian[:self.count, :self.count]
            column[:self.capacity], order[:self.capacity] = self.column, self.order
            member_bytes[:self.member_bytes.shape[0]] = self.member_bytes
        self.hessian, self.column, self.order, self.member_bytes = hessian, column, order, member_bytes
        self.members = <Member*>&self.member_bytes[0]
        self.work = aligned(BLOCK * capacity)
        self.factor.reserve(capacity)
        self.capacity = capacity
        return 0

    cdef int relabel(self, Renumbering change) except -1 nogil:
        """Follow the working set to its new numbering."""
        cdef int s
        for s in range(self.count - 1, -1, -1):
            if change.new_index[self.column[s]] < 0:
                self.evict(s)
        self.slot = self.arrays.ints(self.slot, change.after)
        self.wanted = self.arrays.ints(self.wanted, change.after)
        fill(change.after, self.slot, -1)
        fill(change.after, self.wanted, 0)
        for s in range(self.count):
            self.column[s] = change.new_index[self.column[s]]
            self.slot[self.column[s]] = s
        return 0

    cdef void clear(self) noexcept nogil:
        cdef int s
        for s in range(self.count):
            self.slot[self.column[s]] = -1
        self.count = self.factor.size = 0

    cdef int admit(self, Objective objective, const int* which, int count) except -1 nogil:
        """Make `which` the members."""
        cdef int c, s, kept, start, end
        for c in range(count):
            self.wanted[which[c]] = True
        for s in range(self.count - 1, -1, -1):
            if not self.wanted[self.column[s]]:
                self.evict(s)
        if count > self.capacity:
            with gil:  # an odd number of cache lines keeps the columns from sharing cache sets
                self.reserve((count + count // 2) // 16 * 16 + 24)
        kept = self.count
        for c in range(count):
            self.wanted[which[c]] = False
            if self.slot[which[c]] < 0:
                self.slot[which[c]], self.column[self.count] = self.count, which[c]
                self.members[self.count].position = -1
                self.count += 1
        start = kept
        while start < count:
            end = min(start + objective.block, count)
            if self.low_precision:
                objective.low_precision_hessian(&self.column[0], end, &self.column[start], end - start,
                                                &self.hessian[start, 0], self.capacity)
            else:
                objective.hessian(&self.column[0], end, &self.column[start], end - start,
                                  &self.hessian[start, 0], self.capacity)
            for s in range(start):
                for c in range(start, end):
                    self.hessian[s, c] = self.hessian[c, s]
            self.interrupt.spend((end - start) * objective.entries(self.column[start]) * end / 4)
            start = end
        return 0

    cdef void evict(self, int s) noexcept nogil:
        cdef int last = self.count - 1, other
        self.unfactor(s)
        self.slot[self.column[s]] = -1
        if s != last:
            self.column[s], self.members[s] = self.column[last], self.members[last]
            self.slot[self.column[s]] = s
            if self.members[s].position >= 0:
                self.order[self.members[s].position] = s
            copy(self.count, &self.hessian[last, 0], &self.hessian[s, 0])
            self.hessian[s, s] = self.hessian[last, last]
            for other in range(last):
                self.hessian[other, s] = self.hessian[s, other]
        self.count = last

    cdef void unfactor(self, int s) noexcept nogil:
        cdef int position = self.members[s].position, i
        if position < 0:
            return
        self.factor.remove(position)
        for i in range(position, self.factor.size):
            self.order[i] = self.order[i + 1]
            self.members[self.order[i]].position = i
        self.members[s].position, self.members[s].state = -1, HELD

    cdef double try_append(self, int s) noexcept nogil:
        """Free the member if its pivot is positive, else hold it. Its row of the factor stays in `work`."""
        return self.try_block(&s, 1)

    cdef double try_block(self, const int* block, int count) noexcept nogil:
        """Try several members in turn, sharing the pass over the factor. Returns the last one's pivot."""
        cdef int known = self.factor.size, b, i, s
        cdef double pivot = 0
        cdef double* row
        for b in range(count):
            for i in range(known):
                self.work[b * self.capacity + i] = self.hessian[block[b], self.order[i]]
        self.factor.forward_substitute(0, &self.work[0], count, self.capacity)
        for b in range(count):
            s, row = block[b], &self.work[b * self.capacity]
            if self.factor.size > known:
                for i in range(known, self.factor.size):
                    row[i] = self.hessian[s, self.order[i]]
                self.factor.forward_substitute(known, row, 1, 0)
            pivot = self.hessian[s, s] + self.members[s].shift - dot(self.factor.size, row, row)
            self.members[s].state = HELD
            if pivot > SMALLEST_PIVOT * self.hessian[s, s]:
                self.order[self.factor.size], self.members[s].position = s, self.factor.size
                self.members[s].state = FREE
                self.factor.append(row, pivot, self.members[s].residual)
        return pivot

    cdef int synchronize(self, PiecewisePenalty penalty) except -1 nogil:
        """Bring the factor in line with the members and their pieces."""
        cdef int s, changes = 0, waiting = 0
        cdef int block[BLOCK]
        cdef Member* member
        cdef double shift
        self.has_image = False
        for s in range(self.count):
            member = &self.members[s]
            shift = piece_curvature(penalty, self.column[s], member.piece)
            member.state = FREE if member.position >= 0 and shift == member.shift else HELD
            member.shift = shift
            changes += member.state == HELD
        # The whole matrix is factored in the time of about count / 8 updates.
        if changes > 8 + self.count // 8:
            self.refactor()
            return self.interrupt.spend(self.count ** 3.0 / 32)
        for s in range(self.count):
            if self.members[s].state == HELD:
                self.unfactor(s)
        for s in range(self.count):
            if self.members[s].state == HELD:
                block[waiting] = s
                waiting += 1
            if waiting == BLOCK or (waiting and s == self.count - 1):
                self.try_block(block, waiting)
                self.interrupt.spend(<double>waiting * self.count * self.count)
                waiting = 0
        return 0

    cdef void refactor(self) noexcept nogil:
        cdef int s, i
        for s in range(self.count):
            copy(self.count - s, &self.hessian[s, s], &self.factor.lower[s, s])
            self.factor.lower[s, s] += self.members[s].shift
            self.members[s].position, self.members[s].state = -1, HELD
            self.work[s] = SMALLEST_PIVOT * self.hessian[s, s]
        self.factor.factor_independent(self.count, &self.work[0], &self.order[0])
        for i in range(self.factor.size):
            self.members[self.order[i]].position, self.members[self.order[i]].state = i, FREE

    cdef void aim_newton(self) noexcept nogil:
        cdef int s, i
        if not self.has_image:
            for i in range(self.factor.size):
                self.factor.image[i] = self.members[self.order[i]].residual
            self.factor.reduce(&self.factor.image[0])
            self.has_image = True
        copy(self.factor.size, &self.factor.image[0], &self.work[0])
        self.factor.back_substitute(&self.work[0])
        for s in range(self.count):
            i = self.members[s].position
            self.members[s].direction = self.work[i] if i >= 0 else 0

    cdef inline double room(self, int s, const double* beta) noexcept nogil:
        """How long a step takes the member to the end of its piece."""
        cdef Member* member = &self.members[s]
        cdef int j = self.column[s]
        cdef double speed = member.sign * member.direction, size = member.sign * beta[j]
        cdef double knot = member.start if speed < 0 else member.end
        return max((knot - size) / speed, 0) if speed != 0 else INFINITY

    cdef inline void place(self, PiecewisePenalty penalty, int s, int piece) noexcept nogil:
        cdef Member* member = &self.members[s]
        cdef int j = self.column[s]
        member.piece = piece
        member.start = max(piece_start(penalty, j, piece), -limit(penalty, j, -member.sign))
        member.end = min(piece_end(penalty, j, piece), limit(penalty, j, member.sign))

    cdef double first_knot(self, const double* beta) noexcept nogil:
        cdef double length = INFINITY
        cdef int s
        for s in range(self.count):
            self.members[s].room = self.room(s, beta)
            length = min(length, self.members[s].room)
        return length

    cdef void advance(self, PiecewisePenalty penalty, double length, double* beta) noexcept nogil:
        """Step along the direction. The caller has seen to the residuals of the factor's members."""
        cdef int s, other
        cdef double product
        for s in range(self.count):
            if self.members[s].position < 0 and length > 0 and self.members[s].state != GONE:
                product = self.members[s].shift * self.members[s].direction
                for other in range(self.count):
                    product += self.hessian[s, other] * self.members[other].direction
                self.members[s].residual -= length * product
        for s in range(self.count - 1, -1, -1):
            if self.members[s].room <= length:
                self.cross(penalty, s, beta)
            else:
                beta[self.column[s]] += length * self.members[s].direction

    cdef void cross(self, PiecewisePenalty penalty, int s, double* beta) noexcept nogil:
        """Put the member on the knot that it has reached, and on the piece beyond."""
        cdef Member* member = &self.members[s]
        cdef int j = self.column[s]
        cdef bint outward = member.sign * member.direction > 0
        cdef double knot = member.end if outward else member.start, drop
        if knot <= 0 or (outward and knot == limit(penalty, j, member.sign)):
            beta[j] = member.sign * knot if knot != 0 else 0
            self.unfactor(s)
            member.state = GONE
            return
        beta[j] = member.sign * knot
        drop = piece_slope(penalty, j, member.piece, member.sign, beta[j])
        self.place(penalty, s, member.piece + (1 if outward else -1))
        drop -= piece_slope(penalty, j, member.piece, member.sign, beta[j])
        # Where the slope is continuous, rounding alone would send the member back over the knot.
        if fabs(drop) > 1e-9 * threshold(penalty, j):
            member.residual += drop
            self.has_image = False
        if member.shift != piece_curvature(penalty, j, member.piece):
            self.unfactor(s)
            member.shift = piece_curvature(penalty, j, member.piece)
            self.try_append(s)

    cdef int most_strained(self, double tolerance) noexcept nogil:
        """The held member with the largest residual above `tolerance`, or -1."""
        cdef int s, strained = -1
        for s in range(self.count):
            if self.members[s].state == HELD and fabs(self.members[s].residual) > tolerance:
                strained, tolerance = s, fabs(self.members[s].residual)
        return strained

    cdef void release(self, PiecewisePenalty penalty, int s, double* beta) noexcept nogil:
        """Move a held member downhill, the free ones following so that their gradient stays as it is."""
        cdef Member* member = &self.members[s]
        cdef double pivot = self.try_append(s), downhill = copysign(1, member.residual), length
        cdef int other, i
        if member.state == FREE:
            return
        self.factor.back_substitute(&self.work[0])
        for other in range(self.count):
            i = self.members[other].position
            self.members[other].direction = -downhill * self.work[i] if i >= 0 else 0
        member.direction = downhill
        length = self.first_knot(beta)
        if length == INFINITY or length * pivot > fabs(member.residual):
            member.state = STUCK
        else:
            self.advance(penalty, length, beta)

    cdef int descend(self, PiecewisePenalty penalty, double* beta, double* neg_grad, double tolerance,
                     int max_steps) except -1 nogil:
        """Minimise the model plus the penalty over the members, and return the number of steps.

        A member at zero may move only the way that it is pulled. `neg_grad` becomes the model's
        for the members that `is_free`.
        """
        cdef Member* member
        cdef int s, j, steps = 0
        cdef double length
        for s in range(self.count):
            member, j = &self.members[s], self.column[s]
            member.sign = copysign(1, beta[j] if beta[j] != 0 else neg_grad[j])
            self.place(penalty, s, piece_at(penalty, j, beta[j]))
            member.residual = neg_grad[j] - piece_slope(penalty, j, member.piece, member.sign, beta[j])
        self.synchronize(penalty)
        while steps < max_steps:
            steps += 1
            self.interrupt.spend(2.0 * self.count * self.count)
            self.aim_newton()
            length = min(self.first_knot(beta), 1)
            for s in range(self.factor.size):
                self.members[self.order[s]].residual *= 1 - length
                self.factor.image[s] *= 1 - length
            self.advance(penalty, length, beta)
            if length == 1:
                s = self.most_strained(tolerance)
                if s < 0:
                    break
                self.release(penalty, s, beta)
        for s in range(self.count):
            member, j = &self.members[s], self.column[s]
            neg_grad[j] = member.residual + piece_slope(penalty, j, member.piece, member.sign, beta[j])
        return steps

    cdef int jump(self, PiecewisePenalty penalty, const double* sign, double* beta,
                  const double* neg_grad) except -1 nogil:
        """Take the whole Newton step of a one-piece penalty for the given signs, past any kink.

        Members that depend on the others stay where they are.
        """
        cdef int s, j
        for s in range(self.count):
            j = self.column[s]
            self.members[s].piece = 0
            self.members[s].residual = neg_grad[j] - piece_slope(penalty, j, 0, sign[j], beta[j])
        self.synchronize(penalty)
        self.aim_newton()
        for s in range(self.count):
            beta[self.column[s]] += self.members[s].direction
        return 0

    cdef bint is_free(self, int j) noexcept nogil:
        """Whether column j is a member that is in the factor."""
        return self.slot[j] >= 0 and self.members[self.slot[j]].position >= 0

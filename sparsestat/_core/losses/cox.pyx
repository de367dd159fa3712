"""Cox's partial likelihood with Efron's or Breslow's treatment of ties, and Harrell's concordance.

Each stratum's rows are sorted once, from the latest time to the earliest. A step holds the rows that join
the risk set on the way to one event time, the events last. The l-th of d tied events sees the risk set less
the share l / d of those d (for Breslow, none of them), and has their mean weight.

With C the matrix that sums over what each event sees, and e = weights exp(eta), the events' risks are C e.
Everything else is a product with C or its transpose, and each of those is one running sum over the steps.
"""
cimport cython
from libc.math cimport exp, floor

import numpy as np

from ..base.arrays cimport fill
from ..base.blas cimport copy, dot, zero
from ..base.simd cimport exponentials, extremes, subtract_center, weighted_logs
from .base cimport Loss

cdef double HEADROOM = 200  # how far eta may lie from the shift that is taken out of the exponentials
cdef double CANCELLATION = 1e4  # all that has joined a risk set over what is left, if plain sums are to do
cdef enum:
    MOST_NODES = 66  # that cover a run of steps: two on each level of the tree


cdef class CoxLoss(Loss):
    """Minus the mean log partial likelihood, less its infimum. y is 1 for an event and 0 for censoring.

    A state holds e, the events' risks, and the factor by which each step carries on the last one's sum.
    """

    cdef readonly double infimum
    cdef int n_steps, n_events
    cdef const Py_ssize_t[::1] order, ends, deaths, strata  # of the steps
    cdef const int[::1] row_bin, event_bin  # step t has bin 2 t for its censored rows, and 2 t + 1 for events
    cdef const int[::1] read_bin  # where `sum_events` leaves each row's entry
    cdef const double[::1] event_weight, tie_share, step_weight, weighted_y
    cdef const double[::1] continues  # 1 for each step but the first of a stratum
    cdef double[::1] state, bins, shifts, by_event

    def __init__(self, const double[::1] y, const double[::1] weights, time, stratum, bint efron=True):
        Loss.__init__(self, y, weights)
        order = np.lexsort((y, -time, stratum))
        event, time, stratum = np.asarray(y)[order], time[order], stratum[order]
        is_last = np.append(np.diff(stratum) != 0, True)
        ends = np.flatnonzero(is_last | (event > 0) & np.append(np.diff(time) != 0, True)) + 1
        starts = np.append(0, ends[:len(ends) - 1])
        deaths = np.add.reduceat(event, starts).astype(np.intp)
        self.order, self.ends, self.deaths, self.n_steps = order, ends, deaths, len(ends)
        self.strata = np.cumsum(is_last, dtype=np.intp)[starts] - is_last[starts]
        self.continues = (np.diff(self.strata, prepend=-1) == 0).astype(float)

        row_bin = np.empty(self.n, dtype=np.intc)
        row_bin[order] = 2 * np.repeat(np.arange(self.n_steps), ends - starts) + event
        step = np.repeat(np.arange(self.n_steps), deaths)
        self.row_bin, self.event_bin, self.n_events = row_bin, (2 * step).astype(np.intc), len(step)
        self.read_bin, self.weighted_y = row_bin, np.multiply(weights, y)
        step_weight = np.add.reduceat(np.asarray(self.weighted_y)[order], starts)
        event_weight = step_weight[step] / deaths[step]
        tie_share = (np.arange(len(step)) - (np.cumsum(deaths) - deaths)[step]) / deaths[step] * efron
        self.infimum = event_weight @ np.log(step_weight[step] * (1 - tie_share))
        # An empty array has no first address.
        self.event_weight, self.tie_share = np.append(event_weight, 0), tie_share
        self.step_weight = step_weight

        self.coupled, self.extra_state = True, <Py_ssize_t>self.n + self.n_events + self.n_steps
        self.state, self.by_event = np.empty(self.extra_state), np.empty(self.n_events + 1)
        self.bins, self.shifts = np.empty(2 * <Py_ssize_t>self.n_steps), np.empty(self.n_steps)

    cdef void shift(self, const double* eta, double* out, double* carry) noexcept nogil:
        """Write eta less its step's shift, which goes to `shifts`."""
        cdef double highest, lowest
        copy(self.n_steps, &self.continues[0], carry)
        extremes(self.n, eta, &lowest, &highest)
        if highest - lowest < HEADROOM:  # one shift serves all
            subtract_center(self.n, eta, highest, out)
            fill(self.n_steps, &self.shifts[0], highest)
        else:
            self.shift_by_step(eta, out, carry)

    cdef void shift_by_step(self, const double* eta, double* out, double* carry) noexcept nogil:
        cdef Py_ssize_t start = 0, t, at
        cdef double highest, shift = 0
        for t in range(self.n_steps):
            highest = eta[self.order[start]]
            for at in range(start + 1, self.ends[t]):
                highest = max(highest, eta[self.order[at]])
            if carry[t] == 0:
                shift = highest
            elif highest > shift + HEADROOM:
                carry[t], shift = exp(shift - highest), highest
            for at in range(start, self.ends[t]):
                out[self.order[at]] = eta[self.order[at]] - shift
            self.shifts[t], start = shift, self.ends[t]

    cdef void sum_risk_sets(self, const double* e, const double* v, const double* carry,
                            double* out) noexcept nogil:
        """out = C (e v), with an entry for each event."""
        cdef double* bins = &self.bins[0]
        cdef double running = 0
        cdef Py_ssize_t i, t
        zero(self.bins.shape[0], bins)
        for i in range(self.n):
            bins[self.row_bin[i]] += e[i] * v[i]
        for t in range(self.n_steps):
            running = running * carry[t] + (bins[2 * t] + bins[2 * t + 1])
            bins[2 * t] = running
        for i in range(self.n_events):
            out[i] = bins[self.event_bin[i]] - self.tie_share[i] * bins[self.event_bin[i] + 1]

    cdef void sum_events(self, const double* carry) noexcept nogil:
        """Leave C' `by_event` in `bins`, where each row finds its own entry."""
        cdef double* bins = &self.bins[0]
        cdef double running = 0
        cdef Py_ssize_t i, t
        zero(self.bins.shape[0], bins)
        for i in range(self.n_events):
            bins[self.event_bin[i]] += self.by_event[i]
            bins[self.event_bin[i] + 1] += self.by_event[i] * self.tie_share[i]
        for t in range(self.n_steps - 1, -1, -1):
            running += bins[2 * t]
            bins[2 * t], bins[2 * t + 1] = running, running - bins[2 * t + 1]
            running *= carry[t]

    cdef void expect(self, const double* eta, double* state, double* out) noexcept nogil:
        """Fill the state, and write each row's weight times its expected number of events."""
        cdef double* risk = state + self.n
        cdef double* carry = risk + self.n_events
        cdef Py_ssize_t i
        self.shift(eta, state, carry)
        exponentials(self.n, state)
        self.sum_risk_sets(state, &self.weights[0], carry, risk)
        for i in range(self.n_events):
            self.by_event[i] = self.event_weight[i] / risk[i]
        self.sum_events(carry)
        for i in range(self.n):
            state[i] *= self.weights[i]
            out[i] = state[i] * self.bins[self.read_bin[i]]

    cdef double evaluate(self, const double* eta, double* score) noexcept nogil:
        cdef double value
        cdef Py_ssize_t i
        self.expect(eta, &self.state[0], score)
        for i in range(self.n):
            score[i] = self.weighted_y[i] - score[i]
        value = (dot(self.n_steps, &self.step_weight[0], &self.shifts[0])
                 - dot(self.n, &self.weighted_y[0], eta))
        value += weighted_logs(self.n_events, &self.state[self.n], &self.event_weight[0]) - self.infimum
        return 0 if value < 0 else value

    cdef void curvature(self, const double* eta, double damping, double* out) noexcept nogil:
        cdef int i
        self.expect(eta, out + self.n + 1, out)
        for i in range(self.n):
            out[i] += damping * self.weights[i] / 4

    cdef void hessian_product(self, const double* state, double* v) noexcept nogil:
        cdef const double* e = state + self.n + 1
        cdef const double* risk = e + self.n
        cdef const double* carry = risk + self.n_events
        cdef Py_ssize_t i
        self.sum_risk_sets(e, v, carry, &self.by_event[0])
        for i in range(self.n_events):
            self.by_event[i] = self.by_event[i] / risk[i] * (self.event_weight[i] / risk[i])
        self.sum_events(carry)
        for i in range(self.n):
            v[i] = state[i] * v[i] - e[i] * self.bins[self.read_bin[i]]

    cdef void row_influence(self, const double* state, const double* score, double* v) noexcept nogil:
        """The score residual: an event's v less the mean over its risk set, less the Hessian's product."""
        cdef const double* e = state + self.n + 1
        cdef const double* risk = e + self.n
        cdef double* own = &self.state[0]
        cdef Py_ssize_t i, t
        self.sum_risk_sets(e, v, risk + self.n_events, &self.by_event[0])
        self.shifts[:] = 0
        for i in range(self.n_events):
            t = self.event_bin[i] // 2
            self.shifts[t] += self.by_event[i] / risk[i] / self.deaths[t]
        for i in range(self.n):
            own[i] = self.weighted_y[i] * (v[i] - self.shifts[self.row_bin[i] // 2])
        self.hessian_product(state, v)
        for i in range(self.n):
            v[i] = own[i] - v[i]

    cdef object leave_steps(self):
        """For each row, the first step of its stratum that it is no longer at risk in, or else `n_steps`."""
        return np.full(self.n, self.n_steps)

    def event_rows(self):
        """A row for each stratum's event times, by stratum and then by falling time."""
        return np.asarray(self.order)[np.asarray(self.ends) - 1][np.asarray(self.deaths) > 0]

    def log_hazards(self, const double[::1] eta):
        """The log of the jump in the cumulative hazard of eta = 0, at the time of each of `event_rows`."""
        if eta.shape[0] != self.n:
            raise ValueError("array shapes do not agree")
        cdef double[::1] expected = np.empty(self.n)
        self.expect(&eta[0], &self.state[0], &expected[0])
        hazards = np.bincount(np.asarray(self.event_bin) // 2, self.by_event[:self.n_events], self.n_steps)
        has_events = np.asarray(self.deaths) > 0
        return np.log(hazards[has_events]) - np.asarray(self.shifts)[has_events]

    def concordance(self, const double[::1] eta):
        """Of the pairs in a stratum whose order is known, the weighted share in which eta is higher for the
        earlier event. A tie in eta counts half. NaN if there is no such pair.
        """
        if eta.shape[0] != self.n:
            raise ValueError("array shapes do not agree")
        cdef const Py_ssize_t[::1] rank = np.unique(eta, return_inverse=True)[1].astype(np.intp) + 1
        cdef double[::1] tree = np.zeros(self.n + 1)  # Fenwick's, of the weight at risk by rank
        steps = self.leave_steps()
        cdef const Py_ssize_t[::1] leavers = np.argsort(steps, kind="stable")
        cdef const Py_ssize_t[::1] leavers_end = np.cumsum(np.bincount(steps, minlength=self.n_steps))
        cdef Py_ssize_t start = 0, first = 0, left = 0, t, at, i, events
        cdef double agreeing = 0, pairs = 0, at_risk = 0
        for t in range(self.n_steps):
            if t and self.strata[t] != self.strata[t - 1]:
                for at in range(first, start):
                    clear(tree, rank[self.order[at]])
                first, at_risk = start, 0
            events = self.ends[t] - self.deaths[t]
            for at in range(start, events):
                at_risk += insert(tree, rank[self.order[at]], self.weights[self.order[at]])
            for at in range(left, leavers_end[t]):
                at_risk += insert(tree, rank[leavers[at]], -self.weights[leavers[at]])
            left = leavers_end[t]
            for at in range(events, self.ends[t]):
                i = self.order[at]
                agreeing += self.weights[i] * (up_to(tree, rank[i] - 1) + up_to(tree, rank[i])) / 2
                pairs += self.weights[i] * at_risk
            for at in range(events, self.ends[t]):
                at_risk += insert(tree, rank[self.order[at]], self.weights[self.order[at]])
            start = self.ends[t]
        return agreeing / pairs if pairs > 1e-14 * np.min(self.weights) else np.nan


@cython.final
cdef class LateEntryCoxLoss(CoxLoss):
    """A row is at risk only after its `start`, so it leaves the running sums again.

    What is taken out may be far larger than what stays, and then the sums go through a segment tree, which
    never subtracts and costs n log n. The tree also serves where eta spans too much for one shift. Each step
    then has its own, and a node or a row has the least of its steps', so that every factor is at most one.

    After its factors, a state has a flag for the tree, and then the shifts of the nodes and of the rows.
    """

    cdef const int[::1] leave_step  # see `leave_steps`
    cdef const Py_ssize_t[::1] end_step  # as `leave_step`, but no later than the next stratum's first
    cdef double[::1] by_step
    cdef bint has_cancelled  # in the last plain sums over the risk sets

    def __init__(self, const double[::1] y, const double[::1] weights, time, stratum, bint efron, start):
        CoxLoss.__init__(self, y, weights, time, stratum, efron)
        if np.shape(start) != (self.n,) or not (start < time).all():
            raise ValueError("each start must come before its stop")
        ranks = np.unique(np.append(time, start), return_inverse=True)[1]
        strata, last_rows = np.asarray(self.strata), np.take(self.order, np.subtract(self.ends, 1))
        row_strata = strata[np.asarray(self.row_bin) // 2]
        # These keys rise with the stratum, and within it as time falls.
        step_keys = strata * (2 * <Py_ssize_t>self.n) - ranks[last_rows]
        steps = np.searchsorted(step_keys, row_strata * (2 * <Py_ssize_t>self.n) - ranks[self.n:])
        steps[np.append(strata, -1)[steps] != row_strata] = self.n_steps
        self.leave_step = steps.astype(np.intc)
        self.end_step = np.minimum(steps, np.searchsorted(strata, row_strata, side="right"))
        self.by_step = np.empty(2 * <Py_ssize_t>self.n_steps)
        self.extra_state += 1 + 2 * <Py_ssize_t>self.n_steps + self.n
        self.state = np.empty(self.extra_state)
        self.bins = np.empty(2 * <Py_ssize_t>self.n_steps + self.n)
        self.read_bin = np.arange(2 * self.n_steps, self.bins.shape[0], dtype=np.intc)

    cdef object leave_steps(self):
        return np.asarray(self.leave_step)

    cdef void shift_by_step(self, const double* eta, double* out, double* carry) noexcept nogil:
        cdef Py_ssize_t m = self.n_steps, i, t, c
        cdef double* of_node = carry + m + 1
        cdef double* of_row = of_node + 2 * m
        cdef Py_ssize_t nodes[MOST_NODES]
        cdef double highest, lowest
        carry[m] = True
        extremes(self.n, eta, &lowest, &highest)
        fill(2 * m, of_node, lowest)
        for i in range(self.n):
            for c in range(self.cover(i, nodes)):
                of_node[nodes[c]] = max(of_node[nodes[c]], eta[i])
        for t in range(2, 2 * m):
            of_node[t] = max(of_node[t], of_node[t >> 1])
        for t in range(m):  # a little above the highest eta at risk, and mostly the same as its neighbours'
            self.shifts[t] = max(highest - HEADROOM * floor((highest - of_node[m + t]) / HEADROOM),
                                 of_node[m + t])
            of_node[m + t] = self.shifts[t]
        for t in range(m - 1, 0, -1):
            of_node[t] = min(of_node[2 * t], of_node[2 * t + 1])
        for i in range(self.n):
            of_row[i] = highest
            for c in range(self.cover(i, nodes)):
                of_row[i] = min(of_row[i], of_node[nodes[c]])
            out[i] = eta[i] - of_row[i]

    cdef int cover(self, Py_ssize_t i, Py_ssize_t* nodes) noexcept nogil:
        """List the few nodes that cover the steps at which row i is at risk, and return how many."""
        cdef Py_ssize_t low = self.n_steps + (self.row_bin[i] >> 1), high = self.n_steps + self.end_step[i]
        cdef int count = 0
        while low < high:
            nodes[count] = low
            count += low & 1
            nodes[count] = high - 1
            count += high & 1
            low, high = (low + 1) >> 1, high >> 1
        return count

    cdef void expect(self, const double* eta, double* state, double* out) noexcept nogil:
        cdef double* flag = state + self.n + self.n_events + self.n_steps
        flag[0] = False
        CoxLoss.expect(self, eta, state, out)
        if self.has_cancelled and not flag[0]:
            flag[0] = True
            zero(2 * <Py_ssize_t>self.n_steps + self.n, flag + 1)  # one shift serves all
            CoxLoss.expect(self, eta, state, out)

    cdef void sum_risk_sets(self, const double* e, const double* v, const double* carry,
                            double* out) noexcept nogil:
        cdef double* bins = &self.bins[0]
        cdef Py_ssize_t i
        if carry[self.n_steps]:
            self.sum_steps_by_tree(e, v, carry + self.n_steps + 1)
        else:
            self.sum_steps(e, v, carry)
        for i in range(self.n_events):
            out[i] = bins[self.event_bin[i]] - self.tie_share[i] * bins[self.event_bin[i] + 1]

    cdef void sum_steps(self, const double* e, const double* v, const double* carry) noexcept nogil:
        """Leave each step's sums over its risk set and over its events in its two bins."""
        cdef double* bins = &self.bins[0]
        cdef double* leaving = &self.by_step[0]
        cdef double term, joined = 0, left = 0
        cdef bint has_cancelled = False
        cdef Py_ssize_t i, t
        zero(2 * <Py_ssize_t>self.n_steps, bins)
        zero(self.n_steps + 1, leaving)
        for i in range(self.n):
            term = e[i] * v[i]
            bins[self.row_bin[i]] += term
            leaving[self.leave_step[i]] += term
        for t in range(self.n_steps):
            joined = joined * carry[t] + (bins[2 * t] + bins[2 * t + 1])
            left = left * carry[t] + leaving[t]
            bins[2 * t] = joined - left
            has_cancelled |= (self.deaths[t] > 0) & (joined > CANCELLATION * (joined - left))
        self.has_cancelled = has_cancelled

    cdef void sum_steps_by_tree(self, const double* e, const double* v, const double* of_node) noexcept nogil:
        """Each row adds to the few nodes that cover its steps, and each step collects from its ancestors."""
        cdef Py_ssize_t m = self.n_steps, i, t, c
        cdef const double* of_row = of_node + 2 * m
        cdef double* bins = &self.bins[0]
        cdef double* tree = &self.by_step[0]
        cdef Py_ssize_t nodes[MOST_NODES]
        zero(2 * m, bins)
        zero(2 * m, tree)
        for i in range(self.n):
            if self.row_bin[i] & 1:
                bins[self.row_bin[i]] += e[i] * v[i] * reshift(of_row[i], of_node[m + (self.row_bin[i] >> 1)])
            for c in range(self.cover(i, nodes)):
                tree[nodes[c]] += e[i] * v[i] * reshift(of_row[i], of_node[nodes[c]])
        for t in range(2, 2 * m):
            tree[t] += tree[t >> 1] * reshift(of_node[t >> 1], of_node[t])
        for t in range(m):
            bins[2 * t] = tree[m + t]

    cdef void sum_events(self, const double* carry) noexcept nogil:
        cdef double* bins = &self.bins[0]
        cdef Py_ssize_t i
        zero(2 * <Py_ssize_t>self.n_steps, bins)
        for i in range(self.n_events):
            bins[self.event_bin[i]] += self.by_event[i]
            bins[self.event_bin[i] + 1] += self.by_event[i] * self.tie_share[i]
        if carry[self.n_steps]:
            self.sum_for_rows_by_tree(carry + self.n_steps + 1)
        else:
            self.sum_for_rows(carry)

    cdef void sum_for_rows(self, const double* carry) noexcept nogil:
        """A row's entry is the running sum where it joins, less that where it leaves."""
        cdef double* bins = &self.bins[0]
        cdef double* by_row = bins + 2 * <Py_ssize_t>self.n_steps
        cdef double* by_step = &self.by_step[0]
        cdef double running = 0
        cdef Py_ssize_t i, t
        by_step[self.n_steps] = 0
        for t in range(self.n_steps - 1, -1, -1):
            running += bins[2 * t]
            by_step[t], bins[2 * t], bins[2 * t + 1] = running, running, running - bins[2 * t + 1]
            running *= carry[t]
        for i in range(self.n):
            by_row[i] = bins[self.row_bin[i]] - by_step[self.leave_step[i]]

    cdef void sum_for_rows_by_tree(self, const double* of_node) noexcept nogil:
        cdef Py_ssize_t m = self.n_steps, i, t, c
        cdef const double* of_row = of_node + 2 * m
        cdef double* bins = &self.bins[0]
        cdef double* by_row = bins + 2 * m
        cdef double* tree = &self.by_step[0]
        cdef Py_ssize_t nodes[MOST_NODES]
        for t in range(m):
            tree[m + t] = bins[2 * t]
        for t in range(m - 1, 0, -1):
            tree[t] = (tree[2 * t] * reshift(of_node[t], of_node[2 * t])
                       + tree[2 * t + 1] * reshift(of_node[t], of_node[2 * t + 1]))
        for i in range(self.n):
            by_row[i] = 0
            if self.row_bin[i] & 1:
                by_row[i] = -bins[self.row_bin[i]] * reshift(of_row[i], of_node[m + (self.row_bin[i] >> 1)])
            for c in range(self.cover(i, nodes)):
                by_row[i] += tree[nodes[c]] * reshift(of_row[i], of_node[nodes[c]])


cdef inline double reshift(double old, double new) noexcept nogil:
    """The factor that takes an exponential from one shift to another."""
    return 1 if old == new else exp(old - new)


cdef inline double insert(double[::1] tree, Py_ssize_t at, double weight) noexcept:
    while at < tree.shape[0]:
        tree[at] += weight
        at += at & -at
    return weight


cdef inline void clear(double[::1] tree, Py_ssize_t at) noexcept:
    while at < tree.shape[0]:
        tree[at] = 0
        at += at & -at


cdef inline double up_to(double[::1] tree, Py_ssize_t at) noexcept:
    cdef double weight = 0
    while at > 0:
        weight += tree[at]
        at -= at & -at
    return weight

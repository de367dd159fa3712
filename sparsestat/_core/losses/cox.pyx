"""Cox's partial likelihood with Efron's treatment of ties, and Harrell's concordance.

Each stratum's rows are sorted once, from the latest time to the earliest. A step holds the rows that join
the risk set on the way to one event time, the events last. All sums are kept as shares of their risk set's
total R, so that none overflows.
"""
cimport cython
from libc.math cimport exp, log

import numpy as np

from ..base.simd cimport exponentials
from .base cimport Loss

cdef double HEADROOM = 200  # how far eta may pass the shift that is taken out of the exponentials


cdef struct Step:
    # The l-th of d tied events sees the share r = 1 - f D / R of the risk set, for f = l / d and their own
    # total D. Each has their mean weight w.
    double kept  # the last step's R over this one's
    double log_risk  # log R
    double hazard, own  # the sums of w / r and of w f / r
    double square[3]  # the sums of w f^k / r^2

cdef enum:
    STEP_SIZE = 7


@cython.final
cdef class CoxLoss(Loss):
    """Minus the mean log partial likelihood, less its infimum. y is 1 for an event and 0 for censoring."""

    cdef readonly double infimum
    cdef int n_steps
    cdef const Py_ssize_t[::1] order, ends, deaths, strata  # of the steps
    cdef const double[::1] death_weight
    cdef double[::1] share
    cdef double[:, ::1] steps, means

    def __init__(self, const double[::1] y, const double[::1] weights, time, stratum):
        Loss.__init__(self, y, weights)
        order = np.lexsort((y, -time, stratum))
        event, time, stratum = np.asarray(y)[order], time[order], stratum[order]
        is_last = np.append(np.diff(stratum) != 0, True)
        ends = np.flatnonzero(is_last | (event > 0) & np.append(np.diff(time) != 0, True)) + 1
        starts = np.append(0, ends[:len(ends) - 1])
        self.order, self.ends, self.n_steps = order, ends, len(ends)
        self.deaths = np.add.reduceat(event, starts).astype(np.intp)
        self.death_weight = np.add.reduceat(event * np.asarray(weights)[order], starts)
        self.strata = np.cumsum(is_last)[starts] - is_last[starts]
        self.coupled, self.extra_state = True, 2 * <Py_ssize_t>self.n + STEP_SIZE * <Py_ssize_t>self.n_steps
        self.share, self.steps = np.empty(self.n), np.empty((self.n_steps, STEP_SIZE))
        self.means = np.empty((self.n_steps, 2))
        cdef Py_ssize_t t, d, tied
        for t in range(self.n_steps):
            d = self.deaths[t]
            for tied in range(d):
                self.infimum += self.death_weight[t] / d * log(self.death_weight[t] * (d - tied) / d)

    cdef void shift(self, const double* eta, double* out, Step* steps) noexcept nogil:
        """Write the sorted eta less each step's shift, which is left in its `log_risk`."""
        cdef Py_ssize_t start = 0, t, at
        cdef double highest = eta[0], lowest = eta[0], eta_shift = 0
        for at in range(self.n):
            highest, lowest = max(highest, eta[at]), min(lowest, eta[at])
        if highest - lowest < HEADROOM:  # one shift serves all
            for at in range(self.n):
                out[at] = eta[self.order[at]] - highest
            for t in range(self.n_steps):
                steps[t].log_risk = highest
            return
        for t in range(self.n_steps):
            highest = eta[self.order[start]]
            for at in range(start + 1, self.ends[t]):
                highest = max(highest, eta[self.order[at]])
            if t == 0 or self.strata[t] != self.strata[t - 1] or highest > eta_shift + HEADROOM:
                eta_shift = highest
            for at in range(start, self.ends[t]):
                out[at] = eta[self.order[at]] - eta_shift
            steps[t].log_risk, start = eta_shift, self.ends[t]

    cdef double accumulate(self, const double* eta, double* share, Step* steps) noexcept nogil:
        """Write each sorted row's share of the risk set that it joins, and the steps. Returns the loss."""
        cdef Py_ssize_t start = 0, t, at, i, d, tied
        cdef double value = -self.infimum, eta_shift = 0, risk = 0, before, dying, mean, f, r
        cdef Step* step
        self.shift(eta, share, steps)
        exponentials(self.n, share)
        for t in range(self.n_steps):
            d, step = self.deaths[t], &steps[t]
            if t == 0 or self.strata[t] != self.strata[t - 1]:
                risk = 0
            elif step.log_risk != eta_shift:
                risk *= exp(eta_shift - step.log_risk)
            before, dying, eta_shift = risk, 0, step.log_risk
            for at in range(start, self.ends[t]):
                i = self.order[at]
                share[at] *= self.weights[i]
                risk += share[at]
                dying += self.y[i] * share[at]
                value -= self.y[i] * self.weights[i] * (eta[i] - eta_shift)
            r = 1 / risk
            for at in range(start, self.ends[t]):
                share[at] *= r
            mean = self.death_weight[t] / max(d, 1)
            step.kept, step.log_risk = before / risk, log(risk)
            value += self.death_weight[t] * step.log_risk
            step.log_risk += eta_shift
            step.hazard = step.square[0] = mean
            step.own = step.square[1] = step.square[2] = 0
            for tied in range(1, d):
                f = <double>tied / d
                r = 1 - f * dying / risk
                value += mean * log(r)
                step.hazard += mean / r
                step.own += mean * f / r
                step.square[0] += mean / (r * r)
                step.square[1] += mean * f / (r * r)
                step.square[2] += mean * f * f / (r * r)
            start = self.ends[t]
        return value

    cdef void expect(self, const double* share, const Step* steps, double* out) noexcept nogil:
        """Each row's weight times its expected number of events."""
        cdef Py_ssize_t t, at
        cdef double hazard = 0
        for t in range(self.n_steps - 1, -1, -1):
            hazard += steps[t].hazard
            for at in range(self.ends[t - 1] if t else 0, self.ends[t]):
                out[self.order[at]] = share[at] * (hazard - self.y[self.order[at]] * steps[t].own)
            hazard *= steps[t].kept

    cdef double evaluate(self, const double* eta, double* score) noexcept nogil:
        cdef double value = self.accumulate(eta, &self.share[0], <Step*>&self.steps[0, 0])
        cdef int i
        self.expect(&self.share[0], <Step*>&self.steps[0, 0], score)
        for i in range(self.n):
            score[i] = self.weights[i] * self.y[i] - score[i]
        return 0 if value < 0 else value

    cdef void curvature(self, const double* eta, double damping, double* out) noexcept nogil:
        cdef double* share = out + self.n + 1
        cdef double* dying = share + self.n
        cdef int i
        self.accumulate(eta, share, <Step*>(dying + self.n))
        self.expect(share, <Step*>(dying + self.n), out)
        for i in range(self.n):
            out[i] += damping * self.weights[i] / 4
            dying[i] = share[i] * self.y[self.order[i]]

    cdef void hessian_product(self, const double* state, double* v) noexcept nogil:
        cdef const double* share = state + self.n + 1
        cdef const double* dying = share + self.n
        cdef const Step* steps = <const Step*>(dying + self.n)
        cdef Py_ssize_t start = 0, t, at, i
        cdef double mean = 0, of_dying, carried = 0
        for t in range(self.n_steps):
            mean, of_dying = mean * steps[t].kept, 0
            for at in range(start, self.ends[t]):
                mean += share[at] * v[self.order[at]]
                of_dying += dying[at] * v[self.order[at]]
            self.means[t, 0] = steps[t].square[0] * mean - steps[t].square[1] * of_dying
            self.means[t, 1] = steps[t].square[1] * mean - steps[t].square[2] * of_dying
            start = self.ends[t]
        for t in range(self.n_steps - 1, -1, -1):
            carried += self.means[t, 0]
            for at in range(self.ends[t - 1] if t else 0, self.ends[t]):
                i = self.order[at]
                v[i] = state[i] * v[i] - share[at] * carried + dying[at] * self.means[t, 1]
            carried *= steps[t].kept

    def event_rows(self):
        """A row for each stratum's event times, by stratum and then by falling time."""
        return np.asarray(self.order)[np.asarray(self.ends) - 1][np.asarray(self.deaths) > 0]

    def log_hazards(self, const double[::1] eta):
        """The log of the jump in the cumulative hazard of eta = 0, at the time of each of `event_rows`."""
        if eta.shape[0] != self.n:
            raise ValueError("array shapes do not agree")
        cdef Step* steps = <Step*>&self.steps[0, 0]
        cdef double[::1] out = np.empty(self.n_steps)
        cdef int t
        self.accumulate(&eta[0], &self.share[0], steps)
        for t in range(self.n_steps):
            out[t] = log(steps[t].hazard) - steps[t].log_risk
        return np.asarray(out)[np.asarray(self.deaths) > 0]

    def concordance(self, const double[::1] eta):
        """Of the pairs in a stratum whose order is known, the weighted share in which eta is higher for the
        earlier event. A tie in eta counts half. NaN if there is no such pair.
        """
        if eta.shape[0] != self.n:
            raise ValueError("array shapes do not agree")
        cdef const Py_ssize_t[::1] rank = np.unique(eta, return_inverse=True)[1].astype(np.intp) + 1
        cdef double[::1] tree = np.zeros(self.n + 1)  # Fenwick's, of the weight at risk by rank
        cdef Py_ssize_t start = 0, first = 0, t, at, i, events
        cdef double agreeing = 0, pairs = 0, at_risk = 0
        for t in range(self.n_steps):
            if t and self.strata[t] != self.strata[t - 1]:
                for at in range(first, start):
                    clear(tree, rank[self.order[at]])
                first, at_risk = start, 0
            events = self.ends[t] - self.deaths[t]
            for at in range(start, events):
                at_risk += insert(tree, rank[self.order[at]], self.weights[self.order[at]])
            for at in range(events, self.ends[t]):
                i = self.order[at]
                agreeing += self.weights[i] * (up_to(tree, rank[i] - 1) + up_to(tree, rank[i])) / 2
                pairs += self.weights[i] * at_risk
            for at in range(events, self.ends[t]):
                at_risk += insert(tree, rank[self.order[at]], self.weights[self.order[at]])
            start = self.ends[t]
        return agreeing / pairs if pairs > 0 else np.nan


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

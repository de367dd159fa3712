"""The default algorithm for least squares: an active-set Newton method, with descent for large supports."""
from libc.math cimport INFINITY, fabs

from ..base.arrays cimport Renumbering
from ..objectives.objective cimport Objective
from .coordinate_descent cimport Descent
from ..penalties.separable cimport (PiecewisePenalty, feasible, is_pinned, projected_grad, ridge, threshold,
                                    violation, worse)
from ..base.ranking cimport Ranked, rank
from .base cimport COSTLY_ITERATIONS, path_degree
from .active_cholesky cimport ActiveSetCholesky

# These were set on the least-squares workloads of benchmarks/speed.py. Under a concave penalty, they can also
# decide which local optimum is found.
# A zero coefficient is watched once its gradient passes this share of its threshold. A lower share makes each
# round dearer, and a higher one needs more passes over the others.
cdef double NEAR = 0.8
# The sweeps of descent that a round of Newton's method may cost; see `minimize_model`.
cdef double PATIENCE = 24
cdef int BLIND_ENTRANTS = 3  # let in without a secant; more are mostly false, and cost an update to remove
cdef int LARGEST_GREEDY = 512  # the largest support that descent lets grow one at a time
cdef int LARGEST_FACTOR = 4096  # its two matrices then take some hundreds of megabytes


cdef class ActiveSetNewton(Solver):
    """Each round lets the worst violators in, minimises over the support, and checks the watched columns.

    A convex penalty lets several in at once. A concave one lets in one at a time, and only once the support
    has settled: PICASSO's greedy order, which decides the local optimum that the path follows. That order
    is given up in a jump, which has no path to follow, and on a large support that has no factor.
    """

    cdef int bind(self, Objective objective, PiecewisePenalty penalty) except -1:
        if self.support is None:
            self.support, self.patience = ActiveSetCholesky(self.interrupt), PATIENCE
            self.extrapolation = Extrapolation()
        self.descent = Descent(objective, penalty, self.interrupt)
        return Solver.bind(self, objective, penalty)

    cdef int prepare(self, Renumbering change) except -1 nogil:
        self.support.relabel(change)
        self.descent.prepare()
        self.watched = self.arrays.ints(self.watched, self.m)
        self.moving = self.arrays.ints(self.moving, self.m)
        self.pending = self.arrays.ints(self.pending, self.m)
        self.entrants = <Ranked*>self.arrays.of_bytes(self.entrants, self.m * sizeof(Ranked))
        return self.extrapolation.prepare(change, self.penalty.lam, self.beta, self.neg_grad)

    cdef void forget(self) noexcept nogil:
        self.support.clear()
        self.descending, self.patience = False, PATIENCE

    cdef int resize(self, int m) except -1 nogil:
        self.extrapolation.forget(m)
        return Solver.resize(self, m)

    cdef int solve(self) except -1 nogil:
        cdef double least_violation = INFINITY, least_total = INFINITY, worst, total
        cdef bint complete = True
        # After this many rounds without progress, rounding is taken to have set in.
        cdef int stalls = 0, most_stalls = 8 if self.objective.quadratic else 40
        cdef int degree = path_degree(self.objective, self.penalty)
        self.is_predicted = self.extrapolation.advance(self.penalty.lam, self.beta, self.neg_grad, degree)
        self.watch()
        self.choose()
        # Many gradients fall with lambda, so without a secant most of the violators are false ones.
        if not self.is_predicted and self.n_entering > BLIND_ENTRANTS and not self.descending:
            self.n_moving, self.n_entering = self.n_moving - self.n_entering + BLIND_ENTRANTS, BLIND_ENTRANTS
        while self.iterations < self.max_iter and stalls < most_stalls:
            self.step()
            complete = self.is_predicted = False
            if self.objective.value < self.objective.vanishing > 0:
                break
            worst = self.watched_violation()
            if worst <= self.tolerance:
                self.update_unwatched()
                complete = True
                self.watch()
                worst = self.watched_violation()
                if worst <= self.tolerance:
                    break
            total = self.objective.value + self.penalty.total(self.beta)
            stalls = 0 if total < least_total * (1 - 1e-14) or worst < 0.9 * least_violation else stalls + 1
            least_total, least_violation = min(total, least_total), min(worst, least_violation)
            self.choose()
        return 0 if complete else self.refresh()

    cdef int update_unwatched(self) except -1 nogil:
        """The support's gradients, which come from the model, are redone too if rounding could have mattered.
        """
        cdef int count = 0, c = 0, j
        cdef double size = 0, largest = 0
        for j in range(self.m):
            if c < self.n_watched and self.watched[c] == j:
                c += 1
                if self.beta[j] != 0 and self.objective.quadratic:
                    size += fabs(self.beta[j])
                    largest = max(largest, self.objective.diagonal(j))
            else:
                self.pending[count] = j
                count += 1
        if 1e-13 * size * largest > self.tolerance:
            self.objective.neg_grads(self.everything, self.m, self.neg_grad)
        else:
            self.objective.neg_grads(self.pending, count, self.neg_grad)
        return self.interrupt.spend(self.sweep_cost)

    cdef void watch(self) noexcept nogil:
        cdef double neg_grad
        cdef int j
        self.n_watched = 0
        for j in range(self.m):
            neg_grad = projected_grad(self.penalty, j, self.neg_grad[j])
            if self.beta[j] != 0 or not neg_grad <= NEAR * threshold(self.penalty, j):
                self.watched[self.n_watched] = j
                self.n_watched += 1

    cdef double watched_violation(self) noexcept nogil:
        cdef double worst = 0
        cdef int c, j
        for c in range(self.n_watched):
            j = self.watched[c]
            worst = worse(worst, violation(self.penalty, j, self.beta[j], self.neg_grad[j]))
        return worst

    cdef void choose(self) noexcept nogil:
        """Fill `moving` with the support and the entrants, by their predicted gradients if there are any."""
        cdef Ranked* entrants = self.entrants
        cdef double unsettled = 0, neg_grad, excess
        cdef int count = 0, c, j
        self.n_moving = self.n_violating = 0
        for c in range(self.n_watched):
            j = self.watched[c]
            neg_grad = self.neg_grad[j]
            if self.beta[j] != 0 or threshold(self.penalty, j) == 0:
                if is_pinned(self.penalty, j, self.beta[j], neg_grad):
                    continue
                unsettled = max(unsettled, violation(self.penalty, j, self.beta[j], neg_grad))
                self.moving[self.n_moving] = j
                self.n_moving += 1
                continue
            if self.is_predicted:
                neg_grad = self.extrapolation.neg_grad[j]
            excess = projected_grad(self.penalty, j, neg_grad) - threshold(self.penalty, j)
            # A zero costs descent little, and one that it overlooked would cost it a whole new round.
            if excess > self.tolerance or (self.descending and self.penalty.convex):
                entrants[count] = Ranked(excess, j)
                count += 1
                self.n_violating += excess > self.tolerance
        rank(entrants, count, count)
        if self.penalty.convex or self.is_too_costly_one_by_one():
            self.n_entering = min(count, 8 + self.n_moving // (1 if self.descending else 4))
        elif count > 0 and unsettled <= max(0.1 * entrants[0].score, self.tolerance):
            self.n_entering = 1
        else:
            self.n_entering = 0
        for c in range(self.n_entering):
            self.moving[self.n_moving + c] = entrants[c].column
        self.n_moving += self.n_entering

    cdef bint is_too_costly_one_by_one(self) noexcept nogil:
        """Descent has no factor to update, so each entrant would cost it a whole solve."""
        if self.descending and self.n_moving > LARGEST_GREEDY:
            return True
        return self.iterations > COSTLY_ITERATIONS and not self.objective.quadratic

    cdef double moving_cost(self) noexcept nogil:
        """Of one sweep over `moving`, in dense entries."""
        cdef double sweep = 1
        cdef int c
        for c in range(self.n_moving):
            sweep += 2 * self.objective.entries(self.moving[c])
        return sweep

    cdef void take_prediction(self, double hessian_scale) noexcept nogil:
        """Make it the model's start, with the gradients divided by the multiple of H that is used.

        A coefficient that would leave its side of zero or its bounds stays there, and H mends the gradients.
        """
        cdef const double* predicted = self.extrapolation.beta
        cdef bint is_mended = False
        cdef double new
        cdef int c, j
        for j in range(self.m):
            new = predicted[j]
            if new == self.beta[j]:
                continue
            if new * self.beta[j] <= 0 and threshold(self.penalty, j) > 0:
                new = 0
            if is_pinned(self.penalty, j, self.beta[j], self.neg_grad[j]):
                new = self.beta[j]
            self.beta[j] = feasible(self.penalty, j, new)
            if self.beta[j] != predicted[j]:
                if not is_mended:
                    self.objective.clear_step()
                self.objective.add_step(j, self.beta[j] - predicted[j])
                is_mended = True
        for c in range(self.n_moving):
            j = self.moving[c]
            self.neg_grad[j] = self.extrapolation.neg_grad[j] / hessian_scale
            self.neg_grad[j] -= self.objective.step_product(j) if is_mended else 0

    cdef int minimize_model(self, double tolerance) except -1 nogil:
        """Minimise the quadratic model plus the penalty over `moving`.

        Newton's method gives way to descent once a round of it costs more than `patience` sweeps, and comes
        back once descent has overspent by the price of a new factor. Costs are counted, not timed, so that
        the answer never depends on the machine's load.
        """
        cdef double k = self.n_moving, sweep = self.moving_cost(), newton, rebuild, allowance
        cdef double entering = min(self.n_entering, self.n_violating)
        cdef int remaining = self.max_iter - self.iterations, c
        cdef bint ridged = False
        for c in range(self.n_moving):
            ridged |= ridge(self.penalty, self.moving[c]) > 0
        newton = (entering / 4 + 4) * k * k + entering * sweep / 16 + ridged * k * k * k / 32
        rebuild = k * k * k / 32 + k * sweep / 16
        if self.descending and k <= LARGEST_FACTOR and self.overspent >= rebuild:
            self.descending, self.patience = False, max(self.patience, 4 * newton / sweep)
        if not self.descending and (k > LARGEST_FACTOR or newton > self.patience * sweep):
            self.descending, self.overspent = True, 0
            self.support.clear()
        if self.descending:
            allowance = 1000 if k > LARGEST_FACTOR else (newton + rebuild - self.overspent) / sweep + 2
            self.descent.begin(self.moving, self.n_moving)
            self.descent.minimize(self.beta, self.neg_grad, tolerance,
                                  <int>min(max(allowance, 2), remaining))
            self.iterations += self.descent.passes
            self.overspent = max(self.overspent + self.descent.passes * sweep - newton, 0)
        else:
            self.support.admit(self.objective, self.moving, self.n_moving)
            self.iterations += self.support.descend(self.penalty, self.beta, self.neg_grad,
                                                    self.tolerance, min(remaining, 100 + 4 * self.n_moving))
        return self.interrupt.spend(sweep)

    cdef int step(self) except -1 nogil:
        """Go downhill over `moving`, and bring the objective and the watched gradients up to date."""
        cdef int count = 0, c
        if self.is_predicted and self.descending:  # a factor has no use for a nearer start
            self.take_prediction(1)
        self.minimize_model(self.tolerance)
        self.objective.move_to(self.beta)
        for c in range(self.n_watched):
            if not self.support.is_free(self.watched[c]):  # the model's gradients are the true ones
                self.pending[count] = self.watched[c]
                count += 1
        self.objective.neg_grads(self.pending, count, self.neg_grad)
        return 0

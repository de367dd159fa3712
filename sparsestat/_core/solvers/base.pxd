from libc.math cimport fabs

from ..base.arrays cimport Arrays, Renumbering
from ..base.interrupt cimport Interrupt
from ..objectives.objective cimport Objective
from ..penalties.separable cimport PiecewisePenalty

# A point that takes more has left the path in a jump, as when a robust loss starts to fit its outliers.
cdef enum:
    COSTLY_ITERATIONS = 200


cdef class Solver:
    cdef Objective objective
    cdef PiecewisePenalty penalty
    cdef Interrupt interrupt
    cdef int m, max_iter
    cdef int iterations  # at the last lambda
    cdef double tol, lam_floor, tolerance, sweep_cost
    cdef bint starts_afresh  # at each lambda, even if the last solution would do
    cdef Arrays arrays
    cdef double* beta
    cdef double* neg_grad
    cdef int* everything

    cdef int bind(self, Objective objective, PiecewisePenalty penalty) except -1
    cdef int start_from(self, const Py_ssize_t* new_index, const double* start, double lam) except -1 nogil
    cdef int prepare(self, Renumbering change) except -1 nogil
    cdef void forget(self) noexcept nogil
    cdef int resize(self, int m) except -1 nogil
    cdef int solve_at(self, double lam) except -1 nogil
    cdef int solve(self) except -1 nogil
    cdef int refresh(self) except -1 nogil
    cdef double worst_violation(self) noexcept nogil


cdef inline double loss_change(double before, double after, double trapezoid) noexcept nogil:
    """Near a solution the values' rounding hides the descent, and the gradients at both ends say more."""
    cdef double change = after - before
    if fabs(change) <= 1e-11 * fabs(before) or fabs(change - trapezoid) <= 1e-13 * fabs(before):
        return trapezoid
    return change


cdef inline int path_degree(Objective objective, PiecewisePenalty penalty) noexcept nogil:
    """Of the polynomial that extrapolates the path. Under a concave penalty it jumps, and has none."""
    if not penalty.convex:
        return 0
    return 1 if objective.quadratic else 2

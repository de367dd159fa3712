from .basis cimport Basis
from .constraints cimport Constraints
from ..base.interrupt cimport Interrupt
from ..base.ranking cimport Ranked

cpdef enum Status:
    OPTIMAL
    INFEASIBLE
    UNFINISHED

cdef enum:
    PIVOTED = 3
    OVER_BUDGET = 4


cdef class Simplex:
    cdef Constraints matrix
    cdef Basis basis
    cdef Interrupt interrupt
    cdef int n_rows, n_columns, max_iter, leaving
    cdef readonly int iterations
    cdef bint parametric, stopped_on_ray
    cdef const double[::1] row_norm, column_norm, budget_weights
    cdef const double[:, ::1] knots, slopes, costs
    cdef double[::1] target, delta, x, r, y, u, reached_delta, reached_x, reached_r
    cdef double[::1] ray, alpha, right, step, tolerated
    cdef signed char[::1] place, side
    cdef int[::1] ray_rows
    cdef double[:, ::1] heap_memory
    cdef double excess, direction, share, ray_length, row_slack, column_slack, budget, extent
    cdef int ray_size

    cdef int begin(self) except -1 nogil
    cdef int solve(self) except -1 nogil
    cdef int find_primal(self) except -1 nogil
    cdef void find_dual(self, const double[:, ::1] slopes) noexcept nogil
    cdef void choose_leaving(self) noexcept nogil
    cdef void consider(self, int index, double excess, double direction, double room, double scale,
                       double* best) noexcept nogil
    cdef void advance(self, double share) noexcept nogil
    cdef int aim(self) except -1 nogil
    cdef int list_blockers(self, Ranked* heap) noexcept nogil
    cdef int pivot(self) except -1 nogil
    cdef int exchange(self, int entering) except -1 nogil
    cdef void multipliers(self, double* out) noexcept nogil
    cdef void solution(self, double* out) noexcept nogil

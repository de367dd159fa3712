from ..base.arrays cimport Arrays, Renumbering
from ..base.cholesky cimport Cholesky
from ..base.interrupt cimport Interrupt
from ..objectives.objective cimport Objective
from ..penalties.separable cimport PiecewisePenalty


cdef struct Member:
    int piece
    int position  # in the factor, or -1
    int state
    double sign
    double residual  # minus the gradient of model plus penalty
    double shift  # the penalty's curvature, as the factor has it
    double direction
    double start, end  # of its piece
    double room  # the longest step along the direction that stays on the piece


cdef class ActiveSetCholesky:
    cdef Interrupt interrupt
    cdef Cholesky factor
    cdef int count, capacity
    cdef bint has_image  # whether the factor's is that of the residuals
    cdef bint low_precision  # whether single precision will do for the Hessian
    cdef double[:, ::1] hessian
    cdef int[::1] column, order
    cdef Arrays arrays
    cdef int* slot
    cdef int* wanted
    cdef unsigned char[::1] member_bytes
    cdef Member* members
    cdef double[::1] work

    cdef int relabel(self, Renumbering change) except -1 nogil
    cdef void clear(self) noexcept nogil
    cdef int admit(self, Objective objective, const int* which, int count) except -1 nogil
    cdef int descend(self, PiecewisePenalty penalty, double* beta, double* neg_grad, double tolerance,
                     int max_steps) except -1 nogil
    cdef int jump(self, PiecewisePenalty penalty, const double* sign, double* beta,
                  const double* neg_grad) except -1 nogil
    cdef bint is_free(self, int j) noexcept nogil

    cdef int reserve(self, int capacity) except -1
    cdef void evict(self, int s) noexcept nogil
    cdef void unfactor(self, int s) noexcept nogil
    cdef double try_append(self, int s) noexcept nogil
    cdef double try_block(self, const int* block, int count) noexcept nogil
    cdef int synchronize(self, PiecewisePenalty penalty) except -1 nogil
    cdef void refactor(self) noexcept nogil
    cdef void aim_newton(self) noexcept nogil
    cdef double room(self, int s, const double* beta) noexcept nogil
    cdef void place(self, PiecewisePenalty penalty, int s, int piece) noexcept nogil
    cdef double first_knot(self, const double* beta) noexcept nogil
    cdef void advance(self, PiecewisePenalty penalty, double length, double* beta) noexcept nogil
    cdef void cross(self, PiecewisePenalty penalty, int s, double* beta) noexcept nogil
    cdef int most_strained(self, double tolerance) noexcept nogil
    cdef void release(self, PiecewisePenalty penalty, int s, double* beta) noexcept nogil

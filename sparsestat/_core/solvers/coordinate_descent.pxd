from ..base.arrays cimport Arrays
from ..base.interrupt cimport Interrupt
from ..objectives.objective cimport Objective
from ..penalties.separable cimport PiecewisePenalty


cdef class Descent:
    cdef Objective objective
    cdef PiecewisePenalty penalty
    cdef Interrupt interrupt
    cdef const int* which
    cdef int count, passes
    cdef double pass_cost
    cdef Arrays arrays
    cdef int* order
    cdef double* residual
    cdef double* shift
    cdef double* direction
    cdef double* product
    cdef double* step
    cdef double* inverse_diagonal

    cdef int prepare(self) except -1 nogil
    cdef void begin(self, const int* which, int count) noexcept nogil
    cdef double sweep(self, double* beta, const double* neg_grad) except? -1 nogil
    cdef void settle(self, double* neg_grad) noexcept nogil
    cdef int conjugate_gradients(self, double* beta, double* neg_grad, double tolerance,
                                 int max_passes) except -1 nogil
    cdef int list_nonzero(self, const double* beta) noexcept nogil
    cdef double sign_violation(self, int size, const double* beta) noexcept nogil
    cdef int take_step(self, int size, double* beta, const double* neg_grad) except -1 nogil
    cdef int minimize(self, double* beta, double* neg_grad, double tolerance, int max_passes) except -1 nogil

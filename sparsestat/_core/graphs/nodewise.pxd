from ..objectives.objective cimport Objective
from ..solvers.base cimport Solver


cdef class NodeSquares(Objective):
    cdef const double[:, ::1] gram
    cdef const double* target
    cdef double null_value
    cdef int[::1] index
    cdef double[::1] current, product


cdef class NodeLasso:
    cdef NodeSquares squares
    cdef Solver solver
    cdef int d, size
    cdef bint rooted
    cdef double floor, violation
    cdef double[::1] neg_grad, reach
    cdef double[:, ::1] ranking

    cdef int begin(self, int node, const double* target, const double* start) except -1 nogil
    cdef void join(self, int j, double b) noexcept nogil
    cdef void find_neg_grads(self) noexcept nogil
    cdef double divisor(self) noexcept nogil
    cdef int admit(self, double threshold) except -1 nogil
    cdef int solve(self, double lam) except -1 nogil

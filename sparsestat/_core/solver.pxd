from .interrupt cimport Interrupt
from .objective cimport Objective
from .penalty cimport Penalty


cdef class Solver:
    cdef Objective objective
    cdef Penalty penalty
    cdef Interrupt interrupt
    cdef int m, max_iter, iterations
    cdef double tol, lam_floor, tolerance, sweep_cost
    cdef double[::1] beta, pull
    cdef int[::1] everything

    cdef int prepare(self, const Py_ssize_t[::1] new_index) except -1
    cdef int solve(self) except -1 nogil
    cdef int refresh(self) except -1 nogil
    cdef double worst_violation(self) noexcept nogil

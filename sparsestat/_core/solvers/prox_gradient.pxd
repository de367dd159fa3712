from .base cimport Solver


cdef class ProximalGradient(Solver):
    cdef int[::1] active
    cdef int n_active
    cdef double[::1] start, start_pull  # in the order of `active`
    cdef double stiffness, least_stiffness, growth

    cdef double proximal(self, int j, double b, double pull) noexcept nogil
    cdef double stage_violation(self, int j) noexcept nogil
    cdef int minimize(self, double tolerance) except -1 nogil
    cdef bint majorized_step(self) except -1 nogil

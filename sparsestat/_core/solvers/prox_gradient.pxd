from .base cimport Solver


cdef class ProximalGradient(Solver):
    cdef int* active
    cdef int n_active
    cdef double* start  # in the order of `active`, as is the next
    cdef double* start_neg_grad
    cdef double lipschitz, least_lipschitz, growth
    cdef double start_value, squared_step
    cdef bint looks_at_all  # at every step, as the papers do

    cdef double proximal(self, int j, double b, double neg_grad) noexcept nogil
    cdef double stage_violation(self, int j) noexcept nogil
    cdef int minimize(self, double tolerance) except -1 nogil
    cdef void begin_step(self) noexcept nogil
    cdef bint lies_above(self) except -1 nogil
    cdef bint grow_until_above(self) except -1 nogil
    cdef bint majorized_step(self) except -1 nogil

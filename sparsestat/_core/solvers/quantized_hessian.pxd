from libc.stdint cimport uint32_t

from ..base.arrays cimport Arrays, Renumbering
from ..base.interrupt cimport Interrupt
from ..objectives.objective cimport Objective


cdef class QuantizedHessian:
    cdef Interrupt interrupt
    cdef int count, capacity
    cdef Arrays arrays
    cdef int* slot
    cdef int[::1] column
    cdef uint32_t[:, ::1] planes  # the high halves, and the low
    cdef float[::1] x, y
    cdef double[::1] scale, inverse
    cdef double* work

    cdef int relabel(self, Objective objective, Renumbering change) except -1 nogil
    cdef int reserve(self, int capacity) except -1
    cdef int admit(self, Objective objective, const int* which, int count) except -1 nogil
    cdef double entry(self, int i, int j) noexcept nogil
    cdef void multiply(self, const int* which, int count, const double* x, bint int16,
                       double* out) noexcept nogil
    cdef void store(self, int s, double* row) noexcept nogil
    cdef void add_product(self, int plane) noexcept nogil

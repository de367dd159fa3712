from ..base.interrupt cimport Interrupt
from .objective cimport Objective


cdef class GramColumns:
    cdef Objective objective
    cdef Interrupt interrupt
    cdef int m, count
    cdef int[::1] everything, missing, slot
    cdef double[:, ::1] cache

    cdef int grow(self, int capacity) except -1
    cdef int remember(self, const int* which, int count) except -1 nogil
    cdef const double* column(self, int j) noexcept nogil

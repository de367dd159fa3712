from .interrupt cimport Interrupt
from .objective cimport Objective


cdef class RoughHessian:
    cdef Interrupt interrupt
    cdef int count, capacity
    cdef double unit
    cdef int[::1] slot, column
    cdef float[::1] rows, x, y
    cdef double[::1] work

    cdef int attach(self, Objective objective, const Py_ssize_t[::1] new_index) except -1
    cdef int reserve(self, int capacity) except -1
    cdef int admit(self, Objective objective, const int* which, int count) except -1 nogil
    cdef double entry(self, int i, int j) noexcept nogil
    cdef void multiply(self, const int* which, int count, const double* x, double* out) noexcept nogil

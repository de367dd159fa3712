from ..objectives.objective cimport Objective


cdef class SmoothPart:
    cdef Objective objective

    cdef bint select(self, const Py_ssize_t* columns, int m, int size) except -1 nogil
    cdef int renew(self, const Py_ssize_t* columns, int m) except -1 nogil
    cdef bint suits(self, int size) noexcept nogil

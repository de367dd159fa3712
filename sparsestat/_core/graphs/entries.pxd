cdef class Entries:
    cdef Py_ssize_t count
    cdef int[:, ::1] places
    cdef double[::1] values

    cdef int add(self, int point, int row, int column, double value) except -1 nogil

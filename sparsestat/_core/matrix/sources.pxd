from .columns cimport Columns


cdef class Selection:
    cdef Columns columns


cdef class Source:
    cdef object make

    cdef int select(self, const Py_ssize_t* which, int m, Selection out) except -1 nogil
    cdef int renew(self, const Py_ssize_t* which, int m, Selection out) except -1 nogil

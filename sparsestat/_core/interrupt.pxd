cdef class Interrupt:
    cdef object check
    cdef double work

    cdef int spend(self, double work) except -1 nogil

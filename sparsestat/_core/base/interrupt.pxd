cdef class Interrupt:
    cdef object check
    cdef double work, whole  # since the last poll, and in all

    cdef int spend(self, double work) except -1 nogil

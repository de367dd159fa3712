cdef enum:
    DEPTH = 5


cdef class Anderson:
    cdef int held
    cdef double[:, ::1] images, steps
    cdef double[:, ::1] differences

    cdef bint extrapolate(self, int size, const double* step, double* image) noexcept nogil

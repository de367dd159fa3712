cdef enum:
    DEPTH = 5  # earlier steps that are combined; more make the small system ill-conditioned


cdef class Anderson:
    cdef int held
    cdef double[:, ::1] images, steps
    cdef double[:, ::1] differences

    cdef bint extrapolate(self, int size, const double* step, double* image) noexcept nogil

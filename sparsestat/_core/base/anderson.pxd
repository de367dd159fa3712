from .arrays cimport Arrays

cdef enum:
    DEPTH = 5  # earlier steps that are combined; more make the small system ill-conditioned


cdef class Anderson:
    cdef int held
    cdef Arrays arrays
    cdef double* memory
    cdef double* images[DEPTH]
    cdef double* steps[DEPTH]
    cdef double* differences[DEPTH]

    cdef int reserve(self, Py_ssize_t size) except -1 nogil
    cdef bint extrapolate(self, int size, const double* step, double* image) noexcept nogil

cdef class Passes:
    cdef object write
    cdef Py_ssize_t n, p  # the rows of the user's matrix, and its columns with the intercept's
    cdef readonly double error
    cdef double cost
    cdef int together

    cdef int multiply(self, const double* vectors, int count, double* scratch, double* out) except -1 nogil


cdef inline Py_ssize_t scratch_size(Passes passes, Py_ssize_t count) noexcept nogil:
    return (count // 2 + 8) * passes.n + count + 8

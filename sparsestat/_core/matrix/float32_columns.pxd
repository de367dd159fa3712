cdef enum:
    MOST_VECTORS = 18  # that are converted at once


cdef class Float32Columns:
    cdef const double[:, ::1] pool
    cdef int n
    cdef Py_ssize_t stride
    cdef float[::1] values, vectors
    cdef double[::1] scale  # of each slot, or -1 until it is converted
    cdef double vector_scale[MOST_VECTORS]

    cdef int allocate(self) except -1
    cdef const float* column(self, Py_ssize_t slot) noexcept nogil
    cdef inline void fetch(self, Py_ssize_t slot) noexcept nogil
    cdef void dots(self, const Py_ssize_t* slots, const int* which, int count, const double* vectors,
                   int n_vectors, double* out) noexcept nogil

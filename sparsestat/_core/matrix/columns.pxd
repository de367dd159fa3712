cdef class Columns:
    cdef int n, m
    cdef const double[::1] shift

    cdef int use_low_precision(self, bint low_precision) except -1 nogil
    cdef double entries(self, int j) noexcept nogil
    cdef double entry(self, int j, int i) noexcept nogil
    cdef double product(self, int j, const double* v) noexcept nogil
    cdef void add_to(self, int j, double a, const double* h, double* out) noexcept nogil
    cdef void moments(self, int j, const double* h, double* first, double* second) noexcept nogil
    cdef void combine(self, const double* beta, int width, double* out) noexcept nogil
    cdef void dots(self, const int* which, int count, const double* vectors, int n_vectors,
                   double* out) noexcept nogil

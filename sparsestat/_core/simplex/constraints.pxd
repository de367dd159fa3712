cdef class Constraints:
    cdef int n_rows, n_columns
    cdef double cost  # of a product with one row and one column of the basis, in dense entries

    cdef int prepare(self, const int* which, int count) except -1 nogil
    cdef double entry(self, int i, int j) noexcept nogil
    cdef void column(self, int j, const int* rows, int count, double* out) noexcept nogil
    cdef void apply(self, const double* x, const int* rows, int count, double* out) noexcept nogil
    cdef void combine(self, const int* rows, int count, const double* y, double* out) noexcept nogil

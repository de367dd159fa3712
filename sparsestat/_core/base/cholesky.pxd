cdef class Cholesky:
    cdef int size
    cdef int capacity
    cdef double[:, ::1] lower
    cdef double[::1] inverse  # of the diagonal
    cdef double[::1] carried, image

    cdef int reserve(self, int capacity) except -1
    cdef void forward_substitute(self, int known, double* x, int count, Py_ssize_t stride) noexcept nogil
    cdef void append(self, const double* projection, double pivot, double right) noexcept nogil
    cdef void reduce(self, double* x) noexcept nogil
    cdef void remove(self, int position) noexcept nogil
    cdef void back_substitute(self, double* x) noexcept nogil
    cdef void solve(self, double* x) noexcept nogil
    cdef bint factor(self, int size) noexcept nogil
    cdef void factor_independent(self, int count, const double* least_pivot, int* kept) noexcept nogil
    cdef void factor_diagonal_block(self, int start, int end, const double* least_pivot,
                                    int* kept) noexcept nogil

from .separable cimport PiecewisePenalty


cdef class GroupPenalty(PiecewisePenalty):
    # Block g has the coordinates members[starts[g]:starts[g + 1]]. The scalar functions take the first of
    # them for j, and the block's norm for b.
    cdef bint splits_columns
    cdef int count
    cdef const int[::1] starts, members

    cdef int leader(self, int g) noexcept nogil
    cdef double inner(self, int g, const double* a, const double* b) noexcept nogil
    cdef double norm(self, int g, const double* values) noexcept nogil
    cdef double distance(self, int g, const double* beta, const double* neg_grad) noexcept nogil
    cdef double difference(self, const double* old, const double* new) noexcept nogil

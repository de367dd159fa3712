from libc.math cimport sqrt

from .separable cimport PiecewisePenalty


cdef class GroupPenalty(PiecewisePenalty):
    # Block g has the coordinates members[starts[g]:starts[g + 1]]. The scalar functions take the first of
    # them for j, and the block's norm for b.
    cdef bint splits_columns
    cdef double lasso_factor  # see `lasso_threshold`
    cdef int count
    cdef const int[::1] starts, members

    cdef double distance(self, int g, const double* beta, const double* neg_grad) noexcept nogil
    cdef double difference(self, const double* old, const double* new) noexcept nogil

    cdef bint has_entrant(self, int g, const double* beta, const double* neg_grad,
                          double tolerance) noexcept nogil

    cdef inline double lasso_threshold(self, int j) noexcept nogil:
        """The gradient that a coordinate at zero withstands within its block."""
        return self.alpha * self.lam * self.lasso_factor * self.ridge_factor[j]

    cdef inline bint keeps_columns_whole(self) noexcept nogil:
        """Whether a column is zero in all the outputs or in none."""
        return not self.splits_columns and self.lasso_factor == 0

    cdef inline int leader(self, int g) noexcept nogil:
        return self.members[self.starts[g]]

    cdef inline double inner(self, int g, const double* a, const double* b) noexcept nogil:
        cdef double product = 0
        cdef int at
        for at in range(self.starts[g], self.starts[g + 1]):
            product += a[self.members[at]] * b[self.members[at]]
        return product

    cdef inline double norm(self, int g, const double* values) noexcept nogil:
        return sqrt(self.inner(g, values, values))

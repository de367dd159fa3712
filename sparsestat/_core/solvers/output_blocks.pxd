from ..objectives.objective cimport Objective


cdef struct Block:
    int start, end  # in `which`
    int home  # where the penalty lists its members
    bint kinked  # whether its penalty has a kink at zero
    bint leaving  # whether the step is fixed to take it to zero
    double norm
    double ridge, across, along  # the penalty's curvature: everywhere, and across and along the coefficients


cdef class OutputBlocks:
    cdef int width, count, n_blocks
    cdef int[::1] columns, owner
    cdef double[::1] inverses, capacitance, unit, right, solution, along, correction

    cdef int reserve(self, int count) except -1
    cdef bint factor(self, Objective objective, const int* which, const Block* blocks, int n_blocks,
                     const double* unit, double damping) except -1 nogil
    cdef void solve(self, double* x) noexcept nogil

cdef class Loss:
    cdef int n
    cdef bint quadratic
    cdef double vanishing  # if positive, the value below which the loss has no gradient
    cdef const double[::1] y
    cdef const double[::1] weights

    cdef double evaluate(self, const double* eta, double* score) noexcept nogil
    cdef void curvature(self, const double* eta, double damping, double* out) noexcept nogil

cdef class Loss:
    cdef int n
    cdef readonly int width  # the linear predictors of each row, stored one whole vector after another
    cdef readonly bint coupled  # whether the Hessian in eta has more than a diagonal
    cdef Py_ssize_t extra_state
    cdef bint quadratic
    cdef bint contrasts  # whether it depends only on the differences between a row's predictors
    cdef double vanishing  # if positive, the value below which the loss has no gradient
    cdef double widening  # of the smoothing around its kinks
    cdef bint is_smoothed  # at the point last evaluated
    cdef const double[::1] y
    cdef const double[::1] weights

    cdef double evaluate(self, const double* eta, double* score) noexcept nogil
    cdef void curvature(self, const double* eta, double damping, double* out) noexcept nogil
    cdef void output_curvature(self, const double* state, int k, double* out) noexcept nogil
    cdef void hessian_product(self, const double* state, double* v) noexcept nogil
    cdef void row_influence(self, const double* state, const double* score, double* v) noexcept nogil

cdef class Objective:
    cdef int m
    cdef bint quadratic
    cdef int block  # the most columns that `hessian` takes at once
    cdef double value
    cdef double vanishing  # as for a `Loss`
    cdef double[::1] score

    cdef double entries(self, int j) noexcept nogil
    cdef void move_to(self, const double* beta) noexcept nogil
    cdef void nudge(self, int j, double amount) noexcept nogil
    cdef void pulls(self, const int* which, int count, double* pull) noexcept nogil
    cdef void remodel(self, double damping) noexcept nogil
    cdef double diagonal(self, int j) noexcept nogil
    cdef void hessian(self, const int* rows, int n_rows, const int* columns, int n_columns,
                      double* out, Py_ssize_t stride) noexcept nogil
    cdef void clear_step(self) noexcept nogil
    cdef void add_step(self, int j, double amount) noexcept nogil
    cdef double step_product(self, int j) noexcept nogil


cdef class RootObjective(Objective):
    cdef Objective squares
    cdef double floor, smoothing, divisor

    cdef void follow(self) noexcept nogil

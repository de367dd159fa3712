from ..base.arrays cimport Arrays
from ..matrix.columns cimport Columns
from ..losses.base cimport Loss


cdef class Objective:
    cdef int m
    cdef int width  # the outputs, in which a column's coordinates are side by side; 0 stands for 1
    cdef bint quadratic
    cdef int block  # the most columns that `hessian` takes at once
    cdef double column_overhead  # of a column of H, beside its products, in dense entries
    cdef int classes  # if positive, adding a constant to each run of that many coordinates changes nothing
    cdef double value
    cdef double vanishing  # as for a `Loss`
    cdef double[::1] score

    cdef int take_columns(self) except -1 nogil
    cdef double entries(self, int j) noexcept nogil
    cdef void move_to(self, const double* beta) noexcept nogil
    cdef void nudge(self, int j, double amount) noexcept nogil
    cdef void neg_grads(self, const int* which, int count, double* neg_grad) noexcept nogil
    cdef void confirm(self, const double* beta, const int* everything, double* neg_grad) noexcept nogil
    cdef void update_hessian(self, double damping) noexcept nogil
    cdef bint inherit(self, Objective other) except -1
    cdef double hessian_ratio(self, double damping) noexcept nogil
    cdef double diagonal(self, int j) noexcept nogil
    cdef void hessian(self, const int* rows, int n_rows, const int* columns, int n_columns,
                      double* out, Py_ssize_t stride) noexcept nogil
    cdef int low_precision_hessian(self, const int* rows, int n_rows, const int* columns, int n_columns,
                                   double* out, Py_ssize_t stride) except -1 nogil
    cdef int output_hessian(self, int k, const int* columns, int count, double* out) except -1 nogil
    cdef bint is_smoothed(self) noexcept nogil
    cdef void widen_smoothing(self, double widening) noexcept nogil
    cdef void clear_step(self) noexcept nogil
    cdef void add_step(self, int j, double amount) noexcept nogil
    cdef double step_product(self, int j) noexcept nogil
    cdef void expect_products(self, const int* which, int count) noexcept nogil
    cdef void multiply(self, const int* which, int count, const double* x, double* out) noexcept nogil


cdef class LossObjective(Objective):
    cdef Columns columns
    cdef Loss loss
    cdef bint shifted, is_coupled
    cdef const double[::1] offset
    cdef double[::1] eta, h, spare_h, scratch
    cdef Arrays arrays
    cdef double* sums
    cdef double* point
    # For `confirm`: the last point, its value, and its gradient so far, with NaN for the rest.
    cdef bint knows_point
    cdef double known_value
    cdef double* known_point
    cdef double* known_neg_grad
    cdef int* unknown
    cdef double h_sum
    # S'h and the diagonal of H for each column, worked out on first use; a negative diagonal means not yet.
    cdef double* weighted_sum
    cdef double* known_diagonal
    # The step d as h S d, the sum of that, and shift'd.
    cdef double[::1] step
    cdef double step_sum, step_shift

    cdef void add_combination(self, const double* beta, double* out) noexcept nogil
    cdef void products(self, const int* which, int count, const double* vectors, int sets, double* out,
                       Py_ssize_t stride) noexcept nogil
    cdef double stored_sum(self, int j) noexcept nogil


cdef class RootObjective(Objective):
    cdef Objective squares
    cdef double floor, smoothing, divisor

    cdef void follow(self) noexcept nogil

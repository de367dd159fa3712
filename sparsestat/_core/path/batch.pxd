from ..base.arrays cimport Arrays


cdef class Point:
    cdef Arrays arrays
    cdef double lam
    cdef int m, width
    cdef Py_ssize_t* columns
    cdef double* coefs

    cdef int become(self, double lam, const Py_ssize_t* columns, int m, const double* coefs) except -1 nogil
    cdef void write_on(self, const Py_ssize_t* columns, int m, double* out) noexcept nogil


cdef class Limits:
    cdef public double smallest_loss, zero_loss, lost_below, tol
    cdef public Py_ssize_t largest_size
    cdef public double budget, size_cost, point_cost


cdef class Batch:
    cdef Arrays arrays
    cdef int count, m, width
    cdef Py_ssize_t n_scores
    cdef const double* lams
    cdef const double* divisors  # of the violations
    cdef const Py_ssize_t* columns
    # A row or an entry for each point.
    cdef double* coefs
    cdef double* scores
    cdef double* losses
    cdef double* objectives
    cdef double* kkt
    cdef int* iterations
    cdef int* sizes
    cdef bint is_cut  # whether its last point needs a look before the path goes on
    cdef double point_work  # on the cheaper of its last two points, in dense entries

    cdef int reserve(self) except -1 nogil
    cdef double* coefs_of(self, int k) noexcept nogil
    cdef double* scores_of(self, int k) noexcept nogil
    cdef bint ends_at(self, int k, Limits limits) noexcept nogil

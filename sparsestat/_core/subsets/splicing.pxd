from ..base.ranking cimport Ranked


cdef class Restricted:
    cdef int m
    cdef double resolution  # values that differ by less are tied

    cdef double refit(self, const int* members, int count, double* beta, double to_beat) except? -1 nogil
    cdef int neg_grads(self, const int* members, int count, const double* beta,
                       double* neg_grad) except -1 nogil


cdef class Splicer:
    cdef Restricted objective
    cdef int m, count, n_fixed, k_max, n_outside
    cdef readonly int iterations
    cdef readonly double value
    cdef bint has_neg_grad
    cdef int[::1] members, trial, best
    cdef double[::1] beta, trial_beta, best_beta, neg_grad
    cdef double[:, :, ::1] rankings
    cdef Ranked* outside
    cdef Ranked* inside
    cdef unsigned char[::1] is_member

    cdef void copy_to_trial(self) noexcept nogil
    cdef int adopt_trial(self, int count, double to_beat) except -1 nogil
    cdef int rank_outside(self, int wanted) except -1 nogil
    cdef int add_steepest(self, int count) except -1 nogil
    cdef int splice(self) except -1 nogil

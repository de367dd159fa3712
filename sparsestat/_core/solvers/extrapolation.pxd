from ..base.arrays cimport Arrays, Renumbering

cdef enum:
    EARLIER = 2  # solutions that are kept


cdef class Extrapolation:
    cdef Arrays arrays
    cdef int m, count
    cdef double lam  # of the solver's present solution, or 0
    # The solutions before that one, the latest first.
    cdef double lams[EARLIER]
    cdef double* betas[EARLIER]
    cdef double* neg_grads[EARLIER]
    # The last prediction.
    cdef double* beta
    cdef double* neg_grad
    cdef bint is_near  # whether it was for a short step, and so is a good start under any loss

    cdef int prepare(self, Renumbering change, double lam, const double* beta,
                     const double* neg_grad) except -1 nogil
    cdef void forget(self, int m) noexcept nogil
    cdef bint advance(self, double lam, const double* beta, const double* neg_grad, int degree) noexcept nogil
    cdef int weigh(self, double lam, int degree, double* weights) noexcept nogil

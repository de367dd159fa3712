from ..objectives.gram cimport GramColumns
from ..base.interrupt cimport Interrupt
from ..objectives.objective cimport Objective
from .kept_hessian cimport KeptHessian, Secants
from .splicing cimport Restricted
from .updates cimport SubsetCholesky

cdef double DEPENDENT
cdef int FEWEST_UPDATED


cdef class RestrictedNewton(Restricted):
    cdef Objective objective
    cdef Interrupt interrupt
    cdef double ridge, tolerance, origin_value, largest_neg_grad
    cdef int max_iter
    cdef int[::1] everything
    cdef GramColumns gram
    cdef double[::1] factor, origin_neg_grad, point, neg_grad, gradient, step, diagonal, start, last_gradient
    cdef SubsetCholesky updated
    cdef KeptHessian kept
    cdef double[:, ::1] even  # a Hessian in which every row counts, once it has been needed
    cdef Secants secants
    cdef readonly double uncertainty  # of the last refit's value, if it stopped short of the minimum
    cdef bint is_kept  # whether `kept` has the objective's present Hessian
    cdef double hessian_value  # the objective's value where its Hessian was taken

    cdef double evaluate(self, const int* members, int count, const double* beta) except? -1 nogil
    cdef bint is_costly(self, int count) noexcept nogil
    cdef bint is_near_hessian(self) noexcept nogil
    cdef int renew(self, int count, double damping) except -1 nogil
    cdef int cross(self, const int* members, int count, const int* others, int n_others,
                   double* out) except -1 nogil
    cdef double factorize(self, const int* members, int count, double ridge) except -1 nogil
    cdef double decompose(self, int count, double ridge) except -1 nogil
    cdef double solve_quadratic(self, const int* members, int count, double* beta) except? -1 nogil
    cdef double factorize_independent(self, const int* members, int count, double damping) except -2 nogil
    cdef double newton(self, const int* members, int count, double* beta, double to_beat,
                       double precision) except? -1 nogil

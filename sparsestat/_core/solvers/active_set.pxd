from ..base.ranking cimport Ranked
from .coordinate_descent cimport Descent
from .base cimport Solver
from .extrapolation cimport Extrapolation
from .active_cholesky cimport ActiveSetCholesky


cdef class ActiveSetNewton(Solver):
    cdef ActiveSetCholesky support
    cdef Descent descent
    cdef int* watched
    cdef int* moving
    cdef int* pending
    cdef int n_watched, n_moving, n_entering, n_violating
    cdef Ranked* entrants
    cdef Extrapolation extrapolation
    cdef bint is_predicted  # whether that has a prediction for this round
    # The choice between Newton's method and descent; see `minimize_model`.
    cdef bint descending
    cdef double patience, overspent

    cdef int update_unwatched(self) except -1 nogil
    cdef void watch(self) noexcept nogil
    cdef double watched_violation(self) noexcept nogil
    cdef void choose(self) noexcept nogil
    cdef bint is_too_costly_one_by_one(self) noexcept nogil
    cdef double moving_cost(self) noexcept nogil
    cdef void take_prediction(self, double hessian_scale) noexcept nogil
    cdef int minimize_model(self, double tolerance) except -1 nogil
    cdef int step(self) except -1 nogil

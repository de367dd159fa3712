from ..base.interrupt cimport Interrupt
from ..objectives.objective cimport Objective

cdef enum:
    PAIRS = 8  # steps that are remembered; older ones were taken where the Hessian was another


cdef class KeptHessian:
    cdef Objective objective
    cdef Interrupt interrupt
    cdef double[:, ::1] entries, work
    cdef int[::1] missing

    cdef int forget(self) except -1 nogil
    cdef int copy_block(self, const int* members, int count, const int* others, int n_others,
                        double* out) except -1 nogil
    cdef int work_out(self, int count, const int* rows, int n_rows, bint is_square) except -1 nogil


cdef class Secants:
    cdef int held
    cdef double[:, ::1] steps, changes

    cdef void add(self, int size, const double* step, double length, const double* before,
                  const double* after) noexcept nogil
    cdef void solve(self, int size, const double* factor, double* x) noexcept nogil

from ..base.cholesky cimport Cholesky
from ..objectives.gram cimport GramColumns


cdef class UpdatedSubset:
    cdef GramColumns gram
    cdef int m, size, capacity, updates
    cdef int[::1] order, position
    cdef unsigned char[::1] wanted
    cdef double[::1] work

    cdef bint follow(self, const int* members, int count) except -1 nogil
    cdef int reserve(self, int capacity) except -1
    cdef void clear(self) noexcept nogil
    cdef bint append(self, int j) noexcept nogil
    cdef void remove(self, int position) noexcept nogil


cdef class SubsetCholesky(UpdatedSubset):
    cdef Cholesky factor
    cdef double least_pivot

    cdef void solve(self, const int* members, double* x) noexcept nogil


cdef class SweptGram(UpdatedSubset):
    cdef double[:, ::1] inverse, projections
    cdef double[::1] left
    cdef bint is_ill_conditioned

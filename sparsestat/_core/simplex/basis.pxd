from .constraints cimport Constraints


cdef class Basis:
    cdef Constraints matrix
    cdef int size, capacity, updates
    cdef int[::1] rows, columns, row_slot, column_slot, pivots
    cdef double[:, ::1] inverse
    cdef double[::1] by_row, by_column, entries, work

    cdef int reserve(self, int size) except -1 nogil
    cdef int enlarge(self, int capacity) except -1
    cdef int reset(self, const int* rows, const int* columns, int size) except -1 nogil
    cdef int invert(self) except -1 nogil
    cdef void solve(self, const double* right, double* out) noexcept nogil
    cdef void solve_transposed(self, const double* right, double* out) noexcept nogil
    cdef int express_row(self, int i) except -1 nogil
    cdef int express_column(self, int j) except -1 nogil
    cdef int grow(self, int i, int j) except -1 nogil
    cdef void replace_row(self, int a, int i) noexcept nogil
    cdef int replace_column(self, int b, int j) except -1 nogil
    cdef void shrink(self, int a, int b) noexcept nogil

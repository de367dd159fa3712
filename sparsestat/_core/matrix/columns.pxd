cimport cython

from ..base.arrays cimport Arrays


cdef class Columns:
    cdef int n, m
    cdef const double[::1] shift
    # At most this many of the columns' products with each other are not zero. 0 if there are many.
    cdef Py_ssize_t gram_entries

    cdef void use_low_precision(self, bint low_precision) noexcept nogil
    cdef double entries(self, int j) noexcept nogil
    cdef double entry(self, int j, int i) noexcept nogil
    cdef double row_entries(self) noexcept nogil
    cdef void add_row(self, int i, double a, double* out) noexcept nogil
    cdef double product(self, int j, const double* v) noexcept nogil
    cdef void add_to(self, int j, double a, const double* h, double* out) noexcept nogil
    cdef void moments(self, int j, const double* h, double* first, double* second) noexcept nogil
    cdef void weighted_dots(self, const int* which, int count, const int* others, int n_others,
                            const double* h, double* scratch, double* out) noexcept nogil
    cdef int gram_column(self, int j, const double* h, int* others, double* products) noexcept nogil
    cdef void combine(self, const double* beta, int width, double* out) noexcept nogil
    cdef void add_combination(self, const double* beta, int width, double* out) noexcept nogil
    cdef void dots(self, const int* which, int count, const double* vectors, int n_vectors,
                   double* out) noexcept nogil


@cython.final
cdef class DenseColumns(Columns):
    cdef const double[:, ::1] pool
    cdef Arrays arrays
    cdef Py_ssize_t* slots

    cdef inline const double* column(self, int j) noexcept nogil:
        return &self.pool[self.slots[j], 0]

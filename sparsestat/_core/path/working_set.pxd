from ..base.arrays cimport Arrays
from ..penalties.group cimport GroupPenalty
from ..penalties.separable cimport PiecewisePenalty


cdef class Layout:
    cdef tuple arguments
    cdef Py_ssize_t p
    cdef int width
    cdef bint is_grouped, splits_columns, is_bounded
    cdef const double[::1] factor, ridge_factor
    cdef const double[:, ::1] bounds
    cdef const Py_ssize_t[::1] live, unpenalised
    cdef const Py_ssize_t[::1] first, following  # of each column's group; the last is followed by -1

    cdef inline int group_size(self, Py_ssize_t first) noexcept nogil:
        cdef int size = 1
        while self.is_grouped and self.following[first] >= 0:
            first, size = self.following[first], size + 1
        return size

    cdef inline double allowed(self, Py_ssize_t j, double neg_grad) noexcept nogil:
        """Zero if a bound keeps the coefficient from leaving zero that way."""
        return neg_grad if self.bounds[<int>(neg_grad > 0), j] != 0 else 0


cdef class ColumnSet:
    cdef Arrays arrays
    cdef unsigned char* has
    cdef Py_ssize_t* columns
    cdef int count
    cdef Py_ssize_t p

    cdef void add(self, Layout layout, Py_ssize_t j) noexcept nogil
    cdef void sort(self) noexcept nogil
    cdef void clear(self) noexcept nogil


cdef class WorkingSet:
    cdef Layout layout
    cdef PiecewisePenalty penalty
    cdef GroupPenalty blocks  # the same, or None
    cdef Arrays arrays
    cdef Py_ssize_t* columns
    cdef Py_ssize_t* new_index
    cdef int m, capacity
    cdef bint has_new_arrays
    cdef double[::1] factor, ridge_factor
    cdef double[:, ::1] bounds
    cdef int[::1] starts, members

    cdef int become(self, const Py_ssize_t* columns, int m) except -1 nogil
    cdef int reserve(self, int capacity) except -1
    cdef void list_blocks(self) noexcept nogil


cdef inline int position_of(Py_ssize_t j, const Py_ssize_t* columns, int m) noexcept nogil:
    """Among ascending columns, or -1."""
    cdef int low = 0, high = m, middle
    while low < high:
        middle = (low + high) // 2
        if columns[middle] < j:
            low = middle + 1
        else:
            high = middle
    return low if low < m and columns[low] == j else -1


cdef inline void match(const Py_ssize_t* old, int count, const Py_ssize_t* new, int m,
                       Py_ssize_t* out) noexcept nogil:
    """The position of each old column among the new ones, or -1. Both ascend."""
    cdef int at = 0, c
    for c in range(count):
        while at < m and new[at] < old[c]:
            at += 1
        out[c] = at if at < m and new[at] == old[c] else -1

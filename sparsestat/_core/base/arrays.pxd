from libc.string cimport memcpy

cdef enum:
    MOST_ARRAYS = 24

ctypedef fused number:
    int
    double


cdef class Arrays:
    cdef void* blocks[MOST_ARRAYS]
    cdef size_t sizes[MOST_ARRAYS]
    cdef int count

    cdef void* of_bytes(self, void* array, size_t size) except NULL nogil
    cdef double* doubles(self, double* array, Py_ssize_t count) except NULL nogil
    cdef int* ints(self, int* array, Py_ssize_t count) except NULL nogil
    cdef Py_ssize_t* indices(self, Py_ssize_t* array, Py_ssize_t count) except NULL nogil


cdef struct Renumbering:
    # From one working set to the next: coordinate j of the `before` is now new_index[j], or -1 if it left.
    const Py_ssize_t* new_index
    int before, after


cdef inline void fill(Py_ssize_t count, number* array, number value) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        array[i] = value


cdef inline void renumber(Renumbering change, number* array, const number* of_new,
                          number* scratch) noexcept nogil:
    """Move each value to its coordinate's new place. A new coordinate takes its value in `of_new`."""
    cdef int j
    memcpy(scratch, array, change.before * sizeof(number))
    memcpy(array, of_new, change.after * sizeof(number))
    for j in range(change.before):
        if change.new_index[j] >= 0:
            array[change.new_index[j]] = scratch[j]

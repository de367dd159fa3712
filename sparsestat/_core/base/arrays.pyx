"""Arrays that can grow without the GIL, and that are freed with their owner."""
cimport cython
from cpython.mem cimport PyMem_RawFree, PyMem_RawRealloc


@cython.final
cdef class Arrays:
    """Each method takes one of its arrays, or NULL for a new one, and returns it with room for `count`.

    The array may have moved, but it keeps its values.
    """

    def __dealloc__(self):
        cdef int k
        for k in range(self.count):
            PyMem_RawFree(self.blocks[k])

    cdef void* of_bytes(self, void* array, size_t size) except NULL nogil:
        cdef int k = 0
        while k < self.count and self.blocks[k] != array:
            k += 1
        if k < self.count and size <= self.sizes[k]:
            return array
        if k < self.count:
            size += size // 2  # what has grown once will grow again
        array = PyMem_RawRealloc(array, size) if k < MOST_ARRAYS else NULL
        if array == NULL:
            with gil:
                raise MemoryError
        self.blocks[k], self.sizes[k], self.count = array, size, max(self.count, k + 1)
        return array

    cdef double* doubles(self, double* array, Py_ssize_t count) except NULL nogil:
        return <double*>self.of_bytes(array, count * sizeof(double))

    cdef int* ints(self, int* array, Py_ssize_t count) except NULL nogil:
        return <int*>self.of_bytes(array, count * sizeof(int))

    cdef Py_ssize_t* indices(self, Py_ssize_t* array, Py_ssize_t count) except NULL nogil:
        return <Py_ssize_t*>self.of_bytes(array, count * sizeof(Py_ssize_t))

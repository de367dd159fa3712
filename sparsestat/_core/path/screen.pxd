from ..base.arrays cimport Arrays
from .batch cimport Batch
from .check cimport Check, Scratch
from .working_set cimport Layout


cdef class Screen:
    cdef int min_batch, max_batch, max_growth
    cdef double extrapolation, margin
    cdef int size, stride  # the lambdas of the next batch, and by how many batches grow while they hold
    cdef Arrays arrays
    cdef Py_ssize_t* columns
    cdef int m
    cdef double[:, ::1] gradients
    cdef double[::1] divisors
    cdef int start, earlier  # rows of those two

    cdef void resize(self, Batch batch, int accepted, double most_work) noexcept nogil
    cdef void learn(self, Check check, Batch batch, int accepted, int start, Scratch scratch) noexcept nogil
    cdef void keep(self, Check check, Batch batch, int k, int row, Scratch scratch) noexcept nogil
    cdef void extrapolate(self, Layout layout, double end, double* peaks) noexcept nogil
    cdef int choose(self, Layout layout, int count, double limit, Scratch scratch) except -1 nogil

from ..base.arrays cimport Arrays
from ..base.interrupt cimport Interrupt
from .batch cimport Batch
from .working_set cimport ColumnSet, Layout


cdef struct Facts:
    double loss, objective, kkt, held_out
    Py_ssize_t iterations, size
    Py_ssize_t end  # of the point's entries


cdef class HeldOut:
    cdef int select(self, const Py_ssize_t* columns, int m) except -1 nogil
    cdef double loss_at(self, const double* coefs) noexcept nogil
    cdef double cost(self) noexcept nogil


cdef class Record:
    cdef Arrays arrays
    cdef int width, count, m
    cdef Facts* facts
    # An entry for each column that a point selects.
    cdef Py_ssize_t used
    cdef Py_ssize_t* entry_columns
    cdef double* entry_coefs
    cdef Py_ssize_t* columns  # that any point selects, and the intercept
    cdef double* coefs

    cdef int add(self, Batch batch, int count) except -1 nogil
    cdef int finish(self, Layout layout, ColumnSet scratch, HeldOut held_out,
                    Interrupt interrupt) except -1 nogil
    cdef void write_point(self, int k, double* out) noexcept nogil

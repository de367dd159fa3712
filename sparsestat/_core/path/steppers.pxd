from ..base.interrupt cimport Interrupt
from .batch cimport Batch, Limits, Point
from .working_set cimport ColumnSet, Layout


cdef class Stepper:
    cdef Layout layout
    cdef Interrupt interrupt
    cdef Py_ssize_t n_scores
    cdef int costly_miss

    cdef int start(self, Point start, const Py_ssize_t* columns, int m) except -1 nogil
    cdef bint goes_on(self, Point start) except -1 nogil
    cdef int solve(self, Batch batch, Limits limits, double most_work) except -1 nogil
    cdef int go_on_from(self, int k) except -1 nogil
    cdef void add_held(self, ColumnSet columns) noexcept nogil

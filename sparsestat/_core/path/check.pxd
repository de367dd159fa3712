from ..base.arrays cimport Arrays
from ..base.interrupt cimport Interrupt
from ..matrix.products cimport Passes
from ..matrix.sources cimport Selection, Source
from .batch cimport Batch
from .working_set cimport ColumnSet, Layout, WorkingSet


cdef class Scratch:
    cdef Arrays arrays
    cdef ColumnSet columns
    cdef double* peaks  # for each column, the largest square of its gradient over its threshold
    cdef double* spare  # one for each column too
    cdef double* sums
    cdef Py_ssize_t* listed


cdef class Check:
    cdef Passes passes
    cdef Layout layout
    cdef Source source
    cdef Interrupt interrupt
    cdef const Py_ssize_t[::1] rows
    cdef const double[::1] inverse_weights, lengths
    cdef double[::1] gain
    cdef double longest, slack, tol, allowance
    cdef bint is_centred
    cdef Arrays arrays
    # For the present batch.
    cdef int n_anchors
    cdef int* anchors
    cdef int* segment  # for each point, which of the anchors is the first at or after it
    cdef double* share  # of that anchor in the point's estimate; the one before it has the rest
    cdef double* errors  # of each point's estimate, on a column of unit length
    cdef const double* products  # of the anchors, from a pass
    cdef double* held_gain
    # For the columns that the estimates leave in doubt.
    cdef WorkingSet doubtful
    cdef Selection selection
    cdef int* everything
    cdef double* exact
    cdef double* outside
    cdef Py_ssize_t* suspects  # among which one has a violation at the batch's first point
    cdef int n_suspects

    cdef int choose_anchors(self, Batch batch) except -1 nogil
    cdef bint spans(self, Batch batch, int first, int last) noexcept nogil
    cdef double anchor_error(self, Batch batch, int k) noexcept nogil
    cdef void write_anchors(self, Batch batch, double* out) noexcept nogil
    cdef double raise_peaks(self, int first, double before, int second, double after,
                            Scratch scratch) noexcept nogil
    cdef double raise_to_point(self, int k, Scratch scratch) noexcept nogil
    cdef void write_gradients(self, int k, Scratch scratch, double* out) noexcept nogil
    cdef bint is_sure_miss(self, Batch batch, int k, Scratch scratch) noexcept nogil
    cdef int before_sure_miss(self, Batch batch, Scratch scratch) noexcept nogil
    cdef int certify(self, Batch batch, Scratch scratch) except -1 nogil
    cdef int work_out(self, Batch batch, int count, ColumnSet columns) except -1 nogil

"""What the parts of the loop pass to each other."""
cimport cython
from libc.string cimport memcpy

from ..base.blas cimport copy, is_zero, zero


@cython.final
cdef class Point:
    """A solution, on the columns that it selects."""

    def __init__(self, int width):
        self.arrays, self.width = Arrays(), width

    cdef int become(self, double lam, const Py_ssize_t* columns, int m, const double* coefs) except -1 nogil:
        cdef Py_ssize_t width = self.width, c
        self.lam, self.m = lam, 0
        self.columns = self.arrays.indices(self.columns, m)
        self.coefs = self.arrays.doubles(self.coefs, m * width)
        for c in range(m):
            if not is_zero(width, coefs + c * width):
                self.columns[self.m] = columns[c]
                memcpy(self.coefs + self.m * width, coefs + c * width, width * sizeof(double))
                self.m += 1
        return 0

    cdef void write_on(self, const Py_ssize_t* columns, int m, double* out) noexcept nogil:
        """Its coordinates on ascending columns, which include its own."""
        cdef Py_ssize_t width = self.width, at = 0, c
        zero(m * width, out)
        for c in range(m):
            if at < self.m and self.columns[at] == columns[c]:
                copy(width, self.coefs + at * width, out + c * width)
                at += 1


@cython.final
cdef class Limits:
    """The loop pauses after a point that passes one of these, and leaves it to its caller what follows.

    A point is lost if its lambda is at most `lost_below`, and it misses `tol`. The `budget` is for
    iterations, each of which costs so much for each selected variable, and so much besides.
    """


@cython.final
cdef class Batch:
    """Solutions at `count` consecutive lambdas of a path, on a working set of m columns.

    `kkt` covers only those columns until the batch has been checked. There are scores only if it has to be.
    """

    def __init__(self, int width):
        self.arrays, self.width = Arrays(), width

    cdef int reserve(self) except -1 nogil:
        self.coefs = self.arrays.doubles(self.coefs, <Py_ssize_t>self.count * self.m * self.width)
        self.scores = self.arrays.doubles(self.scores, self.count * self.n_scores)
        self.losses = self.arrays.doubles(self.losses, self.count)
        self.objectives = self.arrays.doubles(self.objectives, self.count)
        self.kkt = self.arrays.doubles(self.kkt, self.count)
        self.iterations = self.arrays.ints(self.iterations, self.count)
        self.sizes = self.arrays.ints(self.sizes, self.count)
        self.is_cut, self.point_work = False, 0
        return 0

    cdef double* coefs_of(self, int k) noexcept nogil:
        return self.coefs + <Py_ssize_t>k * self.m * self.width

    cdef double* scores_of(self, int k) noexcept nogil:
        return self.scores + k * self.n_scores

    cdef bint ends_at(self, int k, Limits limits) noexcept nogil:
        """Counts the variables of point k, which has been solved, and cuts the batch there at a limit."""
        cdef Py_ssize_t c
        self.sizes[k] = 0
        for c in range(1, self.m):
            self.sizes[k] += not is_zero(self.width, self.coefs_of(k) + c * self.width)
        self.is_cut |= self.losses[k] < limits.smallest_loss or self.losses[k] <= limits.zero_loss
        self.is_cut |= self.sizes[k] > limits.largest_size
        self.is_cut |= self.lams[k] <= limits.lost_below and not self.kkt[k] <= limits.tol
        if self.is_cut:
            self.count = k + 1
        return self.is_cut

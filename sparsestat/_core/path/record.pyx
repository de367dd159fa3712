"""Keeps the points that hold, and scores them on held-out rows."""
cimport cython
from libc.math cimport NAN
from libc.string cimport memcpy

import numpy as np

from ..base.blas cimport copy, dot, is_zero, zero
from ..losses.base cimport Loss
from ..matrix.columns cimport DenseColumns
from ..matrix.sources cimport Selection, Source


cdef class HeldOut:
    """The interface: a loss on other rows, as a function of the path's own standardised coefficients."""

    cdef int select(self, const Py_ssize_t* columns, int m) except -1 nogil:
        """The ascending columns that `loss_at` has coefficients for. They last until the next call."""

    cdef double loss_at(self, const double* coefs) noexcept nogil:
        pass

    cdef double cost(self) noexcept nogil:
        """Of one loss, in dense entries."""


@cython.final
cdef class HeldOutRows(HeldOut):
    """The loss of offset + Z b, where the source standardises the rows as the path's own are."""

    cdef Source source
    cdef Selection selection
    cdef Loss loss
    cdef const double[::1] offset
    cdef double[:, ::1] vectors

    def __init__(self, Source source, Loss loss, const double[::1] offset):
        if offset.shape[0] != <Py_ssize_t>loss.n * loss.width:
            raise ValueError("array shapes do not agree")
        self.source, self.selection, self.loss, self.offset = source, Selection(), loss, offset
        self.vectors = np.empty((2, offset.shape[0]))

    cdef int select(self, const Py_ssize_t* columns, int m) except -1 nogil:
        return self.source.select(columns, m, self.selection)

    cdef double loss_at(self, const double* coefs) noexcept nogil:
        copy(self.offset.shape[0], &self.offset[0], &self.vectors[0, 0])
        self.selection.columns.add_combination(coefs, self.loss.width, &self.vectors[0, 0])
        return self.loss.evaluate(&self.vectors[0, 0], &self.vectors[1, 0])

    cdef double cost(self) noexcept nogil:
        return (self.selection.columns.m + 20.0) * self.offset.shape[0]


@cython.final
cdef class HeldOutProducts(HeldOut):
    """Half the mean squared error, from the rows' `mean` and `covariance` of [X, y].

    The prediction is y_offset + Z b, where Z has this `center` and `multiplier`.
    """

    cdef const double[::1] mean, center, multiplier
    cdef DenseColumns covariance
    cdef double[:, ::1] vectors
    cdef double y_offset
    cdef const Py_ssize_t* columns
    cdef int m

    def __init__(self, mean, covariance, center, multiplier, double y_offset):
        if not len(mean) == len(center) == len(multiplier) == len(covariance):
            raise ValueError("array shapes do not agree")
        self.mean, self.center, self.multiplier, self.y_offset = mean, center, multiplier, y_offset
        self.covariance = DenseColumns(covariance, np.arange(len(mean), dtype=np.intp), len(mean))
        self.vectors = np.empty((2, len(mean)))

    cdef int select(self, const Py_ssize_t* columns, int m) except -1 nogil:
        self.columns, self.m = columns, m
        return 0

    cdef double loss_at(self, const double* coefs) noexcept nogil:
        cdef Py_ssize_t size = self.mean.shape[0], c, j
        cdef double bias = self.mean[size - 1] - self.y_offset - coefs[0] * self.multiplier[0]
        cdef double* contrast = &self.vectors[0, 0]  # the residual, as a combination of [X, y]
        zero(2 * size, contrast)
        contrast[size - 1] = 1
        for c in range(1, self.m):
            j = self.columns[c]
            contrast[j - 1] = -coefs[c] * self.multiplier[j]
            bias += contrast[j - 1] * (self.mean[j - 1] - self.center[j])
        self.covariance.combine(contrast, 1, &self.vectors[1, 0])
        return (max(dot(size, contrast, &self.vectors[1, 0]), 0) + bias * bias) / 2

    cdef double cost(self) noexcept nogil:
        return <double>self.m * self.mean.shape[0]


@cython.final
cdef class Record:
    def __init__(self, int width):
        self.arrays, self.width = Arrays(), width

    cdef int add(self, Batch batch, int count) except -1 nogil:
        """The batch's first points."""
        cdef Py_ssize_t width = self.width, room, c
        cdef const double* coefs
        cdef int k
        self.facts = <Facts*>self.arrays.of_bytes(self.facts, (self.count + count) * sizeof(Facts))
        for k in range(count):
            room, coefs = self.used + batch.sizes[k] + 1, batch.coefs_of(k)
            self.entry_columns = self.arrays.indices(self.entry_columns, room)
            self.entry_coefs = self.arrays.doubles(self.entry_coefs, room * width)
            for c in range(batch.m):
                if not is_zero(width, coefs + c * width):
                    self.entry_columns[self.used] = batch.columns[c]
                    copy(width, coefs + c * width, self.entry_coefs + self.used * width)
                    self.used += 1
            self.facts[self.count] = Facts(batch.losses[k], batch.objectives[k], batch.kkt[k], NAN,
                                           batch.iterations[k], batch.sizes[k], self.used)
            self.count += 1
        return 0

    cdef int finish(self, Layout layout, ColumnSet scratch, HeldOut held_out,
                    Interrupt interrupt) except -1 nogil:
        """List the columns that are used, and score the points if there are held-out rows."""
        cdef Py_ssize_t e
        cdef int k
        scratch.add(layout, 0)
        for e in range(self.used):
            scratch.add(layout, self.entry_columns[e])
        scratch.sort()
        self.m, self.columns = scratch.count, self.arrays.indices(self.columns, scratch.count)
        memcpy(self.columns, scratch.columns, self.m * sizeof(Py_ssize_t))
        scratch.clear()
        if held_out is None or self.count == 0:
            return 0
        self.coefs = self.arrays.doubles(self.coefs, <Py_ssize_t>self.m * self.width)
        held_out.select(self.columns, self.m)
        for k in range(self.count):
            self.write_point(k, self.coefs)
            self.facts[k].held_out = held_out.loss_at(self.coefs)
            interrupt.spend(held_out.cost())
        return 0

    cdef void write_point(self, int k, double* out) noexcept nogil:
        """Its coordinates on `columns`."""
        cdef Py_ssize_t width = self.width, c = 0, e
        zero(self.m * width, out)
        for e in range(self.facts[k - 1].end if k else 0, self.facts[k].end):
            while self.columns[c] != self.entry_columns[e]:
                c += 1
            copy(width, self.entry_coefs + e * width, out + c * width)

    def arrays_of_points(self):
        """The columns, a row of coordinates on them for each point, and the facts as `Points` lists them."""
        columns = np.empty(self.m, dtype=np.intp)
        coefs = np.empty((self.count, self.m * <Py_ssize_t>self.width))
        values, counts = np.empty((4, self.count)), np.empty((2, self.count), dtype=np.intp)
        cdef Py_ssize_t[::1] own_columns = columns
        cdef double[:, ::1] own_coefs = coefs, own_values = values
        cdef Py_ssize_t[:, ::1] own_counts = counts
        cdef int k
        memcpy(&own_columns[0], self.columns, self.m * sizeof(Py_ssize_t))
        for k in range(self.count):
            self.write_point(k, &own_coefs[k, 0])
            own_values[0, k], own_values[1, k] = self.facts[k].loss, self.facts[k].objective
            own_values[2, k], own_values[3, k] = self.facts[k].kkt, self.facts[k].held_out
            own_counts[0, k], own_counts[1, k] = self.facts[k].iterations, self.facts[k].size
        return columns, coefs, *values, *counts

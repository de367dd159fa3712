"""Single-precision copies of pooled columns, for Hessians that need only be close."""
cimport cython

import numpy as np

from ..base.memory import aligned

from ..base.simd cimport PREFETCH, dots_in_single, to_single


@cython.final
cdef class Float32Columns:
    """A column is converted on first use, over its largest entry so that any scale fits."""

    def __init__(self, const double[:, ::1] pool, int n):
        self.pool, self.n, self.stride = pool, n, (<Py_ssize_t>n + 15) // 16 * 16
        self.scale, self.values = np.full(pool.shape[0], -1.0), None

    def forget(self, slots):
        """They hold other columns now."""
        np.asarray(self.scale)[slots] = -1

    cdef int allocate(self) except -1:
        self.values = aligned(self.pool.shape[0] * self.stride // 2).view(np.float32)
        self.vectors = aligned(MOST_VECTORS * self.stride // 2).view(np.float32)
        return 0

    cdef inline const float* column(self, Py_ssize_t slot) noexcept nogil:
        cdef float* values = &self.values[slot * self.stride]
        if self.scale[slot] < 0:
            self.scale[slot] = to_single(self.n, &self.pool[slot, 0], self.stride, values)
        return values

    cdef inline void fetch(self, Py_ssize_t slot) noexcept nogil:
        """The start of a column, from which the hardware goes on."""
        cdef Py_ssize_t i
        for i in range(0, min(self.stride, 256), 16):
            PREFETCH(&self.values[slot * self.stride + i])

    cdef void dots(self, const Py_ssize_t* slots, const int* which, int count, const double* vectors,
                   int n_vectors, double* out) noexcept nogil:
        """As `Columns.dots`."""
        cdef const float* x[4]
        cdef double sums[12]
        cdef double unit
        cdef Py_ssize_t done = 0, held, start, first, c, v
        while done < n_vectors:
            held = min(n_vectors - done, MOST_VECTORS)
            for v in range(held):
                self.vector_scale[v] = to_single(self.n, vectors + (done + v) * self.n, self.stride,
                                                 &self.vectors[v * self.stride])
            for start in range(0, count, 4):
                for c in range(4):
                    x[c] = self.column(slots[which[min(start + c, count - 1)]])
                for first in range(0, held, 3):
                    self.fetch(slots[which[min(start + 4 + first // 3, count - 1)]])
                    dots_in_single(held - first, self.stride, x, &self.vectors[first * self.stride],
                                   self.stride, sums)
                    for v in range(first, min(first + 3, held)):
                        for c in range(start, min(start + 4, count)):
                            unit = self.vector_scale[v] * self.scale[slots[which[c]]]
                            out[(done + v) * count + c] = sums[4 * (v - first) + c - start] * unit
            done += held

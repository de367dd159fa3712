"""Columns of two bits an entry, as `two_bit.h` lays them out: passes over them, and a working set of them.

Column c is row which[c] of `packed`, and its four codes stand for the values in tables[c].
"""
cimport cython
from libc.stdint cimport int64_t, uint8_t

import numpy as np

from ..base.memory import aligned

from ..base.blas cimport zero
from ..base.simd cimport (CHUNK, PREFETCH, add_weighted, column_moments, dots_in_double, dots_in_single,
                          to_single)
from .columns cimport Columns


cdef extern from "two_bit.h" nogil:
    int CODE(const uint8_t* x, Py_ssize_t i)
    void count_codes(Py_ssize_t bytes, const uint8_t* x, const uint8_t* mask, int64_t* out)
    void two_bit_decode(Py_ssize_t n, const uint8_t* x, const double* table, double* out)
    void two_bit_decode_single(Py_ssize_t n, const uint8_t* x, const double* table, float* out)
    double two_bit_dot(Py_ssize_t n, const uint8_t* x, const double* table, const double* v)
    void two_bit_add(Py_ssize_t n, const uint8_t* x, const double* table, double* out)

ctypedef fused real:
    float
    double

cdef enum:
    PANEL = 32  # columns that meet a chunk of the vectors while that is in cache
    MOST_SINGLE = 18  # vectors that a working set holds in single precision

# The rounding of a product in single precision, as a share of the sum of its terms' magnitudes.
ROUNDING = (CHUNK + 8) * 2.0 ** -24


cdef struct Panel:
    int count
    const uint8_t* codes[PANEL]
    const double* tables[PANEL]
    double* out[PANEL]  # where each column's product with the first vector goes


cdef void add_products(const Panel* panel, Py_ssize_t n, const real* vectors, int n_vectors, Py_ssize_t apart,
                       real* staged, Py_ssize_t stride) noexcept nogil:
    """The vectors start `apart`, and their products `stride` apart. `staged` has room for four chunks."""
    cdef const real* x[4]
    cdef double sums[12]
    cdef int[4] places = [0, 1, 2, 3]
    cdef const real* part
    cdef int count
    cdef Py_ssize_t chunk, start, length, first, c, v, k, line
    for c in range(4):
        x[c] = staged + c * CHUNK
    for chunk in range((n + CHUNK - 1) // CHUNK):
        start, length = chunk * CHUNK, min(<Py_ssize_t>CHUNK, n - chunk * CHUNK)
        for c in range(panel.count):
            for line in range(CHUNK // 256 if start + 2 * CHUNK <= n else 0):
                PREFETCH(panel.codes[c] + (start + CHUNK) // 4 + 64 * line)
            if real is float:
                two_bit_decode_single(length, panel.codes[c] + start // 4, panel.tables[c],
                                      staged + c % 4 * CHUNK)
            elif n_vectors == 1:
                panel.out[c][0] += two_bit_dot(length, panel.codes[c] + start // 4, panel.tables[c],
                                               vectors + start)
                continue
            else:
                two_bit_decode(length, panel.codes[c] + start // 4, panel.tables[c], staged + c % 4 * CHUNK)
            if c % 4 < 3 and c < panel.count - 1:
                continue
            for first in range(0, n_vectors, 3):
                count, part = min(3, n_vectors - first), vectors + first * apart + start
                if real is float:
                    dots_in_single(length, 4, x, places, count, part, apart, sums, 4)
                else:
                    dots_in_double(length, 4, x, places, count, part, apart, sums, 4)
                for v in range(count):
                    for k in range(c % 4 + 1):
                        panel.out[c - c % 4 + k][(first + v) * stride] += sums[4 * v + k]


def _staging():
    staged = aligned(4 * CHUNK)
    staged[:] = 0  # the spare columns of a last group are multiplied too, and must be numbers
    return staged


def _require_within(packed, which, Py_ssize_t n, rows=()):
    which, rows = np.asarray(which), np.asarray(rows)
    is_within = np.all((which >= 0) & (which < packed.shape[0])) and np.all((rows >= 0) & (rows < n))
    if not (is_within and n <= 4 * packed.shape[1]):
        raise ValueError("array shapes do not agree")


def products(const uint8_t[:, ::1] packed, const Py_ssize_t[::1] which, const double[:, ::1] tables,
             const real[:, ::1] vectors):
    """vectors @ columns. Floats are summed in single precision over a chunk, and in double across chunks."""
    cdef Py_ssize_t count = which.shape[0], n = vectors.shape[1], c
    _require_within(packed, which, n)
    if np.shape(tables) != (count, 4):
        raise ValueError("array shapes do not agree")
    cdef double[:, ::1] out = np.zeros((vectors.shape[0], count))
    cdef double[::1] staged = _staging()
    cdef Panel panel
    panel.count = 0
    with nogil:
        for c in range(count if vectors.shape[0] and n else 0):
            panel.codes[panel.count], panel.tables[panel.count] = &packed[which[c], 0], &tables[c, 0]
            panel.out[panel.count] = &out[0, c]
            panel.count += 1
            if panel.count == PANEL or c == count - 1:
                add_products(&panel, n, &vectors[0, 0], vectors.shape[0], n, <real*>&staged[0], count)
                panel.count = 0
    return np.asarray(out)


def code_counts(const uint8_t[:, ::1] packed, const Py_ssize_t[::1] which, const uint8_t[::1] mask):
    """How often each column has codes 1 to 3, among the entries whose lower bit is set in `mask`."""
    _require_within(packed, which, 4 * mask.shape[0])
    cdef int64_t[:, ::1] out = np.zeros((which.shape[0], 4), dtype=np.int64)
    cdef Py_ssize_t c
    with nogil:
        for c in range(which.shape[0] if mask.shape[0] else 0):
            count_codes(mask.shape[0], &packed[which[c], 0], &mask[0], &out[c, 0])
    return np.asarray(out)[:, 1:]


def gather(const uint8_t[:, ::1] packed, const Py_ssize_t[::1] which, const double[:, ::1] tables,
           const Py_ssize_t[::1] rows, const Py_ssize_t[::1] slots, double[:, ::1] out):
    """Those rows of column c go to the start of out[slots[c]]."""
    _require_within(packed, which, 4 * packed.shape[1], rows)
    _require_within(out, slots, 0)
    if (np.shape(tables) != (which.shape[0], 4) or slots.shape[0] != which.shape[0]
            or out.shape[1] < rows.shape[0]):
        raise ValueError("array shapes do not agree")
    cdef bint is_whole = np.array_equal(rows, np.arange(rows.shape[0]))
    cdef const uint8_t* x
    cdef double* column
    cdef Py_ssize_t c, i
    with nogil:
        for c in range(which.shape[0] if rows.shape[0] else 0):
            x, column = &packed[which[c], 0], &out[slots[c], 0]
            if is_whole:
                two_bit_decode(rows.shape[0], x, &tables[c, 0], column)
            for i in range(0 if is_whole else rows.shape[0]):
                column[i] = tables[c, CODE(x, rows[i])]


def repacked(const uint8_t[:, ::1] packed, const Py_ssize_t[::1] which, const Py_ssize_t[::1] rows):
    """Those rows of the columns, at two bits each."""
    _require_within(packed, which, 4 * packed.shape[1], rows)
    cdef Py_ssize_t size = (rows.shape[0] + 3) // 4, c, at
    cdef const Py_ssize_t[::1] padded = np.resize(rows, 4 * size)
    cdef uint8_t[:, ::1] out = np.empty((which.shape[0], size), dtype=np.uint8)
    cdef const Py_ssize_t* r
    cdef const uint8_t* x
    with nogil:
        for c in range(which.shape[0]):
            x = &packed[which[c], 0]
            for at in range(size):
                r = &padded[4 * at]
                out[c, at] = CODE(x, r[0]) | CODE(x, r[1]) << 2 | CODE(x, r[2]) << 4 | CODE(x, r[3]) << 6
    return np.asarray(out)


@cython.final
cdef class TwoBitColumns(Columns):
    """The first columns are those of `dense`, which has no shifts, and the rest are packed."""

    cdef Columns dense
    cdef const uint8_t[:, ::1] packed
    cdef const Py_ssize_t[::1] which
    cdef const double[:, ::1] tables
    cdef double[::1] staged
    cdef float[::1] singles
    cdef bint low_precision

    def __init__(self, Columns dense, const uint8_t[:, ::1] packed, const Py_ssize_t[::1] which,
                 const double[:, ::1] tables):
        _require_within(packed, which, dense.n)
        if np.shape(tables) != (which.shape[0], 4) or np.any(dense.shift):
            raise ValueError("array shapes do not agree")
        self.dense, self.packed, self.which, self.tables = dense, packed, which, tables
        self.n, self.m = dense.n, dense.m + which.shape[0]
        self.shift, self.staged = np.zeros(self.m), _staging()
        self.singles = aligned(MOST_SINGLE * self.apart() // 2).view(np.float32)

    cdef inline Py_ssize_t apart(self) noexcept nogil:
        return (<Py_ssize_t>self.n + 15) // 16 * 16

    cdef inline const uint8_t* codes(self, int j) noexcept nogil:
        return &self.packed[self.which[j - self.dense.m], 0]

    cdef inline const double* table(self, int j) noexcept nogil:
        return &self.tables[j - self.dense.m, 0]

    cdef inline Py_ssize_t stage(self, int j, Py_ssize_t start) noexcept nogil:
        """Decode a chunk of the column, and return its length."""
        cdef Py_ssize_t length = min(<Py_ssize_t>CHUNK, self.n - start)
        two_bit_decode(length, self.codes(j) + start // 4, self.table(j), &self.staged[0])
        return length

    cdef void use_low_precision(self, bint low_precision) noexcept nogil:
        self.low_precision = low_precision

    cdef double entries(self, int j) noexcept nogil:
        return self.n

    cdef double entry(self, int j, int i) noexcept nogil:
        return self.dense.entry(j, i) if j < self.dense.m else self.table(j)[CODE(self.codes(j), i)]

    cdef double product(self, int j, const double* v) noexcept nogil:
        if j < self.dense.m:
            return self.dense.product(j, v)
        return two_bit_dot(self.n, self.codes(j), self.table(j), v)

    cdef void add_to(self, int j, double a, const double* h, double* out) noexcept nogil:
        cdef Py_ssize_t start = 0, length
        if j < self.dense.m:
            self.dense.add_to(j, a, h, out)
            return
        while start < self.n:
            length = self.stage(j, start)
            add_weighted(length, a, h + start, &self.staged[0], out + start)
            start += length

    cdef void moments(self, int j, const double* h, double* first, double* second) noexcept nogil:
        cdef Py_ssize_t start = 0, length
        cdef double whole, squares
        if j < self.dense.m:
            self.dense.moments(j, h, first, second)
            return
        first[0] = second[0] = 0
        while start < self.n:
            length = self.stage(j, start)
            column_moments(length, &self.staged[0], h + start, &whole, &squares)
            first[0], second[0], start = first[0] + whole, second[0] + squares, start + length

    cdef void combine(self, const double* beta, int width, double* out) noexcept nogil:
        cdef double scaled[4]
        cdef Py_ssize_t k, code
        cdef int j
        self.dense.combine(beta, width, out)
        for k in range(width):
            for j in range(self.dense.m, self.m):
                if beta[j * <Py_ssize_t>width + k] != 0:
                    for code in range(4):
                        scaled[code] = beta[j * <Py_ssize_t>width + k] * self.table(j)[code]
                    two_bit_add(self.n, self.codes(j), scaled, out + k * self.n)

    cdef void dots(self, const int* which, int count, const double* vectors, int n_vectors,
                   double* out) noexcept nogil:
        cdef bint is_single = self.low_precision and n_vectors <= MOST_SINGLE
        cdef double scales[MOST_SINGLE]
        cdef Py_ssize_t c, v
        cdef Panel panel
        zero(count * <Py_ssize_t>n_vectors, out)
        for v in range(n_vectors if is_single else 0):
            scales[v] = to_single(self.n, vectors + v * self.n, self.apart(), &self.singles[v * self.apart()])
        panel.count = 0
        for c in range(count):
            if which[c] >= self.dense.m:
                panel.codes[panel.count] = self.codes(which[c])
                panel.tables[panel.count], panel.out[panel.count] = self.table(which[c]), out + c
                panel.count += 1
            if panel.count == PANEL or c == count - 1:
                if is_single:
                    add_products(&panel, self.n, &self.singles[0], n_vectors, self.apart(),
                                 <float*>&self.staged[0], count)
                else:
                    add_products(&panel, self.n, vectors, n_vectors, self.n, &self.staged[0], count)
                panel.count = 0
        for v in range(n_vectors):
            for c in range(count):
                if which[c] < self.dense.m:
                    out[v * count + c] = self.dense.product(which[c], vectors + v * self.n)
                elif is_single:
                    out[v * count + c] *= scales[v]

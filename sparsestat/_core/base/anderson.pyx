"""Anderson acceleration of a fixed-point iteration."""
cimport cython

from .blas cimport axpy, cholesky, copy, dot, solve_factored


@cython.final
cdef class Anderson:
    """Remembers the last few images x + step(x). Setting `held` to zero forgets them."""

    def __cinit__(self):
        self.arrays = Arrays()

    cdef int reserve(self, Py_ssize_t size) except -1 nogil:
        """Start afresh, for vectors of at most this size."""
        cdef int a
        self.memory, self.held = self.arrays.doubles(self.memory, 3 * DEPTH * size), 0
        for a in range(DEPTH):
            self.images[a], self.steps[a] = self.memory + 3 * a * size, self.memory + (3 * a + 1) * size
            self.differences[a] = self.memory + (3 * a + 2) * size
        return 0

    cdef bint extrapolate(self, int size, const double* step, double* image) noexcept nogil:
        """Replace `image` by the affine combination of images whose steps come closest to cancelling."""
        cdef double gram[DEPTH * DEPTH]
        cdef double combination[DEPTH]
        cdef int count = min(self.held, DEPTH - 1), newest = self.held % DEPTH, a, b, i
        copy(size, image, self.images[newest])
        copy(size, step, self.steps[newest])
        self.held += 1
        for a in range(count):
            for i in range(size):
                self.differences[a][i] = step[i] - self.steps[(newest + DEPTH - 1 - a) % DEPTH][i]
            combination[a] = dot(size, self.differences[a], step)
            for b in range(a + 1):
                gram[b * DEPTH + a] = dot(size, self.differences[a], self.differences[b])
            gram[a * DEPTH + a] *= 1 + 1e-10
        if count == 0 or not cholesky(count, gram, DEPTH):
            return False
        solve_factored(count, gram, DEPTH, combination)
        for a in range(count):
            axpy(size, combination[a], self.images[(newest + DEPTH - 1 - a) % DEPTH], image)
            axpy(size, -combination[a], self.images[newest], image)
        return True

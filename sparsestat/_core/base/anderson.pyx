"""Anderson acceleration of a fixed-point iteration."""
cimport cython

import numpy as np

from .blas cimport axpy, cholesky, copy, dot, solve_factored


@cython.final
cdef class Anderson:
    """Remembers the last few images x + step(x). Setting `held` to zero forgets them."""

    def __init__(self, int capacity):
        self.images, self.steps, self.differences = np.empty((3, DEPTH, capacity))

    cdef bint extrapolate(self, int size, const double* step, double* image) noexcept nogil:
        """Replace `image` by the affine combination of images whose steps come closest to cancelling."""
        cdef double gram[DEPTH * DEPTH]
        cdef double combination[DEPTH]
        cdef int count = min(self.held, DEPTH - 1), newest = self.held % DEPTH, a, b, i
        copy(size, image, &self.images[newest, 0])
        copy(size, step, &self.steps[newest, 0])
        self.held += 1
        for a in range(count):
            for i in range(size):
                self.differences[a, i] = step[i] - self.steps[(newest + DEPTH - 1 - a) % DEPTH, i]
            combination[a] = dot(size, &self.differences[a, 0], step)
            for b in range(a + 1):
                gram[b * DEPTH + a] = dot(size, &self.differences[a, 0], &self.differences[b, 0])
            gram[a * DEPTH + a] *= 1 + 1e-10
        if count == 0 or not cholesky(count, gram, DEPTH):
            return False
        solve_factored(count, gram, DEPTH, combination)
        for a in range(count):
            axpy(size, combination[a], &self.images[(newest + DEPTH - 1 - a) % DEPTH, 0], image)
            axpy(size, -combination[a], &self.images[newest, 0], image)
        return True

"""A preconditioner for Newton's equations with several classes or responses.

The penalty's Hessian on a block is `across` (I - u u'), where u is the direction of its coefficients. Without
the loss's terms between outputs, the matrix is A - U diag(across) U', where A has a small block for each
output. Woodbury's identity inverts that, with a capacitance matrix of one row for each penalty block.
"""
cimport cython

import numpy as np

from ..base.blas cimport invert_definite, multiply_square, zero

cdef double LEAST_DAMPING = 1e-6  # more than single precision can take from an eigenvalue


@cython.final
cdef class OutputBlocks:
    """Its vectors have `count` columns, output by output. `owner` gives each column's block."""

    def __cinit__(self):
        self.columns = np.empty(0, dtype=np.intc)

    cdef int reserve(self, int count) except -1:
        cdef Py_ssize_t room = count
        self.columns, self.owner = np.empty((2, room), dtype=np.intc)
        self.inverses, self.capacitance = np.empty(self.width * room * room), np.empty(room * room)
        self.unit, self.right, self.solution = np.empty((3, self.width * room))
        self.along, self.correction = np.empty((2, room))
        return 0

    cdef bint factor(self, Objective objective, const int* which, const Block* blocks, int n_blocks,
                     const double* unit, double damping) except -1 nogil:
        """Of the coordinates `which`. Returns whether the matrix is positive definite."""
        cdef Py_ssize_t width = objective.width, count = blocks[n_blocks - 1].end // width, b, c, r, k
        cdef const Block* block
        cdef double* matrix
        cdef double* u
        self.width, self.count, self.n_blocks = width, count, n_blocks
        if count > self.columns.shape[0]:
            with gil:
                self.reserve(count + count // 2)
        for b in range(n_blocks):
            for c in range(blocks[b].start // width, blocks[b].end // width):
                self.columns[c], self.owner[c] = which[c * width] // width, b
        zero(n_blocks * <Py_ssize_t>n_blocks, &self.capacitance[0])
        for k in range(width):
            matrix, u = &self.inverses[k * count * count], &self.unit[k * count]
            objective.output_hessian(k, &self.columns[0], count, matrix)
            for c in range(count):
                block = &blocks[self.owner[c]]
                u[c] = unit[c * width + k] if block.across > 0 else 0
                matrix[c * count + c] *= 1 + max(damping, LEAST_DAMPING)
                matrix[c * count + c] += block.ridge + block.across + (matrix[c * count + c] == 0)
            if not invert_definite(count, matrix):
                return False
            for c in range(count):
                for r in range(count):
                    self.capacitance[self.owner[c] * <Py_ssize_t>n_blocks + self.owner[r]] -= (
                        u[c] * matrix[c * count + r] * u[r])
        for b in range(n_blocks):
            self.capacitance[b * n_blocks + b] += (
                (1 + 1e-12) / blocks[b].across if blocks[b].across > 0 else 1)
        return invert_definite(n_blocks, &self.capacitance[0])

    cdef void solve(self, double* x) noexcept nogil:
        """In place, for x in the order of the `which` that was factored."""
        cdef Py_ssize_t count = self.count, width = self.width, c, k
        cdef double* right = &self.right[0]
        cdef double* solution = &self.solution[0]
        zero(self.n_blocks, &self.along[0])
        for k in range(width):
            for c in range(count):
                right[k * count + c] = x[c * width + k]
            multiply_square(count, &self.inverses[k * count * count], right + k * count, solution)
            for c in range(count):
                self.along[self.owner[c]] += self.unit[k * count + c] * solution[c]
        multiply_square(self.n_blocks, &self.capacitance[0], &self.along[0], &self.correction[0])
        for k in range(width):
            for c in range(count):
                right[k * count + c] += self.unit[k * count + c] * self.correction[self.owner[c]]
            multiply_square(count, &self.inverses[k * count * count], right + k * count, solution)
            for c in range(count):
                x[c * width + k] = solution[c]

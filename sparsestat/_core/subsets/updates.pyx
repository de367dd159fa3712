"""What least squares needs on a subset, kept up to date as single columns come and go."""
cimport cython

import numpy as np

from ..base.blas cimport axpy, copy, dot

cdef double LARGEST_INFLATION = 1e6  # of a coefficient's variance; with more, updates would lose its digits


cdef class UpdatedSubset:
    """`order` lists the columns that are held, and `position` inverts that."""

    def __init__(self, GramColumns gram):
        self.gram, self.m = gram, gram.m
        self.order, self.position = np.full((2, self.m), -1, dtype=np.intc)
        self.wanted, self.work = np.zeros(self.m, dtype=np.uint8), np.empty(self.m + 8)

    cdef bint follow(self, const int* members, int count) except -1 nogil:
        """Hold these members. Returns false if one of them was refused."""
        cdef int c
        self.gram.remember(members, count)
        if count > self.capacity or self.updates > 8 * count:  # starting again sheds the rounding
            self.position[:], self.size, self.updates = -1, 0, 0
            if count > self.capacity:
                with gil:
                    self.capacity = (count + count // 2) // 16 * 16 + 24
                    self.reserve(self.capacity)
            self.clear()
        for c in range(count):
            self.wanted[members[c]] = True
        for c in range(self.size - 1, -1, -1):
            if not self.wanted[self.order[c]]:
                self.position[self.order[c]] = -1
                self.remove(c)
                self.size, self.updates = self.size - 1, self.updates + 1
        self.wanted[:] = False
        for c in range(count):
            if self.position[members[c]] < 0:
                if not self.append(members[c]):
                    return False
                self.order[self.size], self.position[members[c]] = members[c], self.size
                self.size += 1
                self.gram.interrupt.spend(<double>self.size * self.m)
        return True

    cdef int reserve(self, int capacity) except -1:
        """Make room, keeping nothing."""

    cdef void clear(self) noexcept nogil:
        """Become the empty subset's."""

    cdef bint append(self, int j) noexcept nogil:
        """Put the column after the first `size`, unless it is refused."""

    cdef void remove(self, int position) noexcept nogil:
        """Take one of the `size` columns out, and renumber any others that move."""


@cython.final
cdef class SubsetCholesky(UpdatedSubset):
    """It refuses a column of whose sum of squares the others leave no more than the share `least_pivot`."""

    def __init__(self, GramColumns gram, double least_pivot):
        UpdatedSubset.__init__(self, gram)
        self.factor, self.least_pivot = Cholesky(), least_pivot

    cdef int reserve(self, int capacity) except -1:
        return self.factor.reserve(capacity)

    cdef void clear(self) noexcept nogil:
        self.factor.size = 0

    cdef bint append(self, int j) noexcept nogil:
        cdef const double* column = self.gram.column(j)
        cdef double pivot
        cdef int c
        for c in range(self.size):
            self.work[c] = column[self.order[c]]
        self.factor.reduce(&self.work[0])
        pivot = column[j] - dot(self.size, &self.work[0], &self.work[0])
        if not pivot > self.least_pivot * column[j]:
            return False
        self.factor.append(&self.work[0], pivot, 0)
        return True

    cdef void remove(self, int position) noexcept nogil:
        cdef int c
        self.factor.remove(position)
        for c in range(position, self.size - 1):
            self.order[c] = self.order[c + 1]
            self.position[self.order[c]] = c

    cdef void solve(self, const int* members, double* x) noexcept nogil:
        """In place, for x in the order of the members."""
        cdef int c
        for c in range(self.size):
            self.work[self.position[members[c]]] = x[c]
        self.factor.solve(&self.work[0])
        for c in range(self.size):
            x[c] = self.work[self.position[members[c]]]


@cython.final
cdef class SweptGram(UpdatedSubset):
    """The V, u and d of swaps.pyx for every column, as `inverse`, `projections` and `left`.

    It refuses all columns once it has met a subset that is nearly dependent.
    """

    cdef int reserve(self, int capacity) except -1:
        self.inverse, self.projections = np.empty((capacity, capacity)), np.empty((capacity, self.m))
        self.left = np.empty(self.m)
        return 0

    cdef void clear(self) noexcept nogil:
        cdef int j
        for j in range(self.m):
            self.left[j] = self.gram.objective.diagonal(j)

    cdef bint append(self, int j) noexcept nogil:
        cdef const double* column = self.gram.column(j)
        cdef double* new = &self.projections[self.size, 0]
        cdef double* u = &self.work[0]
        cdef double pivot
        cdef int k = self.size, c
        copy(self.m, column, new)
        for c in range(k):
            u[c] = self.projections[c, j]
            axpy(self.m, -column[self.order[c]], &self.projections[c, 0], new)
        pivot = new[j]
        self.is_ill_conditioned |= not LARGEST_INFLATION * pivot > column[j]
        if self.is_ill_conditioned:
            return False
        for c in range(self.m):
            self.left[c] -= new[c] * new[c] / pivot
            new[c] /= pivot
        for c in range(k):
            axpy(self.m, -u[c], new, &self.projections[c, 0])
            axpy(k, u[c] / pivot, u, &self.inverse[c, 0])
            self.inverse[c, k] = self.inverse[k, c] = -u[c] / pivot
            self.is_ill_conditioned |= (
                self.inverse[c, c] * self.gram.objective.diagonal(self.order[c]) > LARGEST_INFLATION)
        self.inverse[k, k] = 1 / pivot
        return not self.is_ill_conditioned

    cdef void remove(self, int position) noexcept nogil:
        cdef const double* gone = &self.projections[position, 0]
        cdef const double* v = &self.inverse[position, 0]
        cdef int last = self.size - 1, c
        for c in range(self.m):
            self.left[c] += gone[c] * gone[c] / v[position]
        for c in range(self.size):
            if c != position:
                axpy(self.m, -v[c] / v[position], gone, &self.projections[c, 0])
                axpy(self.size, -v[c] / v[position], v, &self.inverse[c, 0])
        if position == last:
            return
        copy(self.m, &self.projections[last, 0], &self.projections[position, 0])
        copy(self.size, &self.inverse[last, 0], &self.inverse[position, 0])
        for c in range(last):
            self.inverse[c, position] = self.inverse[c, last]
        self.order[position] = self.order[last]
        self.position[self.order[position]] = position

"""The non-zero entries of a path of matrices, gathered without the GIL."""
cimport cython

import numpy as np


@cython.final
cdef class Entries:
    def __cinit__(self):
        self.places, self.values = np.empty((1024, 3), dtype=np.intc), np.empty(1024)

    cdef int add(self, int point, int row, int column, double value) except -1 nogil:
        if value == 0:
            return 0
        if self.count == self.values.shape[0]:
            with gil:
                self.places, self.values = np.tile(self.places, (2, 1)), np.tile(self.values, 2)
        self.places[self.count, 0], self.places[self.count, 1] = point, row
        self.places[self.count, 2], self.values[self.count] = column, value
        self.count += 1
        return 0

    def arrays(self):
        """A row of point, row and column for each entry, and their values."""
        return np.asarray(self.places)[:self.count], np.asarray(self.values)[:self.count]

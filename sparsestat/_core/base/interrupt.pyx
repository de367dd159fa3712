"""Lets a loop that has released the GIL be stopped."""
from cpython.exc cimport PyErr_CheckSignals

cdef double POLL_EVERY = 3e7  # multiplications, or some tens of milliseconds


cdef class Interrupt:
    """Polls for signals, which only the main thread sees, and calls `check`, which raises to stop."""

    def __init__(self, check):
        self.check = check

    cdef int spend(self, double work) except -1 nogil:
        self.work, self.whole = self.work + work, self.whole + work
        if self.work > POLL_EVERY:
            self.work = 0
            with gil:
                PyErr_CheckSignals()
                self.check()
        return 0

"""The smooth part of the problem, as it moves from one working set to the next."""
cimport cython

from ..losses.base cimport Loss
from ..matrix.columns cimport Columns
from ..matrix.sources cimport Selection, Source

from ..objectives.coupled import CoupledObjective
from ..objectives.objective import LossObjective, RootObjective
from ..objectives.sparse_gram import SparseGramObjective


cdef class SmoothPart:
    """This class has one objective, on all the live columns, for a path that is not screened."""

    def __init__(self, Objective objective):
        self.objective = objective

    cdef bint select(self, const Py_ssize_t* columns, int m, int size) except -1 nogil:
        """For a support of that size. Returns whether `objective` is a new object."""
        return False

    cdef int renew(self, const Py_ssize_t* columns, int m) except -1 nogil:
        """See `Source.renew`."""
        return 0

    cdef bint suits(self, int size) noexcept nogil:
        """Whether `select` would keep its objective for a support of this size."""
        return True


@cython.final
cdef class LossOnSource(SmoothPart):
    """The loss of offset + Z b, or the root of twice that if there is a `floor` to smooth it below.

    For a support whose size is in the range `bounded`, the Hessian is only an upper bound.
    """

    cdef Source source
    cdef Selection selection
    cdef Columns columns  # those of the objective
    cdef Loss loss
    cdef object offset, floor
    cdef int bounded_from, bounded_to
    cdef bint is_bounded

    def __init__(self, Source source, Loss loss, offset, floor, bounded):
        self.source, self.selection = source, Selection()
        self.loss, self.offset, self.floor = loss, offset, floor
        self.bounded_from, self.bounded_to = bounded.start, bounded.stop

    cdef bint select(self, const Py_ssize_t* columns, int m, int size) except -1 nogil:
        self.source.select(columns, m, self.selection)
        if self.selection.columns is self.columns and self.suits(size):
            self.objective.take_columns()
            return False
        self.is_bounded = self.bounded_from <= size < self.bounded_to
        with gil:
            self.columns = self.selection.columns
            self.objective = objective_on(self.columns, self.loss, self.offset, self.floor, self.is_bounded)
        return True

    cdef int renew(self, const Py_ssize_t* columns, int m) except -1 nogil:
        return self.source.renew(columns, m, self.selection)

    cdef bint suits(self, int size) noexcept nogil:
        return self.is_bounded == (self.bounded_from <= size < self.bounded_to)


def objective_on(Columns columns, Loss loss, offset, floor, bint is_bounded):
    """The arguments mean what they do for `LossOnSource`."""
    kind = SparseGramObjective if columns.gram_entries else LossObjective
    if loss.coupled and not is_bounded:
        kind = CoupledObjective
    objective = kind(columns, loss, offset)
    return objective if floor is None else RootObjective(objective, floor)

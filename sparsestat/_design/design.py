"""What the path driver needs from the full matrix."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Indices
from .._core.matrix.columns import Columns
from .._core.matrix.products import Passes
from .._core.matrix.sources import Source
from .scaling import Scaling

EXACT_PASS = 1e-12  # the error of a pass in double precision; see `Passes`


class Estimates(NamedTuple):
    """How the passes that the folds share stand in for those of one design; see the core's `Check`."""

    passes: Passes
    rows: Indices
    gain: Floats
    slack: float
    is_centred: bool


class Design(ABC):
    """Some rows of a matrix, standardised implicitly. The matrix is never changed, nor copied whole.

    Columns are numbered as in `Scaling`, with the intercept first.
    """

    scaling: Scaling
    source: Source
    is_dense = False
    has_cheap_passes = True  # beside a solver's work on the few columns that it selects
    pass_cost: float  # in entries of a dense matrix
    estimates: Callable[[Floats], Estimates]  # for the rows' shares of the weight

    @abstractmethod
    def products(self, vectors: Floats) -> Floats:
        """vectors @ Z."""

    def blocks(self, which: Indices) -> Iterator[tuple[slice, Floats]]:
        """The columns `which` of Z, a few at a time and transposed, and not kept. Only if `is_dense`."""
        raise NotImplementedError

    def columns(self, which: Indices) -> Columns:
        """The ascending columns `which` of Z, valid until the next call."""
        return self.source.columns(np.ascontiguousarray(which, dtype=np.intp))

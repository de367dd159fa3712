"""What the path driver needs from the full matrix."""

from abc import ABC, abstractmethod

from .._core.columns import Columns
from .._types import Floats, Indices
from .scaling import Scaling


class Design(ABC):
    """Some rows of a matrix, standardised implicitly. The matrix is never changed, nor copied whole.

    Columns are numbered as in `Scaling`, with the intercept first.
    """

    scaling: Scaling
    together: int  # vectors whose products cost about as much as one's; 0 if any number do

    @abstractmethod
    def products(self, vectors: Floats) -> Floats:
        """vectors @ Z."""

    @abstractmethod
    def columns(self, which: Indices) -> Columns:
        """The ascending columns `which` of Z, valid until the next call."""

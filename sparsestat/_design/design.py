"""What the path driver needs from the full matrix."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Indices
from .._core.matrix.columns import Columns
from .scaling import Scaling


class ApproximateProducts(NamedTuple):
    """Products with a matrix close to Z, for bounds.

    For a vector of weighted length one, the matrix moves column j's product by at most `quantization_error`
    norm[j], and each call's arithmetic by `rounding` norm[j]. No column of Z is longer than its `norm`.
    """

    write_products: Callable[[Floats, Floats], None]  # of the vectors, to the rows of the second array
    norm: Floats
    quantization_error: float = 0.0
    rounding: float = 0.0


class Design(ABC):
    """Some rows of a matrix, standardised implicitly. The matrix is never changed, nor copied whole.

    Columns are numbered as in `Scaling`, with the intercept first.
    """

    scaling: Scaling
    is_dense = False
    pass_cost: float  # in entries of a dense matrix
    together: int  # vectors whose products cost about as much as one's; 0 if any number do

    @abstractmethod
    def products(self, vectors: Floats) -> Floats:
        """vectors @ Z."""

    def approximation(self, norm_weights: Floats) -> ApproximateProducts:
        """For the rows' shares of the weight."""
        return ApproximateProducts(
            lambda vectors, out: np.copyto(out, self.products(vectors)), self.scaling.norm
        )

    def blocks(self, which: Indices) -> Iterator[tuple[slice, Floats]]:
        """The columns `which` of Z, a few at a time and transposed, and not kept. Only if `is_dense`."""
        raise NotImplementedError

    @abstractmethod
    def columns(self, which: Indices) -> Columns:
        """The ascending columns `which` of Z, valid until the next call."""

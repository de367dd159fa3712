from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats, Indices, Mask

def add_moments(
    tile: Floats, rows: Indices, weights: Floats, origin: Floats, first: Floats, second: Floats
) -> None: ...
def add_products(tile: Floats, rows: Indices, center: Floats, vectors: Floats, out: Floats) -> None: ...
def gather(
    matrix: NDArray[Any],
    rows: Indices,
    columns: Indices,
    center: Floats,
    multiplier: Floats,
    slots: Indices,
    out: Floats,
) -> None: ...
def weigh_rows(
    matrix: NDArray[Any], rows: Indices, center: Floats, multiplier: Floats, out: Floats
) -> None: ...
def add_gram(tile: Floats, upper: Floats) -> None: ...
def covariance_from(upper: Floats) -> Floats: ...
def sparse_moments(
    values: Floats, rows: NDArray[np.intc], starts: Indices, weights: Floats, used: int
) -> tuple[Floats, Floats, Mask]: ...
def sparse_products(
    values: Floats, rows: NDArray[np.intc], starts: Indices, shift: Floats, interleaved: Floats, out: Floats
) -> None: ...

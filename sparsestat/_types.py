"""Array types used throughout the package."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

if TYPE_CHECKING:
    from ._design.storage.dask import Chunked

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
# A dense matrix keeps the user's type and layout; a sparse one is canonical float64 CSC.
Matrix: TypeAlias = "NDArray[Any] | csc_array[np.float64] | Chunked"

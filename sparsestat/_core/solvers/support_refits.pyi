import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats

def least_squares_refits(gram: Floats, correlation: Floats, members: NDArray[np.uint8]) -> Floats: ...

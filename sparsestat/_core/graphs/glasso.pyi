from typing import final

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats
from .nodewise import NodeLasso

@final
class Glasso:
    def __init__(self, sample: Floats, covariance: Floats, lasso: NodeLasso) -> None: ...
    def solve(self, lam: float, tolerance: float) -> float: ...
    def fit_and_edges(self) -> tuple[float, int]: ...
    def precision_parts(self) -> tuple[Floats, NDArray[np.intc], NDArray[np.intc]]: ...

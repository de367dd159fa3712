from collections.abc import Sequence
from typing import final

from ..._base.types import Floats, Indices
from .separable import PiecewisePenalty

@final
class GroupPenalty(PiecewisePenalty):
    def __init__(
        self,
        pieces: Sequence[tuple[float, float, float]],
        alpha: float,
        factor: Floats,
        ridge_factor: Floats,
        labels: Indices,
        splits_columns: bool = False,
        lasso_factor: float = 0,
    ) -> None: ...

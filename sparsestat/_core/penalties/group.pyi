from collections.abc import Sequence
from typing import final

from ..._types import Floats, Indices
from .separable import Penalty

@final
class BlockPenalty(Penalty):
    def __init__(
        self,
        pieces: Sequence[tuple[float, float, float]],
        alpha: float,
        factor: Floats,
        ridge_factor: Floats,
        labels: Indices,
    ) -> None: ...
    def distances(self, coefs: Floats, pulls: Floats, lams: Floats) -> Floats: ...

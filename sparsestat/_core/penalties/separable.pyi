from collections.abc import Sequence

from typing_extensions import disjoint_base

from ..._base.types import Floats

@disjoint_base
class PiecewisePenalty:
    def __init__(
        self,
        pieces: Sequence[tuple[float, float, float]],
        alpha: float,
        factor: Floats,
        bounds: Floats | None = None,
        ridge_factor: Floats | None = None,
    ) -> None: ...
    def values(self, coefs: Floats, lams: Floats) -> Floats: ...
    def slopes(self, sizes: Floats, lam: float) -> Floats: ...

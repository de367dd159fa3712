from typing import final

from ..._base.types import Floats, Indices
from ..penalties.separable import PiecewisePenalty

@final
class Layout:
    def __init__(
        self,
        width: int,
        factor: Floats,
        ridge_factor: Floats,
        bounds: Floats | None,
        labels: Indices | None,
        splits_columns: bool,
        live: Indices,
    ) -> None: ...

@final
class ColumnSet:
    def __init__(self, p: int) -> None: ...

@final
class WorkingSet:
    def __init__(self, layout: Layout, penalty: PiecewisePenalty) -> None: ...

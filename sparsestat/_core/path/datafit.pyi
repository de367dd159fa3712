from typing import final

from typing_extensions import disjoint_base

from ..._base.types import Floats
from ..losses.base import Loss
from ..matrix.columns import Columns
from ..matrix.sources import Source
from ..objectives.objective import Objective

@disjoint_base
class SmoothPart:
    def __init__(self, objective: Objective) -> None: ...

@final
class LossOnSource(SmoothPart):
    def __init__(
        self, source: Source, loss: Loss, offset: Floats, floor: float | None, bounded: range
    ) -> None: ...

def objective_on(
    columns: Columns, loss: Loss, offset: Floats, floor: float | None, is_bounded: bool
) -> Objective: ...

from typing import final

from typing_extensions import disjoint_base

from ..._base.types import Floats
from ..losses.base import Loss
from ..matrix.columns import Columns

@disjoint_base
class Objective:
    def value_at(self, beta: Floats) -> float: ...
    def neg_grad(self) -> Floats: ...
    def scores(self) -> Floats: ...
    def whole_hessian(self, damping: float = ...) -> Floats: ...

@final
class GramObjective(Objective):
    def __init__(self, gram: Floats, correlation: Floats, null_value: float) -> None: ...

@disjoint_base
class LossObjective(Objective):
    def combination(self, beta: Floats) -> Floats: ...
    def __init__(self, columns: Columns, loss: Loss, offset: Floats) -> None: ...

@disjoint_base
class RootObjective(Objective):
    def __init__(self, squares: Objective, floor: float) -> None: ...

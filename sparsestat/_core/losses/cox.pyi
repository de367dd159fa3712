from typing import final

from typing_extensions import disjoint_base

from ..._base.types import Floats, Indices
from .base import Loss

@disjoint_base
class CoxLoss(Loss):
    def __init__(
        self, y: Floats, weights: Floats, time: Floats, stratum: Floats, efron: bool = True
    ) -> None: ...
    @property
    def infimum(self) -> float: ...
    def event_rows(self) -> Indices: ...
    def log_hazards(self, eta: Floats) -> Floats: ...
    def concordance(self, eta: Floats) -> float: ...

@final
class LateEntryCoxLoss(CoxLoss):
    def __init__(
        self, y: Floats, weights: Floats, time: Floats, stratum: Floats, efron: bool, start: Floats
    ) -> None: ...

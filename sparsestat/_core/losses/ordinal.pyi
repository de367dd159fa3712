from typing import final

from ..._base.types import Floats
from .base import Loss

@final
class OrdinalLoss(Loss):
    def best_thresholds(self, eta: Floats) -> Floats: ...

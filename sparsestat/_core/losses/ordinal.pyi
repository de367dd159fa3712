from typing import final

from ..._types import Floats
from .base import Loss

@final
class OrdinalLoss(Loss):
    def best_thresholds(self, eta: Floats) -> Floats: ...

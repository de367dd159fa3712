from typing import final

from ..._base.types import Floats
from .base import Loss

@final
class MultinomialLoss(Loss):
    def __init__(self, y: Floats, weights: Floats, classes: int) -> None: ...

@final
class MultiResponseLoss(Loss):
    def __init__(self, y: Floats, weights: Floats, floors: Floats | None) -> None: ...

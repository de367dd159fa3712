from typing import final

from ..._base.types import Floats
from .base import Loss

@final
class GammaLoss(Loss): ...

@final
class TweedieLoss(Loss):
    def __init__(self, y: Floats, weights: Floats, power: float) -> None: ...

@final
class NegativeBinomialLoss(Loss):
    def __init__(self, y: Floats, weights: Floats, theta: float) -> None: ...

@final
class ProbitLoss(Loss): ...

@final
class CloglogLoss(Loss): ...

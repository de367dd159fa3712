from typing_extensions import disjoint_base

from ..._base.types import Floats
from .base import Loss

SHAPES: tuple[str, ...]

@disjoint_base
class HuberTypeLoss(Loss):
    def __init__(self, y: Floats, weights: Floats, shape: str, tau: float) -> None: ...

@disjoint_base
class CheckLoss(Loss):
    def __init__(self, y: Floats, weights: Floats, below: float, above: float) -> None: ...

@disjoint_base
class NormLoss(Loss):
    def __init__(self, y: Floats, weights: Floats, q: float, unit: float, vanishing: float) -> None: ...

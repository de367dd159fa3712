from typing_extensions import disjoint_base

from ..._types import Floats
from .base import Loss

SHAPES: tuple[str, ...]

@disjoint_base
class Robust(Loss):
    def __init__(self, y: Floats, weights: Floats, shape: str, tau: float) -> None: ...

@disjoint_base
class Check(Loss):
    def __init__(self, y: Floats, weights: Floats, below: float, above: float) -> None: ...

@disjoint_base
class Norm(Loss):
    def __init__(self, y: Floats, weights: Floats, q: float, unit: float, vanishing: float) -> None: ...

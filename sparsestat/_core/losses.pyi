from typing_extensions import disjoint_base

from .._types import Floats

@disjoint_base
class Loss:
    def __init__(self, y: Floats, weights: Floats) -> None: ...
    def at(self, eta: Floats) -> tuple[float, Floats, Floats]: ...

SHAPES: tuple[str, ...]

class Gaussian(Loss): ...

@disjoint_base
class Binomial(Loss): ...

@disjoint_base
class Poisson(Loss): ...

@disjoint_base
class Robust(Loss):
    def __init__(self, y: Floats, weights: Floats, shape: str, tau: float) -> None: ...

@disjoint_base
class Check(Loss):
    def __init__(self, y: Floats, weights: Floats, below: float, above: float) -> None: ...

@disjoint_base
class Norm(Loss):
    def __init__(self, y: Floats, weights: Floats, q: float, unit: float, vanishing: float) -> None: ...

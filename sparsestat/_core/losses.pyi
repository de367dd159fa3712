from typing_extensions import disjoint_base

from .._types import Floats

@disjoint_base
class Loss:
    def __init__(self, y: Floats, weights: Floats) -> None: ...
    def at(self, eta: Floats) -> tuple[float, Floats, Floats]: ...

class Gaussian(Loss): ...

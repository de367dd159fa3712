from typing import final

from ..._types import Floats
from .base import Loss

@final
class Multinomial(Loss):
    def __init__(self, y: Floats, weights: Floats, classes: int) -> None: ...

@final
class Responses(Loss):
    def __init__(self, y: Floats, weights: Floats, floors: Floats | None) -> None: ...

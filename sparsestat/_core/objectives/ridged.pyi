from typing import final

from ..._base.types import Floats
from .objective import Objective

@final
class RidgedObjective(Objective):
    def __init__(self, plain: Objective, ridge: Floats) -> None: ...

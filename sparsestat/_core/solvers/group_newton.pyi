from typing import final

from .base import Solver

@final
class GroupNewton(Solver): ...

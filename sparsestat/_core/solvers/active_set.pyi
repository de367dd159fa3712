from typing_extensions import disjoint_base

from .base import Solver

@disjoint_base
class ActiveSetNewton(Solver): ...

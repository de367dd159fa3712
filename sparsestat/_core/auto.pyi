from typing_extensions import disjoint_base

from .solver import Solver

@disjoint_base
class Auto(Solver): ...

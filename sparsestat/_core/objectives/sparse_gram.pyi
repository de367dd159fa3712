from typing import final

from .objective import LossObjective

@final
class SparseGramObjective(LossObjective): ...

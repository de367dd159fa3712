from typing import final

from .restricted_newton import Refit
from .splicing import Splicer

@final
class Swapper(Splicer):
    def __init__(self, refit: Refit, n_fixed: int, k_max: int) -> None: ...

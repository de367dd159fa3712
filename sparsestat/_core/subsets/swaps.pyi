from typing import final

from .restricted_newton import RestrictedNewton
from .splicing import Splicer

@final
class Swapper(Splicer):
    def __init__(self, refit: RestrictedNewton, n_fixed: int, k_max: int) -> None: ...

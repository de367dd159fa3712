from typing import final

from ..._base.types import Floats, Indices
from .columns import Columns

@final
class PairColumns(Columns):
    def __init__(self, spins: Floats, pairs: Indices) -> None: ...

from typing import final

from typing_extensions import disjoint_base

from .columns import Columns
from .gram import GramColumns

@disjoint_base
class Constraints: ...

@final
class Symmetric(Constraints):
    def __init__(self, gram: GramColumns) -> None: ...

@final
class Transposed(Constraints):
    def __init__(self, columns: Columns) -> None: ...

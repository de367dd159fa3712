from typing import final

from typing_extensions import disjoint_base

from ..matrix.columns import Columns
from ..objectives.gram import GramColumns

@disjoint_base
class Constraints: ...

@final
class Symmetric(Constraints):
    def __init__(self, gram: GramColumns) -> None: ...

@final
class Transposed(Constraints):
    def __init__(self, columns: Columns) -> None: ...

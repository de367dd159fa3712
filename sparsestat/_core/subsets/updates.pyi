from typing import final

from typing_extensions import disjoint_base

from ..objectives.gram import GramColumns

@disjoint_base
class UpdatedSubset:
    def __init__(self, gram: GramColumns) -> None: ...

@final
class SubsetCholesky(UpdatedSubset):
    def __init__(self, gram: GramColumns, least_pivot: float) -> None: ...

@final
class SweptGram(UpdatedSubset): ...

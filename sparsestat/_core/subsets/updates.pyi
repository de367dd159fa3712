from typing import final

from ..objectives.gram import GramColumns

class UpdatedSubset:
    def __init__(self, gram: GramColumns) -> None: ...

@final
class SubsetCholesky(UpdatedSubset):
    def __init__(self, gram: GramColumns, least_pivot: float) -> None: ...

@final
class SweptGram(UpdatedSubset): ...

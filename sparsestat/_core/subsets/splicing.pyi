from collections.abc import Callable

from typing_extensions import disjoint_base

from ..._types import Floats, Indices

@disjoint_base
class Restricted:
    @property
    def resolution(self) -> float: ...

@disjoint_base
class Callbacks(Restricted):
    def __init__(
        self,
        m: int,
        minimize: Callable[[Indices, Floats, float], tuple[float, Floats]],
        gradient: Callable[[Indices, Floats], Floats],
    ) -> None: ...

@disjoint_base
class Splicer:
    def __init__(self, objective: Restricted, n_fixed: int, k_max: int) -> None: ...
    @property
    def value(self) -> float: ...
    @property
    def iterations(self) -> int: ...
    def start(self, members: Indices, beta: Floats) -> bool: ...
    def subset(self) -> tuple[Indices, Floats]: ...
    def resize(self, count: int) -> bool: ...
    def improve(self, max_iter: int) -> bool: ...

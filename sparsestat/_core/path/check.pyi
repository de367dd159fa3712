from typing import final

from ..._base.types import Floats, Indices
from ..base.interrupt import Interrupt
from ..matrix.products import Passes
from ..matrix.sources import Source
from ..penalties.separable import PiecewisePenalty
from .working_set import Layout

@final
class Scratch:
    def __init__(self, p: int) -> None: ...

@final
class Check:
    def __init__(
        self,
        passes: Passes,
        layout: Layout,
        source: Source,
        penalty: PiecewisePenalty,
        rows: Indices,
        weights: Floats,
        gain: Floats,
        lengths: Floats,
        slack: float,
        is_centred: bool,
        tol: float,
        allowance: float,
        interrupt: Interrupt,
    ) -> None: ...

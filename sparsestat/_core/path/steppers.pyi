from typing import Any, final

from typing_extensions import disjoint_base

from ..base.interrupt import Interrupt
from ..penalties.separable import PiecewisePenalty
from ..solvers.base import Solver
from .datafit import SmoothPart
from .working_set import Layout

@disjoint_base
class Stepper: ...

@final
class SmoothStepper(Stepper):
    def __init__(
        self,
        layout: Layout,
        smooth: SmoothPart,
        penalty: PiecewisePenalty,
        solver: Solver,
        n: int,
        is_free: bool,
    ) -> None: ...

@final
class CalledStepper(Stepper):
    def __init__(self, layout: Layout, steps: Any, n_scores: int, interrupt: Interrupt) -> None: ...

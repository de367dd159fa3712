"""The table of all methods, each with its defaults. A method needs no mention anywhere else."""

from .._model.model import Method
from .._model.penalties import CappedL1, NoPenalty, Penalty, Scad
from .adaptive import Adaptive
from .dantzig import CalibratedDantzig, Dantzig
from .penalised import LASSO, MCP, Penalised, Ridge
from .subsets.method import BestSubset

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        LASSO,
        Penalised("enet", Penalty(alpha=0.5)),
        Ridge("ridge", Penalty(alpha=0.0)),
        Adaptive("adaptive"),
        MCP,
        Penalised("scad", Scad(gamma=3.7)),
        Penalised("capped_l1", CappedL1(gamma=3.0)),
        BestSubset("subset", NoPenalty()),
        Dantzig("dantzig"),
        CalibratedDantzig("calibrated_dantzig"),
    )
}

"""The methods that add a penalty to the loss."""

from collections.abc import Mapping
from typing import ClassVar

from .._families.base import Family
from .._model.datafit import Datafit
from .._model.grid import Grid
from .._model.model import Method, Model, PathSolver
from .._model.penalties import Mcp
from .._path.lambda_path import LambdaPath


class Penalised(Method):
    solvers = ("auto", "picasso", "psna", "pis2ta", "ilamm")
    is_added_to_loss = True
    heading = "Penalty"

    def solver(self, datafit: Datafit, model: Model, grid: Grid) -> PathSolver:
        return LambdaPath(datafit, model, grid)

    def obstacle_to(self, family: Family) -> str | None:
        if self.penalty.alpha < 1 and family.is_linear_program:
            return (
                f"family={family.label!r} is a linear programme, which has no room for ridge; use "
                "method='lasso' or 'mcp', 'scad', 'capped_l1' with alpha = 1, or family='huber'."
            )
        return None

    @property
    def title(self) -> str:
        return self.penalty.title


class Ridge(Penalised):
    refusals: ClassVar[Mapping[str, str]] = {
        **Method.refusals,
        "alpha": "which is alpha = 0 of method='enet'",
    }


LASSO, MCP = Penalised("lasso"), Penalised("mcp", Mcp(gamma=3.0))

"""The methods that add a penalty to the loss."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

from .._families.base import Family
from .._model.datafit import Datafit
from .._model.grid import Grid
from .._model.model import RIDGE_ALPHAS, Method, Model, PathSolver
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

    @property
    def ridge_alphas(self) -> tuple[float, ...]:
        return () if self.penalty.is_convex else RIDGE_ALPHAS

    def ridge_margin(self, size: int) -> float:
        """Where effects are few or none, a concave penalty is at its best without ridge."""
        return super().ridge_margin(size) if self.penalty.is_convex else 1.0

    def with_ridge(self, model: Model, alpha: float) -> Model:
        return replace(super().with_ridge(model, alpha), standardize_response=model.family.units != 0)


class Ridge(Penalised):
    refusals: ClassVar[Mapping[str, str]] = {
        **Method.refusals,
        "alpha": "which is alpha = 0 of method='enet'",
    }


LASSO, MCP = Penalised("lasso"), Penalised("mcp", Mcp(gamma=3.0))

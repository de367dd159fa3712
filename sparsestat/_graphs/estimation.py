"""Estimates a path of graphs and scores it, for the data or for a resample of it."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.job import Job
from .._base.types import Floats
from .._path.grid import pivotal_lambda
from .._tuning.folds import Folds
from . import selection
from .graph_data import Data, largest_correlation
from .graph_path import GraphPath
from .methods.estimator import Estimator

_WATCHED = 3  # once a grid has gone on, it does so until the best point is not among the last so many


@dataclass(frozen=True, kw_only=True)
class GraphPlan:
    """How a path is laid out and scored."""

    rule: str | None
    given: Floats | None  # the user's lambdas or sizes
    count: int
    ratio: float | None
    may_go_on: bool  # whether the user left the grid's end to us
    gamma: float
    threshold: float
    resamples: int
    n_folds: int
    seed: int

    @property
    def is_single(self) -> bool:
        return (self.count if self.given is None else len(np.unique(self.given))) == 1

    @property
    def criterion(self) -> str | None:
        """The one that the rule needs, if any."""
        return self.rule if self.rule in selection.CRITERIA else None

    @property
    def needs_stars(self) -> bool:
        return self.rule == "stars" and not self.is_single

    @property
    def paths(self) -> int:
        """How many are solved in all."""
        return 1 + (self.resamples if self.needs_stars else self.n_folds if self.rule == "cv" else 0)

    def grid(self, estimator: Estimator, data: Data, correlation: Floats) -> Floats:
        d, largest = len(data.names), largest_correlation(correlation, data.names)
        if self.given is not None:
            return estimator.parameter.in_path_order(self.given)
        if self.rule != "pivotal":
            return estimator.grid(data, correlation, largest, self.count, self.ratio)
        top = estimator.top(data, correlation, largest)
        end = pivotal_lambda(data.typical_rows, d - 1)
        return np.geomspace(end, top, self.count if top > end else 1)[::-1].copy()


def solved_path(
    estimator: Estimator, data: Data, correlation: Floats, plan: GraphPlan, quiet: bool = True
) -> tuple[GraphPath, dict[str, Floats]]:
    """With the plan's criterion, if it has one. An automatic grid goes on while that is still falling."""
    path = estimator.path(data, plan.grid(estimator, data, correlation), correlation, quiet)
    if plan.criterion is None or plan.is_single or len(path) == 0:
        return path, {}
    score, watched = selection.CRITERIA[plan.criterion], 1
    values = score(estimator, data, correlation, path, plan.gamma)
    while plan.may_go_on and path.stop is None and _is_falling(values, watched):
        further = _further(estimator, path, len(data.names))
        if len(further) == 0:
            break
        more = estimator.path(data, further, correlation, quiet)
        values = np.append(values, score(estimator, data, correlation, more, plan.gamma))
        path = replace(
            more,
            grid=np.append(path.grid, more.grid),
            matrices=path.matrices + more.matrices,
            kkt=np.append(path.kkt, more.kkt),
        )
        watched = _WATCHED
    return path, {plan.criterion: values}


def _is_falling(values: Floats, watched: int) -> bool:
    values = np.nan_to_num(values, nan=np.inf, posinf=np.inf)
    return bool(np.isfinite(values.min()) and values[-watched:].min() == values.min())


def _further(estimator: Estimator, path: GraphPath, d: int) -> Floats:
    """The next values of the grid. There are none once every pair is joined."""
    if path.at(len(path) - 1).edges[0] == d * (d - 1) // 2:
        return np.empty(0)
    return estimator.further(path.grid, d)


def resampled_scores(
    estimator: Estimator, data: Data, path: GraphPath, plan: GraphPlan, folds: Folds | None, job: Job
) -> dict[str, Floats]:
    if folds is not None:
        mean, se = selection.cross_validate(estimator, data, path.grid, folds, job)
        return {"cv_mean": mean, "cv_se": se}
    if plan.needs_stars:
        return {"instability": selection.stars(estimator, data, path.grid, plan.resamples, plan.seed, job)}
    return {}

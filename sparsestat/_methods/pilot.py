"""The small fits that come before, or after, the one that the user asked for."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._base.job import uncounted
from .._base.types import Floats
from .._design.sample import Sample
from .._model.datafit import Datafit
from .._model.grid import Grid
from .._model.model import Model
from .._model.path import Path
from .._path.datafit import make_datafit
from .._search.criteria import ByCriterion
from .._search.search import search


def pilot_fit(
    sample: Sample, datafit: Datafit, model: Model, grid: Grid, criterion: Callable[[Path], Floats]
) -> Path | None:
    """The point of a short path at which the criterion is least. None if no point has a value."""
    with uncounted():
        path, curve, _ = search(
            model.path_solver(sample, datafit, grid), ByCriterion(sample, model.family, criterion)
        )
    return path.at(int(np.nanargmin(curve.errors))) if len(curve.scored) else None


def unpenalised_fit(sample: Sample, model: Model) -> Path:
    """Of every column that is not kept out. It is empty if there is no finite solution."""
    free = replace(model, factor=np.where(np.isinf(model.factor), np.inf, 0))
    with uncounted():
        return free.path_solver(sample, make_datafit(sample, free), Grid(np.ones(1))).extend(1)

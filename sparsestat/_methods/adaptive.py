"""The adaptive lasso (Zou 2006), whose weights come from a pilot lasso at the point that AIC chooses."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from .._base.types import Floats
from .._design.sample import Sample
from .._model.datafit import Datafit
from .._model.grid import Grid, size_limit
from .._model.model import RIDGE_ALPHAS, Model
from .._model.solvers.base import AUTO
from .._path.grid import default_ratio
from .._search.criteria import criterion_values
from .penalised import LASSO, Penalised
from .pilot import pilot_fit

_POINTS = 40  # of the pilot path, which only has to find the size of each effect


class Adaptive(Penalised):
    ridge_alphas = RIDGE_ALPHAS
    refusals: ClassVar[Mapping[str, str]] = {
        **Penalised.refusals,
        "interactions": "whose pilot would need every pair",
    }

    @property
    def title(self) -> str:
        return super().title if self.penalty.is_ridge else f"Adaptive {super().title.lower()}"

    def factor_on(self, sample: Sample, datafit: Datafit, model: Model) -> Floats:
        """With b the pilot's standardised sizes and m the largest, the weights are m / (b + m / n).

        They have no units, and a variable that the pilot missed can still enter.
        """
        n, p, factor = datafit.observations, sample.p, model.factor
        lasso = replace(model, method=LASSO, solver=AUTO, max_size=size_limit(n, p))
        grid = Grid(count=_POINTS, ratio=default_ratio(n, p))
        point = pilot_fit(sample, datafit, lasso, grid, lambda path: criterion_values("aic", path, n, p))
        if point is None:
            return factor.copy()
        coefs = point.coefs.toarray() / np.where(datafit.scaling.live, datafit.scaling.multiplier, 1)
        sizes = datafit.structure.norms(coefs[None])[0, 1:]
        largest = np.max(sizes, where=factor > 0, initial=0)
        return factor / (sizes / largest + 1 / n) if largest > 0 else factor.copy()

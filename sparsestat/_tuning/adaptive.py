"""The adaptive lasso's weights (Zou 2006), from a pilot lasso at the point that AIC chooses."""

from dataclasses import replace

import numpy as np

from .._base.types import Floats
from .._design.sample import Sample
from .._model.penalties import LASSO
from .._model.solver_specs import AUTO
from .._model.spec import Model
from .._path.datafit import Datafit
from .._path.driver import Driver
from .._path.grid import automatic_grid, default_ratio
from .criteria import criterion_values, size_limit

_POINTS = 40  # of the pilot path, which only has to find the size of each effect


def adapted(sample: Sample, datafit: Datafit, model: Model, factor: Floats) -> Floats:
    """The penalty factors that the model uses on these rows.

    With b the pilot's standardised sizes and m the largest, the weights are m / (b + m / n). They have no
    units, and a variable that the pilot missed can still enter.
    """
    if not model.penalty.is_adaptive:
        return factor
    n, p = datafit.observations, len(factor)
    pilot = replace(model, penalty=LASSO, solver=AUTO, max_size=size_limit(n, p))
    driver = Driver(datafit, pilot, factor)
    grid = automatic_grid(driver.null.lam_max, _POINTS, default_ratio(n, p))
    path = driver.follow(grid, automatic=True, share=0)
    if len(path) == 0:
        return factor
    aic = criterion_values("aic", path.completed(model.family, sample), n, p)
    coefs = path.at(int(np.nanargmin(aic))).coefs.toarray()
    coefs /= np.where(datafit.scaling.live, datafit.scaling.multiplier, 1)
    sizes = datafit.structure.norms(coefs[None])[0, 1:]
    largest = np.max(sizes, where=factor > 0, initial=0)
    return factor / (sizes / largest + 1 / n) if largest > 0 else factor

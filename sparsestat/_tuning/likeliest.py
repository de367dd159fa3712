"""Estimates a family's parameter before the real fit, so that one value serves the whole path.

The means and the parameter are fitted by turns. The means are those of a pilot lasso at the point that AICc
chooses, or of the unpenalised fit if the user has asked for that.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._base.types import Floats
from .._design.sample import Sample
from .._families.base import Family
from .._methods.penalised import LASSO
from .._methods.pilot import pilot_fit, unpenalised_fit
from .._model.grid import Grid, size_limit
from .._model.model import Model
from .._model.path import Path
from .._path.datafit import make_datafit
from .._path.grid import default_ratio
from .._search.criteria import aicc_values

# The means hardly depend on the parameter, so two turns of a short and loosely solved path are enough.
_POINTS, _TOL, _PILOT_TURNS = 25, 1e-3, 2
_EXACT_TOL, _MOST_TURNS = 1e-9, 100


def with_likeliest_setting(
    sample: Sample, model: Model, estimate: Callable[[Sample, Floats], float], is_unpenalised: bool
) -> Family:
    level = np.log(sample.norm_weights @ sample.y)
    family = model.family.with_setting(estimate(sample, np.full(sample.n, level)))
    fit, turns = (_unpenalised, _MOST_TURNS) if is_unpenalised else (_pilot, _PILOT_TURNS)
    for _ in range(turns):
        point = fit(sample, model, family)
        if not point:
            return with_likeliest_setting(sample, model, estimate, False) if is_unpenalised else family
        previous, setting = family.setting or 0, estimate(sample, point.linear_predictor(sample)[:, 0])
        family = family.with_setting(setting)
        if abs(setting - previous) <= _EXACT_TOL * setting:
            break
    return family


def _unpenalised(sample: Sample, model: Model, family: Family) -> Path | None:
    return unpenalised_fit(sample, replace(model.auxiliary(LASSO, family, _EXACT_TOL), bounds=model.bounds))


def _pilot(sample: Sample, model: Model, family: Family) -> Path | None:
    n, p = family.observations(sample), sample.p
    lasso = replace(model.auxiliary(LASSO, family, _TOL), max_size=size_limit(n, p))
    grid, aicc = Grid(count=_POINTS, ratio=default_ratio(n, p)), partial(aicc_values, model=lasso, n=n, p=p)
    return pilot_fit(sample, make_datafit(sample, lasso), lasso, grid, aicc)


def with_likeliest_of(sample: Sample, model: Model, settings: list[float]) -> Family:
    """The user's candidates share the means of one pilot, at the middle one."""
    parameter, middle = model.family.parameter, model.family.with_setting(settings[len(settings) // 2])
    assert parameter is not None
    assert parameter.likelihood is not None
    if not (point := _pilot(sample, model, middle)):
        return middle
    likelihood = partial(parameter.likelihood, sample, point.linear_predictor(sample)[:, 0])
    return model.family.with_setting(max(settings, key=likelihood))

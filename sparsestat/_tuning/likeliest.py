"""Estimates a family's parameter before the real fit, so that one value serves the whole path.

The means and the parameter are fitted by turns. The means are those of a pilot lasso at the point that AICc
chooses, or of the unpenalised fit if the user has asked for that.
"""

from dataclasses import replace

import numpy as np

from .._base.types import Floats
from .._design.sample import Sample
from .._families.base import Family
from .._model.penalties import LASSO
from .._model.spec import ModelSpec
from .._path.datafit import make_datafit
from .._path.driver import Driver
from .._path.grid import automatic_grid, default_ratio
from .criteria import expected_best, size_limit

# The means hardly depend on the parameter, so two turns of a short and loosely solved path are enough.
_POINTS, _TOL, _PILOT_TURNS = 25, 1e-3, 2
_EXACT_TOL, _MOST_TURNS = 1e-9, 100


def with_likeliest_setting(sample: Sample, model: ModelSpec, factor: Floats, is_unpenalised: bool) -> Family:
    family, level = model.family, np.log(sample.norm_weights @ sample.y)
    assert family.parameter is not None
    estimate = family.parameter.estimate
    assert estimate is not None
    family = family.with_setting(estimate(sample, np.full(sample.n, level)))
    for _ in range(_MOST_TURNS if is_unpenalised else _PILOT_TURNS):
        eta = (
            _unpenalised(sample, model, family, factor)
            if is_unpenalised
            else _pilot(sample, model, family, factor)
        )
        if eta is None:
            return with_likeliest_setting(sample, model, factor, False) if is_unpenalised else family
        previous, setting = family.setting or 0, estimate(sample, eta)
        family = family.with_setting(setting)
        if abs(setting - previous) <= _EXACT_TOL * setting:
            break
    return family


def _unpenalised(sample: Sample, model: ModelSpec, family: Family, factor: Floats) -> Floats | None:
    plain = replace(model.auxiliary(LASSO, family, _EXACT_TOL), bounds=model.bounds)
    path = Driver(make_datafit(sample, plain), plain, np.where(np.isinf(factor), np.inf, 0)).follow(
        np.ones(1), share=0
    )
    return path.linear_predictor(sample)[:, 0] if len(path) else None


def _pilot(sample: Sample, model: ModelSpec, family: Family, factor: Floats) -> Floats | None:
    n = family.observations(sample)
    pilot = replace(model.auxiliary(LASSO, family, _TOL), max_size=size_limit(n, sample.p))
    driver = Driver(make_datafit(sample, pilot), pilot, factor)
    path = driver.follow(automatic_grid(driver.null.lam_max, _POINTS, default_ratio(n, sample.p)), share=0)
    if len(path) == 0:
        return None
    best = expected_best(path.completed(family, sample), pilot, n, sample.p)
    return path.at(best).linear_predictor(sample)[:, 0]

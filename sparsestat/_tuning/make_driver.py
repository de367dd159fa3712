"""Chooses the driver for a model."""

from .._base.types import Floats
from .._model.penalties import LAMBDA, SIZE
from .._model.spec import Model
from .._path.base import PathDriver
from .._path.datafit import Datafit
from .._path.driver import Driver
from .._subsets.driver import SubsetDriver

_DRIVERS = {LAMBDA: Driver, SIZE: SubsetDriver}


def make_driver(datafit: Datafit, model: Model, factor: Floats) -> PathDriver:
    driver: PathDriver = _DRIVERS[model.penalty.path_parameter](datafit, model, factor)
    return driver

"""Chooses the driver for a model."""

from .._model.spec import Model
from .._path.datafit import Datafit
from .._path.driver import Driver
from .._subsets.driver import SubsetDriver
from .._types import Floats


def make_driver(datafit: Datafit, model: Model, factor: Floats) -> Driver | SubsetDriver:
    return (SubsetDriver if model.is_subset else Driver)(datafit, model, factor)

"""Chooses the driver for a model."""

from .._model.spec import Model
from .._path.datafit import Smooth
from .._path.driver import Driver
from .._subsets.driver import SubsetDriver
from .._types import Floats


def make_driver(smooth: Smooth, model: Model, factor: Floats) -> Driver | SubsetDriver:
    return (SubsetDriver if model.is_subset else Driver)(smooth, model, factor)

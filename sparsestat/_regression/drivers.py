"""Chooses the driver for a model."""

from .._types import Floats
from .driver import Driver
from .model import Model
from .smooth import Smooth
from .subset_driver import SubsetDriver


def make_driver(smooth: Smooth, model: Model, factor: Floats) -> Driver | SubsetDriver:
    return (SubsetDriver if model.is_subset else Driver)(smooth, model, factor)

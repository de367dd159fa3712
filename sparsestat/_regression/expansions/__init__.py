"""Models that are solved on other columns than their own, and then written in their own."""

from dataclasses import replace

from ..._input.dataset import Dataset
from ..._model.datafit import Datafit
from ..._model.model import Model
from ..options import FitOptions, has_interactions
from ..result import Result
from .base import Expansion
from .hierarchy import Hierarchy, NoPairError
from .orthonormal import Orthonormal

__all__ = ["Expansion", "NoPairError", "as_solved", "expand", "recalled"]


def expand(dataset: Dataset, datafit: Datafit, model: Model, options: FitOptions) -> Expansion:
    """`datafit` is that of the model on its own columns."""
    if has_interactions(options):
        return Hierarchy(dataset, datafit, model, options.interactions)
    is_orthonormal = model.orthonormal_groups and model.groups is not None
    return (Orthonormal if is_orthonormal else Expansion)(dataset, datafit, model)


def recalled(result: Result, purpose: str) -> Expansion:
    training = result.trained(purpose)
    return expand(*training.recall(), training.model, training.options)


def as_solved(result: Result) -> Result:
    """On the solver's columns. Of its choice, only the lambda and the blend mean anything there."""
    training = result.training
    if training is None or training.solved is None:
        return result
    solved: Result = training.solved
    return replace(solved, choice=result.choice, shown=result.shown, training=training)

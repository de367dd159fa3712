"""Sparse statistics with formulas, summaries and certified solutions."""

from . import (
    _core,  # noqa: F401  (first, to explain an unbuilt checkout)
    camel,
    datasets,
    flare,
    simulate,
)
from ._custom.api import minimize
from ._files.api import read
from ._graphs.api import graph
from ._graphs.result import Graph
from ._messages import ConvergenceWarning
from ._regression.api import fit
from ._regression.result import Fit
from ._storage.api import load

__all__ = [
    "ConvergenceWarning",
    "Fit",
    "Graph",
    "camel",
    "datasets",
    "fit",
    "flare",
    "graph",
    "load",
    "minimize",
    "read",
    "simulate",
]
__version__ = "0.1.0"

"""Sparse statistics with formulas, summaries and certified solutions."""

import importlib as _importlib
import typing as _typing

from . import _core  # noqa: F401  (to explain an unbuilt checkout)

__all__ = [
    "Comparison",
    "ConvergenceWarning",
    "Fit",
    "Genotypes",
    "Graph",
    "TreatmentEffect",
    "Validation",
    "camel",
    "compare",
    "datasets",
    "fit",
    "flare",
    "graph",
    "load",
    "minimize",
    "read",
    "read_plink",
    "simulate",
    "treatment_effect",
]
__version__ = "0.1.0"

if _typing.TYPE_CHECKING:
    from . import camel, datasets, flare, simulate
    from ._api.comparison import Comparison, compare
    from ._api.fit import fit
    from ._api.fit_object import Fit
    from ._api.graph import graph
    from ._api.graph_object import Graph
    from ._api.load import load
    from ._api.treatment import TreatmentEffect, treatment_effect
    from ._api.validation import Validation
    from ._base.messages import ConvergenceWarning
    from ._files.api import read
    from ._input.genotypes.matrix import Genotypes, read_plink
    from ._minimize.api import minimize
else:
    # Each name loads on first use, since the solvers and the parts of SciPy that they need are slow to.
    _HOMES = {
        "Comparison": "_api.comparison",
        "ConvergenceWarning": "_base.messages",
        "Fit": "_api.fit_object",
        "Genotypes": "_input.genotypes.matrix",
        "Graph": "_api.graph_object",
        "TreatmentEffect": "_api.treatment",
        "Validation": "_api.validation",
        "compare": "_api.comparison",
        "fit": "_api.fit",
        "graph": "_api.graph",
        "load": "_api.load",
        "minimize": "_minimize.api",
        "read": "_files.api",
        "read_plink": "_input.genotypes.matrix",
        "treatment_effect": "_api.treatment",
    }

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = _importlib.import_module(f".{_HOMES.get(name, name)}", __name__)
        globals()[name] = getattr(module, name) if name in _HOMES else module
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})

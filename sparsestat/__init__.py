"""Sparse statistics with formulas, summaries and certified solutions."""

import importlib as _importlib
import typing as _typing

from . import _core  # noqa: F401  (to explain an unbuilt checkout)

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

if _typing.TYPE_CHECKING:
    from . import camel, datasets, flare, simulate
    from ._custom.api import minimize
    from ._files.api import read
    from ._graphs.api import graph
    from ._graphs.result import Graph
    from ._messages import ConvergenceWarning
    from ._regression.api import fit
    from ._regression.result import Fit
    from ._storage.api import load
else:
    # Each name loads on first use, since the solvers and the parts of SciPy that they need are slow to.
    _HOMES = {
        "ConvergenceWarning": "_messages",
        "Fit": "_regression.result",
        "Graph": "_graphs.result",
        "fit": "_regression.api",
        "graph": "_graphs.api",
        "load": "_storage.api",
        "minimize": "_custom.api",
        "read": "_files.api",
    }

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = _importlib.import_module(f".{_HOMES.get(name, name)}", __name__)
        globals()[name] = getattr(module, name) if name in _HOMES else module
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})

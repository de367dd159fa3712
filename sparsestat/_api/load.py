"""`sparsestat.load`."""

import os
from collections.abc import Callable, Mapping
from typing import Any

from .._regression.result import Result
from .._saving.api import read
from .fit_object import Fit
from .graph_object import Graph


def load(
    path: str | os.PathLike[str], functions: Mapping[str, Callable[..., Any]] | None = None
) -> Fit | Graph:
    """Read a file that `Fit.save` or `Graph.save` wrote.

    No code from the file is run: a formula's terms are checked against a list of allowed functions. The
    result lacks the training data, so it answers at the grid's values and at the chosen one.

    Parameters
    ----------
    path : str or path
    functions : dict, optional
        Your own functions that the formula calls, under the names that it calls them by.

    Returns
    -------
    Fit or Graph

    Raises
    ------
    ValueError
        If the file is damaged, too large, not a saved model or from a newer version, or if it needs a
        function that `functions` lacks.

    Examples
    --------
    >>> import tempfile
    >>> import sparsestat as ss
    >>> diabetes = ss.datasets.load("diabetes")
    >>> fit = ss.fit("progression ~ scale(bmi) + bs(bp, df=4)", diabetes, lam=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/model.zip")
    ...     loaded = ss.load(f"{folder}/model.zip")
    >>> loaded.predict(diabetes).equals(fit.predict(diabetes))
    True
    """
    result = read(path, functions)
    return Fit(result) if isinstance(result, Result) else Graph(result)

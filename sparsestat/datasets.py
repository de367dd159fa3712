"""Small real data sets. Their sources, credits and terms are in the README.md that is stored with them."""

from pathlib import Path as _Path

import pandas as _pd

from ._messages import one_of as _one_of

__all__ = ["load"]


def load(name: str) -> _pd.DataFrame:
    """Load a bundled data set.

    Parameters
    ----------
    name : {"diabetes", "penguins", "fermentation", "breast_cancer"}
        Their usual responses are ``progression``, ``body_mass_g``, ``glucose`` and ``diagnosis``.
        ``penguins`` has factors and missing values, and ``fermentation`` more columns than rows.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> import sparsestat as ss
    >>> ss.datasets.load("fermentation").shape
    (21, 1048)
    """
    package = _Path(__file__).parent
    # A wheel holds the files inside the package; a checkout has them beside it.
    folder = package / "_data" if (package / "_data").is_dir() else package.parent / "data"
    name = _one_of("name", name, sorted(path.stem for path in folder.glob("*.csv")))
    # The copy joins the columns into one block, so that adding one to a wide frame does not warn.
    return _pd.read_csv(folder / f"{name}.csv").copy()

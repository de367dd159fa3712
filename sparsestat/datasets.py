"""Small real data sets. Their sources, credits and terms are in the README.md that is stored with them."""

from pathlib import Path as _Path

import pandas as _pd

from ._base.messages import one_of as _one_of

__all__ = ["load"]


def load(name: str) -> _pd.DataFrame:
    """Load a bundled data set.

    Parameters
    ----------
    name : {"diabetes", "penguins", "fermentation", "breast_cancer", "khan", "meats"}
        - ``diabetes`` has ten measurements of 442 patients, and the response ``progression``.
        - ``penguins`` has factors and missing values, and the response ``body_mass_g``.
        - ``fermentation`` has 21 spectra at 1,047 wavenumbers, and the response ``glucose``.
        - ``breast_cancer`` has 30 features of 569 masses, and the two classes of ``diagnosis``.
        - ``khan`` has 2,308 genes in 83 samples, and the four classes of ``tumour``. Its column ``split``
          says whether a row is for training or testing, and is not a predictor.
        - ``meats`` has 215 spectra in 100 channels, and the responses ``water``, ``fat`` and ``protein``.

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

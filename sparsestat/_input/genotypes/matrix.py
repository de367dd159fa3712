"""`sparsestat.read_plink`, and the matrix that it gives."""

import copy
import os
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import infer_dtype

from ..._base.messages import listing
from ..._base.types import Floats, Indices
from ..._design.storage.genotypes import GenotypeStorage
from ..._design.two_bit import TwoBitMatrix
from ..._files.plink import PlinkFiles, open_plink
from ..foreign import to_pandas
from ..frames import as_frame
from .samples import by_id_columns, require_order

_MISSING = 1  # the code of a missing call
_COUNTS = np.array([2.0, 0.0, 1.0, 0.0])  # of allele 1, by code


def read_plink(path: "str | os.PathLike[str]") -> "Genotypes":
    """Open a PLINK 1 binary file of genotypes, without reading it into memory.

    Parameters
    ----------
    path : str or path
        The ``.bed`` file, with or without that ending. Its ``.bim`` and ``.fam`` must lie beside it.

    Returns
    -------
    Genotypes
        A matrix with a row for each sample and a column for each variant, which `fit` and `Fit.predict` take.

    Raises
    ------
    ValueError
        If the three files do not agree, or the ``.bed`` has the old layout by sample.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import numpy as np
    >>> import sparsestat as ss
    >>> folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    >>> study = pathlib.Path(folder.name, "study")
    >>> _ = study.with_suffix(".fam").write_text("".join(f"f s{i} 0 0 1 -9\\n" for i in range(4)))
    >>> _ = study.with_suffix(".bim").write_text("1 rs1 0 100 A G\\n1 rs2 0 200 C T\\n")
    >>> _ = study.with_suffix(".bed").write_bytes(bytes([0x6C, 0x1B, 1, 0b11_10_01_00, 0b00_11_11_10]))
    >>> genotypes = ss.read_plink(study)
    >>> np.asarray(genotypes).T
    array([[2., 1., 1., 0.],
           [1., 0., 0., 2.]])
    >>> ss.fit(genotypes, [1.0, 0.0, 0.1, 2.0], lam=0.1).support()
    ['rs2']
    >>> folder.cleanup()
    """
    return Genotypes(open_plink(path))


class Genotypes:
    """Counts of allele 1, mapped from a file at two bits each. `sparsestat.read_plink` makes one.

    A missing call is the variant's mean over all the samples of the file. In `Fit.predict` it is that of the
    training file.

    ``genotypes[rows]`` and ``genotypes[rows, columns]`` take a subset without a copy. Each of the two is a
    slice, a mask, positions or ids. ``numpy.asarray`` gives the counts as floats, at 32 times the size.
    """

    __module__ = "sparsestat"
    ndim = 2

    def __init__(self, files: PlinkFiles) -> None:
        self._calls = TwoBitMatrix(
            files.packed, np.arange(len(files.samples)), np.arange(len(files.variants))
        )
        self._samples, self._variants = files.samples, files.variants
        self._covariates: pd.DataFrame | None = None
        self._file_means = np.full(len(files.variants), np.nan)  # found on first use, and shared by subsets

    def __repr__(self) -> str:
        beside = "" if self._covariates is None else f", with the covariates {listing(self._covariates)}"
        return f"<Genotypes: {self.shape[0]:,} samples, {self.shape[1]:,} variants{beside}>"

    def __len__(self) -> int:
        return self.shape[0]

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of samples and of variants."""
        return self._calls.shape

    @property
    def samples(self) -> pd.DataFrame:
        """The ``.fam``: ``family``, ``id``, ``father``, ``mother``, ``sex`` and ``phenotype``.

        An unknown sex is NaN. So is a phenotype of -9, or of 0 where controls are 1 and cases 2.
        """
        return self._samples.take(self._calls.rows).reset_index(drop=True)

    @property
    def variants(self) -> pd.DataFrame:
        """The ``.bim``: ``chromosome``, ``id``, ``centimorgans``, ``position``, ``allele1``, ``allele2``."""
        return self._variants.take(self._calls.columns).reset_index(drop=True)

    def with_covariates(self, covariates: Any) -> "Genotypes":
        """The same genotypes, with other predictors standing before them.

        Together they are the term ``"covariates"``, so ``penalty_factor={"covariates": 0}`` leaves them
        unpenalised.

        Parameters
        ----------
        covariates : DataFrame, dict of columns or path
            A row for each sample, in the same order. Text columns are factors. If it has PLINK's column
            ``IID``, its rows are matched by that, and by ``FID`` too if ids repeat between families.
            Neither is a predictor. A column ``ID`` that holds the samples' ids counts as ``IID``.
        """
        frame = as_frame(covariates, "covariates")
        if (matched := by_id_columns(frame, self.samples)) is not None:
            frame = matched
        elif len(frame) == len(self):
            self._require_order(frame, "covariates")
        else:
            raise ValueError(
                f"covariates must have a row for each of the {len(self):,} samples; it has {len(frame):,}. "
                "To match them by id, put the ids in a column named 'IID'."
            )
        other = copy.copy(self)
        other._covariates = frame
        return other

    def __getitem__(self, key: Any) -> "Genotypes":
        if isinstance(key, tuple) and len(key) != 2:
            raise IndexError("Genotypes take rows and columns, as in genotypes[:100, :50].")
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        if isinstance(rows, pd.Series) and infer_dtype(rows) == "boolean":
            self._require_order(rows, "The mask")
        rows = _positions(rows, self._ids, "sample")
        columns = _positions(columns, pd.Index(self._variants["id"]).take(self._calls.columns), "variant")
        other = copy.copy(self)
        other._calls = self._calls.take(rows, columns)
        other._covariates = None if self._covariates is None else self._covariates.iloc[rows]
        return other

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        if self._covariates is not None:
            raise TypeError("Genotypes with covariates can go only to sparsestat.fit and to Fit.predict.")
        if copy is False:
            raise ValueError("Genotypes are packed, so an array of them is always a copy.")
        storage = GenotypeStorage(self._calls, value_tables(self._means()), np.empty((len(self), 0)))
        return np.asarray(storage.to_array(), dtype)

    @property
    def _ids(self) -> "pd.Index[str]":
        return pd.Index(self._samples["id"].to_numpy()[self._calls.rows], dtype=str, name="id")

    def _means(self) -> Floats:
        """Over the calls in the whole file; 0 for a variant that has none."""
        columns = self._calls.columns
        if len(unknown := columns[np.isnan(self._file_means[columns])]):
            shares = TwoBitMatrix(self._calls.packed, np.arange(len(self._samples)), unknown).code_shares()
            called = np.delete(shares, _MISSING, axis=1).sum(axis=1)
            self._file_means[unknown] = shares @ _COUNTS / np.where(called > 0, called, 1)
        return self._file_means[columns]

    def _require_order(self, values: Any, argument: str) -> None:
        if values is not None:
            require_order(values, argument, self._samples.take(self._calls.rows))


def value_tables(means: Floats, is_flipped: Any = False) -> Floats:
    """What each variant's four codes stand for. A flipped one counts allele 2."""
    tables = np.where(np.broadcast_to(is_flipped, means.shape)[:, None], 2 - _COUNTS, _COUNTS)
    tables[:, _MISSING] = means
    return tables


def _positions(key: Any, ids: "pd.Index[str]", noun: str) -> Indices:
    if isinstance(key, slice) or key is Ellipsis:
        return np.arange(len(ids))[key]
    chosen = np.ravel(to_pandas(key))
    if chosen.dtype.kind == "O" and (content := infer_dtype(chosen)) in ("boolean", "integer"):
        if pd.isna(chosen).any():
            raise ValueError(
                f"The choice of {noun}s has missing values; fill them in, as with fillna(False)."
            )
        chosen = chosen.astype(bool if content == "boolean" else np.intp)
    if len(chosen) == 0:
        return np.empty(0, dtype=np.intp)
    if chosen.dtype.kind not in "UO":
        return np.arange(len(ids))[chosen]
    found, absent = ids.get_indexer_non_unique(pd.Index(chosen))
    if len(absent):
        raise KeyError(f"There is no {noun} {listing(chosen[absent].tolist())}.")
    if len(found) > len(chosen):
        repeated = ids[ids.duplicated() & ids.isin(chosen)].unique()
        raise KeyError(
            f"More than one {noun} has the id {listing(repeated)}; choose by position or by a mask."
        )
    return np.asarray(found, dtype=np.intp)

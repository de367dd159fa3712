"""`sparsestat.read`."""

import os

import pandas as pd

from .content import load
from .other_formats import refuse_other_binary, refuse_other_text
from .request import ReadRequest


def read(
    path: str | os.PathLike[str],
    *,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    name: str | None = None,
) -> pd.DataFrame:
    """Read a table from a local file, detecting whatever is not given.

    It reads delimited text, R's .rds and .rda files, and with the extras ``excel`` and ``parquet`` also
    .xlsx and Parquet. The format is told from the content, not from the name.

    Parameters
    ----------
    path : str or path
        A URL is never fetched.
    sep : str, optional
        The character between cells; a space stands for any run of spaces and tabs.
    decimal : {".", ","}, optional
        The decimal mark. The other one may then group thousands.
    encoding : str, optional
        Needed for a code page other than Windows-1252.
    header : int or False, optional
        The number of lines above the column names. With False there are none, and the columns are named
        ``x1`` to ``xp``.
    name : str, optional
        The sheet or the R object, if the file has several.

    Returns
    -------
    DataFrame
        Row names, as R and pandas write them, are its index.

    Raises
    ------
    ValueError
        If the file is damaged or too large, or is ambiguous; the message names the option that settles it.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import sparsestat as ss
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "trial.csv")
    ...     _ = file.write_text("Spring trial\\n;dose;rain\\nplot1;0,5;1.075\\nplot2;2,25;980\\n")
    ...     ss.read(file)
           dose  rain
    plot1  0.50  1075
    plot2  2.25   980
    """
    return read_table(path, ReadRequest(sep, decimal, encoding, header, name))


def read_table(path: str | os.PathLike[str], request: ReadRequest) -> pd.DataFrame:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's name or path; got {type(path).__name__}.")
    name = os.fsdecode(path)
    if "\n" in name or len(name) > 4096:
        raise ValueError(f"path must be a file's name, not its content; got {name[:40]!r}.")
    try:
        return _by_format(load(name), request)
    except ValueError as error:
        raise ValueError(f"Cannot read {name!r}. {error}") from error.__cause__


def _by_format(content: bytes, request: ReadRequest) -> pd.DataFrame:
    # Imported here, to keep `import sparsestat` quick.
    from . import r_data
    from .decoding import as_utf8
    from .delimited import read_delimited
    from .excel import read_workbook
    from .parquet import read_parquet

    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content, request)
    if content.startswith(b"PAR1") and b"\0" in content:
        return read_parquet(content, request)
    if r_data.SIGNATURE.match(content):
        return r_data.read_r(content, request)
    refuse_other_binary(content)
    request.allow_only(["sep", "decimal", "encoding", "header"], "a text file")
    content = as_utf8(content, request.encoding)  # under the same name, which frees the original
    refuse_other_text(content)
    return read_delimited(content, request)

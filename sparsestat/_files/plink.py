"""PLINK 1's binary files: the calls in a .bed, with the variants in a .bim and the samples in a .fam."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._base.messages import counted, warn
from .content import require_file
from .decoding import as_utf8
from .spellings import MISSING, composed

_MAGIC, _BY_VARIANT, _BY_SAMPLE = b"\x6c\x1b", b"\x01", b"\x00"
_BIM = ["chromosome", "id", "centimorgans", "position", "allele1", "allele2"]
_FAM = ["family", "id", "father", "mother", "sex", "phenotype"]


class PlinkFiles(NamedTuple):
    packed: NDArray[np.uint8]  # a row of bytes for each variant, mapped from the file
    samples: pd.DataFrame
    variants: pd.DataFrame


def open_plink(path: "str | os.PathLike[str]") -> PlinkFiles:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's name or path; got {type(path).__name__}.")
    given = Path(os.fsdecode(path)).expanduser()
    has_ending = given.suffix.lower() in (".bed", ".bim", ".fam")
    stem, is_upper = given.with_suffix("") if has_ending else given, has_ending and given.suffix.isupper()
    bed, bim, fam = (Path(f"{stem}{end.upper() if is_upper else end}") for end in (".bed", ".bim", ".fam"))
    require_file(bed, str(bed))
    try:
        _require_layout(bed)
        for companion, content in ((bim, "variants"), (fam, "samples")):
            if not companion.is_file():
                raise FileNotFoundError(
                    f"There is no file {str(companion)!r}, which lists the {content} of {bed.name!r}. Put it "
                    "beside that file, under the same name."
                )
        samples, variants = _samples(fam), _variants(bim)
        shape = len(variants), -(-len(samples) // 4)
        if (size := bed.stat().st_size) != 3 + shape[0] * shape[1]:
            raise ValueError(
                f"It has {size:,} bytes, but the {counted(len(samples), 'sample')} of {fam.name!r} and the "
                f"{counted(len(variants), 'variant')} of {bim.name!r} need {3 + shape[0] * shape[1]:,}. "
                "Check that it is whole, and that the three files were written together."
            )
    except ValueError as error:
        raise ValueError(f"Cannot read {str(bed)!r}. {error}") from None
    return PlinkFiles(np.memmap(bed, np.uint8, "r", 3, shape), samples, variants)


def _require_layout(bed: Path) -> None:
    if not bed.is_file():
        raise ValueError("It is not an ordinary file, so it cannot be mapped into memory.")
    with bed.open("rb") as file:
        start = file.read(3)
    if start == _MAGIC + _BY_SAMPLE:
        raise ValueError("It has the old layout, by sample. Convert it with plink --bfile NAME --make-bed.")
    if start.startswith(b"\x1f\x8b"):
        raise ValueError("It is compressed, so it cannot be mapped into memory. Unpack it with gunzip.")
    if start != _MAGIC + _BY_VARIANT:
        raise ValueError(
            "It does not start with the bytes 6c 1b 01 of a PLINK 1 .bed. Write one with plink --make-bed."
        )


def _fields(file: Path, least: int) -> list[list[str]]:
    """Of each line that is not empty. Spaces separate them, unless tabs alone give the right number."""
    content = file.read_bytes()
    lines = composed(as_utf8(content, None).decode()).splitlines() if content.strip() else []
    rows: list[list[str]] = []
    for number, line in enumerate(lines, 1):
        fields = line.split()
        if len(fields) > least and line.strip().count("\t") == least - 1:
            fields = [field.strip() for field in line.strip().split("\t")]
        if fields and (len(fields) < least or (rows and len(fields) != len(rows[0]))):
            raise ValueError(
                f"Line {number:,} of {file.name!r} has {counted(len(fields), 'field')}, where "
                f"{len(rows[0]) if rows else least} are needed. Correct that line."
            )
        if '"' in line:  # as R writes a table
            fields = [field.strip('"') for field in fields]
        if fields:
            rows.append(fields)
    if not rows:
        raise ValueError(f"{file.name!r} is empty. Write the three files again with plink --make-bed.")
    return rows


def _variants(bim: Path) -> pd.DataFrame:
    rows = _fields(bim, len(_BIM))
    if len(rows[0]) > len(_BIM):
        raise ValueError(f"{bim.name!r} has {len(rows[0])} fields in a line, where a .bim has {len(_BIM)}.")
    table = pd.DataFrame(rows, columns=_BIM)
    for name in ("centimorgans", "position"):
        table[name] = _numbers(table[name], bim)
    return table


def _samples(fam: Path) -> pd.DataFrame:
    """Some programs keep further phenotypes after the first."""
    rows = _fields(fam, len(_FAM))
    further = [f"phenotype{k}" for k in range(2, len(rows[0]) - len(_FAM) + 2)]
    table = pd.DataFrame(rows, columns=[*_FAM, *further])
    table["sex"] = table["sex"].map({"1": 1.0, "2": 2.0}).astype(float)
    for name in ("phenotype", *further):
        values = pd.to_numeric(table[name], errors="coerce")
        if len(words := table[name][values.isna() & ~table[name].isin(MISSING)]):
            warn(f"Words among the phenotypes of {fam.name!r}, such as {words.iloc[0]!r}, count as missing.")
        values = values.mask(values == -9).astype(float)
        is_case_control = values.max() == 2 and values.dropna().isin([0, 1, 2]).all()
        table[name] = values.mask(values == 0) if is_case_control else values
    return table


def _numbers(cells: "pd.Series[str]", file: Path) -> "pd.Series[float]":
    values = pd.to_numeric(cells, errors="coerce")
    if len(words := cells[values.isna() & ~cells.isin(MISSING)]):
        raise ValueError(
            f"{file.name!r} has {words.iloc[0]!r} for a variant's {cells.name}, which must be a number. It "
            f"should have no header, and the fields {', '.join(_BIM)}."
        )
    return values

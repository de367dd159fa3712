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
from .spellings import MISSING, composed, is_number

_MAGIC, _BY_VARIANT, _BY_SAMPLE = b"\x6c\x1b", b"\x01", b"\x00"
_BIM = ["chromosome", "id", "centimorgans", "position", "allele1", "allele2"]
_FAM = ["family", "id", "father", "mother", "sex", "phenotype"]
_SEXES = ("m", "f", "u", "male", "female", "unknown")
# The fields that the usual names in a header stand for.
_HEADINGS = {
    "fid": "family", "iid": "id", "pat": "father", "mat": "mother", "sex": "sex", "snp": "id", "id": "id",
    "cm": "centimorgans", "pos": "position", "bp": "position", "a1": "allele1", "alt": "allele1",
    "a2": "allele2", "ref": "allele2",
}  # fmt: skip
# What other files of genotypes are, and the options with which plink2 reads them.
_OTHER_ENDINGS = {
    **dict.fromkeys((".pgen", ".pvar", ".psam"), ("in PLINK 2's format", "--pfile NAME")),
    **dict.fromkeys((".vcf", ".vcf.gz"), ("a VCF file", "--vcf FILE")),
    **dict.fromkeys((".ped", ".map"), ("in PLINK's text format", "--pedmap NAME")),
    ".bcf": ("a BCF file", "--bcf FILE"),
    ".bgen": ("a BGEN file", "--bgen FILE ref-first (or ref-last)"),
}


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
    if not bed.exists():
        _refuse_other_formats(stem)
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


def _refuse_other_formats(stem: Path) -> None:
    for ending, (kind, options) in _OTHER_ENDINGS.items():
        file = stem if stem.name.lower().endswith(ending) else Path(f"{stem}{ending}")
        if file.exists():
            raise ValueError(
                f"{str(file)!r} is {kind}, and only a PLINK 1 .bed is read. Convert it with "
                f"plink2 {options} --make-bed."
            )


def _require_layout(bed: Path) -> None:
    if not bed.is_file():
        raise ValueError("It is not an ordinary file, so it cannot be mapped into memory.")
    with bed.open("rb") as file:
        start = file.read(3)
    if start == _MAGIC + _BY_SAMPLE:
        raise ValueError("It has the old layout, by sample. Convert it with plink --bfile NAME --make-bed.")
    if start.startswith(b"\x1f\x8b"):
        raise ValueError("It is compressed, so it cannot be mapped into memory. Unpack it with gunzip.")
    if start != _MAGIC + _BY_VARIANT and start[:-1] == _MAGIC:
        raise ValueError("It is in PLINK 2's format. Convert it with plink2 --pfile NAME --make-bed.")
    if start != _MAGIC + _BY_VARIANT:
        raise ValueError(
            "It does not start with the bytes 6c 1b 01 of a PLINK 1 .bed. Write one with plink --make-bed."
        )


def _fields(file: Path, usual: int, least: int) -> list[list[str]]:
    """Of each line that is not empty. Spaces separate them, unless tabs alone give the right number."""
    content = file.read_bytes()
    lines = composed(as_utf8(content, None).decode()).splitlines() if content.strip() else []
    rows: list[list[str]] = []
    for number, line in enumerate(lines, 1):
        fields = line.split()
        if len(fields) > usual and line.strip().count("\t") == usual - 1:
            fields = [field.strip() for field in line.strip().split("\t")]
        if fields and (len(fields) < least or (rows and len(fields) != len(rows[0]))):
            raise ValueError(
                f"Line {number:,} of {file.name!r} has {counted(len(fields), 'field')}, where "
                f"{len(rows[0]) if rows else usual} are needed. Correct that line."
            )
        if '"' in line:  # as R writes a table
            fields = [field.strip('"') for field in fields]
        if fields:
            rows.append(fields)
    if not rows:
        raise ValueError(f"{file.name!r} is empty. Write the three files again with plink --make-bed.")
    return rows


def _table(rows: list[list[str]], fields: list[str], has_names: bool, file: Path) -> pd.DataFrame:
    """Without any header, which PLINK never writes, but R and pandas do. pandas numbers unnamed columns."""
    if has_names or rows[0] == [str(j) for j in range(len(fields))]:
        header, *rows = rows
        for name, field in zip(header, fields, strict=True):
            if _HEADINGS.get(name.lstrip("#").lower(), field) != field:
                raise ValueError(
                    f"The header of {file.name!r} has {name!r} in the place of the {field}. The fields must "
                    f"be {', '.join(fields)}, in that order."
                )
    return pd.DataFrame(rows, columns=fields)


def _is_word(cell: str) -> bool:
    return not is_number(cell) and cell not in MISSING


def _variants(bim: Path) -> pd.DataFrame:
    """As in PLINK 2, the centimorgans may be left out. They are then 0, which stands for unknown."""
    rows = _fields(bim, len(_BIM), len(_BIM) - 1)
    if len(rows[0]) > len(_BIM):
        raise ValueError(f"{bim.name!r} has {len(rows[0])} fields in a line, where a .bim has {len(_BIM)}.")
    fields = [name for name in _BIM if name != "centimorgans" or len(rows[0]) == len(_BIM)]
    has_names = all(map(_is_word, rows[0]))
    table = _table(rows, fields, has_names, bim).reindex(columns=_BIM, fill_value="0")
    if len(fields) < len(_BIM) and table["allele1"].str.fullmatch(r"\d{2,}").any():
        raise ValueError(f"{bim.name!r} has only one allele in a line. Its fields must be {', '.join(_BIM)}.")
    for name in ("centimorgans", "position"):
        table[name] = _numbers(table[name], bim)
    return table


def _samples(fam: Path) -> pd.DataFrame:
    """Some programs keep further phenotypes after the first."""
    rows = _fields(fam, len(_FAM), len(_FAM))
    further = [f"phenotype{k}" for k in range(2, len(rows[0]) - len(_FAM) + 2)]
    father, _, sex, phenotype = rows[0][2:6]
    has_names = all(map(_is_word, (father, sex, phenotype))) and sex.lower() not in _SEXES
    table = _table(rows, [*_FAM, *further], has_names, fam)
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
            f"{file.name!r} has {words.iloc[0]!r} for a variant's {cells.name}, which must be a number. Its "
            f"fields must be {', '.join(_BIM)}."
        )
    return values

"""Names the formats that `sparsestat.read` does not take, and the tools that do."""

import re
from collections.abc import Collection

_PLINK_2 = "Convert it with plink2 --pfile NAME --make-bed, and open that with sparsestat.read_plink."
_BINARY = {
    rb"\x6c\x1b[\x00\x01]": ("a PLINK 1 .bed", "Open it with sparsestat.read_plink."),
    rb"\x6c\x1b[\x02-\x21]": ("a PLINK 2 .pgen", _PLINK_2),
    rb".{16}bgen.{3}[\x00\x80]": ("a BGEN file", "Convert it with plink2 --bgen FILE --make-bed."),
    rb"BCF\x02": ("a BCF file", "Convert it with plink2 --bcf FILE --make-bed."),
    rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01\x00": ("a Stata file", "Read it with pandas.read_stata."),
    rb"\$FL[23]@": ("an SPSS file", "Read it with pandas.read_spss."),
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": ("a SAS file", "Read it with pandas.read_sas."),
    rb"\xd0\xcf\x11\xe0": (
        "an Excel .xls file or an encrypted workbook",
        "Save it as .xlsx without a password, or read an .xls file with pandas.read_excel.",
    ),
    rb"ARROW1\x00|FEA1\x00": ("a Feather or Arrow file", "Read it with pandas.read_feather."),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", "Read it with scipy.io.loadmat, or version 7.3 with h5py."),
    rb"\x89HDF": ("an HDF5 file", "Read it with pandas.read_hdf, h5py or xarray.open_dataset."),
    rb"CDF[\x01\x02\x05]": ("a NetCDF file", "Read it with xarray.open_dataset."),
    rb"\x93NUMPY": ("a NumPy array", "Read it with numpy.load."),
    rb"\x80[\x02-\x05]": ("a Python pickle", "If you trust it, read it with pandas.read_pickle."),
    rb"SQLite format 3\x00": ("an SQLite database", "Read a table from it with pandas.read_sql."),
    rb"\x28\xb5\x2f\xfd": (
        "compressed by zstd",
        "Unpack it with zstd -d FILE -o NEW, or save it again with gzip or xz.",
    ),
    rb"7z\xbc\xaf": ("a 7-Zip archive", "Unpack it with 7z x FILE."),
}
_BY_MEMBER = {
    "content.xml": ("an OpenDocument file", "Read it with pandas.read_excel, or save it as .xlsx."),
    "xl/workbook.bin": ("an Excel .xlsb file", "Read it with pandas.read_excel, or save it as .xlsx."),
}
_TEXT = {
    rb'\s*\{\s*"[^\n]*\}\s*\n\s*\{': ("JSON Lines", "read_json(path, lines=True)"),
    rb'\s*(\{\s*"[^"\n]*"\s*:|\[\s*(\{\s*"|\[\s*[-"\d]))': ("JSON or JSON Lines", "read_json"),
    rb"\s*<(!doctype html|html|table)\b": ("HTML", "read_html"),
    rb"\s*<\?xml": ("XML", "read_xml"),
}


def refuse_other_binary(content: bytes) -> None:
    for start, (kind, remedy) in _BINARY.items():
        if re.match(start, content, re.DOTALL):
            raise _refusal(kind, remedy)


def refuse_other_archive(members: Collection[str]) -> None:
    for member, (kind, remedy) in _BY_MEMBER.items():
        if member in members:
            raise _refusal(kind, remedy)
    if members and all(member.endswith(".npy") for member in members):
        raise _refusal("a NumPy .npz file", "Read it with numpy.load, or with scipy.sparse.load_npz.")


def refuse_other_text(text: bytes) -> None:
    for start, (kind, reader) in _TEXT.items():
        if re.match(start, text[:1000], re.IGNORECASE):
            raise ValueError(
                f"It is {kind}, not delimited text. Read it with pandas.{reader}, or save it as CSV."
            )


def _refusal(kind: str, remedy: str) -> ValueError:
    return ValueError(f"It is {kind}, not text or another format that is read here. {remedy}")

"""Files as other programs write them: identifiers, missing codes, formulas and formats that are not read."""

import io
import pickle
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from pyarrow import parquet
from scipy.io import savemat

import sparsestat as ss

FILES = Path(__file__).parent
TABLE = pd.DataFrame({"a": [1.5, 2.5, 4.0], "b": [3.0, 1.0, 2.0]})


def workbook(path, rows, **changes):
    """`changes` has a function of the XML for each member that is to differ, by the stem of its name."""
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(path, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, changes.get(Path(name).stem, str)(source.read(name).decode()))
    return path


@pytest.mark.parametrize("first", [2**53, -(10**17), 10**19, 10**22])
@pytest.mark.parametrize("gap", [False, True])
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_long_ids_keep_every_digit(first, gap, kind, tmp_path):
    ids, path = [str(first + k) for k in range(4)], tmp_path / f"ids.{kind}"
    rows = [("x", "id"), *((k + 0.5, one) for k, one in enumerate(ids + [""] * gap))]
    if kind == "csv":
        path.write_text("".join(f"{x},{one}\n" for x, one in rows))
    else:
        workbook(path, rows)
    column = ss.read(path)["id"]
    assert list(map(str, column.dropna())) == ids
    assert column.isna().sum() == gap


def test_long_ids_may_end_in_a_point_and_zero(tmp_path):
    (tmp_path / "a.csv").write_text(f"x,id\n1,{10**17}.0\n2,{10**17 + 1}.0\n")
    assert ss.read(tmp_path / "a.csv")["id"].tolist() == [10**17, 10**17 + 1]


def test_a_huge_measurement_stays_a_number(tmp_path):
    (tmp_path / "a.csv").write_text(f"x,atoms\n1,{6 * 10**23}\n2,{7 * 10**23}\n3,\n")
    assert_array_equal(ss.read(tmp_path / "a.csv")["atoms"], [6e23, 7e23, np.nan])


def test_parquet_keeps_long_ids_and_hides_a_stored_index(tmp_path):
    ids = [10**17, 10**17 + 1, None]
    parquet.write_table(pa.table({"id": ids, "__index_level_0__": [7, 3, 5]}), tmp_path / "a.parquet")
    assert ss.read(tmp_path / "a.parquet").to_dict() == {"id": dict(zip([7, 3, 5], ids, strict=True))}


@pytest.mark.parametrize(
    ("file", "ids"),
    [
        ("long_ids.rds", ["1234567890123456", "1234567890123457", "1234567890123458"]),
        ("scipen_ids.rds", ["100000", "200000", "123456"]),
    ],
)
def test_numbers_that_r_made_text_are_spelt_as_in_r(file, ids):
    assert ss.read(FILES / file)["id"].tolist() == ids


def test_the_missing_codes_of_spss_are_missing():
    assert_array_equal(ss.read(FILES / "spss_na_values.rds")["age"], [34, 51, np.nan, 28, 45, np.nan, 62, 39])
    missing = ss.read(FILES / "spss_ranges.rds").isna().to_dict("list")
    assert missing == {"score": [False, True, True, True], "word": [False, False, True, False]}


def test_a_frame_without_names_and_a_list_of_x_and_y():
    assert ss.read(FILES / "bare.rds").to_dict("list") == {"x1": [1.5, 2.5, 4], "x2": [3, 1, 2]}
    table = ss.read(FILES / "x_and_y.rda")
    assert (list(table), len(table)) == (["x.1", "x.2", "x.3", "y"], 12)
    with pytest.raises(ValueError, match="a list of 'x', 'beta'"):
        ss.read(FILES / "uneven_list.rds")


@pytest.mark.parametrize(
    ("write", "tool"),
    [
        (lambda file: TABLE.to_stata(file, version=114), "read_stata"),
        (lambda file: TABLE.to_stata(file, version=118), "read_stata"),
        (TABLE.to_feather, "read_feather"),
        (lambda file: pickle.dump(TABLE, file), "read_pickle"),
        (lambda file: np.save(file, TABLE), "numpy.load"),
        (lambda file: np.savez(file, TABLE), "numpy.load"),
        (lambda file: savemat(file, {"x": TABLE.to_numpy()}), "loadmat"),
        (lambda file: file.write((FILES / "packed.rds").read_bytes()), "zstd -d"),
        (lambda file: file.write(b"\x6c\x1b\x01\xff"), "read_plink"),
    ],
)
def test_another_format_is_named_with_its_tool(write, tool, tmp_path):
    with (tmp_path / "table").open("wb") as file:
        write(file)
    with pytest.raises(ValueError, match=tool):
        ss.read(tmp_path / "table")


def test_formulas_that_were_never_calculated(tmp_path):
    rows, path = [["dose", "double"], [1.5, "=A2*2"], [2.5, "=A3*2"], [4, 8]], tmp_path / "a.xlsx"

    def storing(value):
        return lambda xml: xml.replace("<v />", "<v/>").replace("<v></v>", "<v/>").replace("<v/>", value)

    with pytest.warns(UserWarning, match="no value for 2 formulas, in 'B2', 'B3'"):
        assert_array_equal(ss.read(workbook(path, rows))["double"], [np.nan, np.nan, 8])
    with pytest.raises(ValueError, match="never calculated"):
        ss.read(workbook(path, rows, sheet1=storing("<v>0</v>")))
    assert ss.read(workbook(path, rows, sheet1=storing("<v>3</v>")))["double"].tolist() == [3, 3, 8]


def test_a_workbook_is_read_quietly_without_touching_the_filters_of_warnings(tmp_path, monkeypatch):
    extension = '<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    path = workbook(
        tmp_path / "a.xlsx",
        [["a", "b"], *TABLE.to_numpy().tolist()],
        sheet1=lambda xml: xml.replace("</worksheet>", extension),
        styles=lambda xml: xml[: xml.index(">") + 1] + "</styleSheet>",
    )
    with pytest.warns(UserWarning, match="style|extension"):
        openpyxl.load_workbook(path)
    filters, seen, opened = warnings.filters, [], zipfile.ZipFile.open

    def watching(*arguments, **options):
        seen.append(warnings.filters is filters)
        return opened(*arguments, **options)

    monkeypatch.setattr(zipfile.ZipFile, "open", watching)
    assert_array_equal(ss.read(path), TABLE)
    assert set(seen) == {True}


@pytest.mark.parametrize(
    "codes", [["10E", "20E", "30e+", "4e-"], ["1", "1e", "2", "2E"], ["1" * 30 + "e", "2"]]
)
def test_a_code_that_ends_like_an_exponent_stays_text(codes, tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n" + "".join(f"{code},1e2\n" for code in codes))
    with warnings.catch_warnings(action="ignore"):
        table = ss.read(tmp_path / "a.csv")
    assert table["a"].tolist() == codes
    assert (table["b"] == 100).all()

"""R's files give R's values, by position, whatever else they hold. r_objects.R writes them."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sparsestat as ss

FILES = Path(__file__).parent
Y, X = [1.5, 2.5, 3.5, 4.5, 5.5, 6.5], [2, None, 4, 5, 7, 1]


def cells(table):
    return table.astype(object).where(table.notna(), None).to_dict("list")


COLUMNS = {
    "surv": {"z.time": Y, "z.status": [1, 0, 1, 1, 0, 1]},
    "matrix": {"z.a": [1, 2, 3, 4, 5, 6], "z.b": [7, 8, 9, 10, 11, 12]},
    "nested": {"z.y": Y, "z.x": X},
    "na_level": {"z": ["a", "NA", "b", "a", "b", "NA"]},
    "minutes": {"z": [1, 2, 3, 4, 5, 6]},
    "digits": {"z": ["1", "2.5", "1e+05", "123456", "1e-04", None]},
    "sorted": {"z": [1, 2, 3, 4, 5, 6]},
    "series": {"z": [11, 12, 13, 14, 15, 16]},
    "moments": {"z": list(pd.date_range("2020-01-02 03:04:05", periods=6, freq="s"))},
    "latin": {"z": ["Süd"] * 6},
}


@pytest.mark.parametrize("name", COLUMNS)
def test_a_column_with_a_class_or_a_shape(name):
    assert cells(ss.read(FILES / "columns.rda", name=name)) == {"y": Y, "x": X} | COLUMNS[name]


@pytest.mark.parametrize("name", ["cube", "bytes"])
def test_a_column_that_cannot_be_read_is_named(name):
    with pytest.warns(UserWarning, match="Left out some columns: 'z' cannot be read"):
        assert cells(ss.read(FILES / "columns.rda", name=name)) == {"y": Y, "x": X}


def test_other_objects_do_not_hide_a_table():
    assert cells(ss.read(FILES / "workspace.rda")) == {"y": Y, "x": X}
    assert ss.read(FILES / "awkward/workspace_with_function.RData", name="d").shape == (36, 2)
    with pytest.raises(ValueError, match="'model' is not a data frame"):
        ss.read(FILES / "workspace.rda", name="model")


@pytest.mark.parametrize("form", ["ascii", "2", "native"])
def test_each_serialisation(form):
    words = ["a b", "Süd", None, "NA", 'q"\n', ""]
    assert cells(ss.read(FILES / f"format-{form}.rds")) == {"y": Y, "x": X, "g": words}


def test_series_long_integers_and_scaled_columns():
    series = ss.read(FILES / "awkward/ts_column_start2.rds")
    assert len(series.dropna()) == 36
    assert ss.fit("y ~ x", series, lam=0).coef()["x"] == pytest.approx(1.978, abs=5e-4)
    assert ss.read(FILES / "awkward/integer64.rds")["count"].tolist() == list(range(101, 137))
    scaled = ss.read(FILES / "awkward/scaled_column.rds")
    assert scaled.shape == (36, 2)
    assert scaled["x"].std() == pytest.approx(1)
    with pytest.raises(ValueError, match="more than one column named 'x'"):
        ss.read(FILES / "awkward/duplicate_names.rds")


EVERY_TABLE = """
for (package in c("datasets", "MASS")) for (name in ls(getNamespaceInfo(package, "lazydata"))) {
  table <- getExportedValue(package, name)
  if (!is.data.frame(table)) next
  stem <- paste0(package, "-", name)
  saveRDS(table, paste0(stem, ".rds"))
  spelt <- function(column) if (is.numeric(column)) sprintf("%.17g", column) else as.character(column)
  writeLines(c(rownames(table), unlist(lapply(table, spelt))), paste0(stem, ".txt"))
}
"""


@pytest.mark.skipif(shutil.which("Rscript") is None, reason="needs R")
def test_every_data_frame_of_r_and_mass(tmp_path):
    (tmp_path / "write.R").write_text(EVERY_TABLE)
    subprocess.run(["Rscript", "write.R"], cwd=tmp_path, check=True, timeout=120)
    files = sorted(tmp_path.glob("*.rds"))
    assert len(files) > 100
    for file in files:
        table = ss.read(file)
        rows, *columns = np.reshape(file.with_suffix(".txt").read_text().split("\n")[:-1], (-1, len(table)))
        labels = table.index + 1 if isinstance(table.index, pd.RangeIndex) else table.index
        assert list(map(str, labels)) == rows.tolist(), file.name
        for ours, theirs in zip(cells(table).values(), columns, strict=True):
            for value, text in zip(ours, theirs.tolist(), strict=True):
                if value is None or isinstance(value, str | bool):
                    assert text in ("NA" if value is None else value, str(value).upper()), file.name
                elif isinstance(value, pd.Timestamp):
                    assert value == pd.Timestamp(text), file.name
                else:
                    assert value == float(text), file.name

"""Columns that are not what they seem, and frames from Polars and Arrow."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import sparsestat as ss

N = 40


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    x, z = rng.normal(size=(2, N)).round(3)
    return pd.DataFrame({"y": x + z + rng.normal(size=N), "x": x, "z": z})


@pytest.mark.parametrize("kind", [str, object])
@pytest.mark.parametrize("formula", ["y ~ .", "y ~ x + z", "y ~ x:z", "x ~ z"])
def test_a_stray_word(data, kind, formula):
    data["x"] = data["x"].astype(kind)
    data.loc[7, "x"] = "broken"
    message = "'x' holds numbers, except for 'broken' in 1 row, first in row 7"
    with pytest.raises(ValueError, match=message):
        ss.fit(formula, data)
    with pytest.raises(ValueError, match=message):
        ss.graph(data)


DAYS = pd.date_range("2024-01-01", periods=4).repeat(10)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([f"plot{i}" for i in range(N)], "looks like an identifier"),
        (pd.Categorical([f"plot{i}" for i in range(N)]), "looks like an identifier"),
        ([f"{i:03}" for i in range(N)], "looks like an identifier"),
        ([f"{i % 20}.5" for i in range(N)], "numbers written as text"),
        (["0", "1"] * 19 + ["1", "unsure"], "except for 'unsure'"),
        *(
            (DAYS.strftime(layout), "holds dates")
            for layout in (
                "%Y-%m-%d",
                "%d/%m/%y",
                "%d.%m.%Y %H:%M",
                "%b %d, %Y",
                "%d-%b-%Y",
                "%Y-%m-%dT%H:%MZ",
            )
        ),
    ],
)
def test_columns_that_need_c(data, values, message):
    data["a b"] = values
    for arguments in (("y ~ .", data), (data.drop(columns="y"), data["y"])):
        with pytest.raises(ValueError, match=rf"{message}.*write \. - `a b` \+ C\(`a b`\)"):
            ss.fit(*arguments)
    assert len(ss.fit("y ~ . - `a b`", data, lam=0.1).coef()) == 3
    assert len(ss.fit("y ~ . - `a b` + C(`a b`)", data, lam=0.1).coef()) == 2 + data["a b"].nunique()


@pytest.mark.parametrize("levels", [["1", "2", "3+", "3+"], ["1", "2", "3", "4"], ["May", "June", "a", "b"]])
def test_ordinary_factors_pass(data, levels):
    assert len(ss.fit("y ~ .", data.assign(g=levels * 10), lam=0.1).coef()) == 2 + len(set(levels))


def test_a_row_number_is_kept_with_one_warning(data):
    data["X"] = np.arange(1, N + 1)
    with pytest.warns(UserWarning, match="'X' looks like a row number") as caught:
        fit = ss.fit("y ~ .", data, nlambda=5)
    assert len(caught) == 1
    assert_series_equal(fit.coef(lam=0.123), ss.fit("y ~ x + z + X", data, nlambda=5).coef(lam=0.123))


def test_a_boolean_is_not_compared_with_text_that_it_cannot_stand_for(data):
    with pytest.raises(ValueError, match="compares numbers or booleans with the text 'male'"):
        ss.fit('y ~ x + I(b == "male")', data.assign(b=data["z"] > 0))


@pytest.fixture
def mixed(data):
    return data.assign(
        grade=pd.Categorical(
            ["low", "high", "mid", "low"] * 9 + ["mid", "mid", "low", None], ["low", "mid", "high"]
        ),
        word=["b", "a"] * 19 + [None, "a"],
        flag=pd.array([None, *(data["x"] > 0.3)[1:]], dtype="boolean"),
        count=pd.array([1, None, *np.arange(N - 2) % 5], dtype="Int64"),
    )


def as_polars(frame):
    return pl.from_pandas(frame).with_columns(
        pl.col("grade").cast(pl.String).cast(pl.Enum(["low", "mid", "high"])),
        pl.col("word").cast(pl.Categorical),
    )


@pytest.mark.parametrize(
    "convert", [as_polars, lambda frame: as_polars(frame).lazy(), pa.table, pa.RecordBatch.from_pandas]
)
def test_other_frames_give_the_same_fit(mixed, convert):
    with pytest.warns(UserWarning, match="Dropped 4 rows"):
        fit, expected = (ss.fit("y ~ .", frame, lam=0.01) for frame in (convert(mixed), mixed))
    assert_series_equal(fit.coef(), expected.coef())
    assert list(fit.coef().index[3:7]) == ["grade[T.mid]", "grade[T.high]", "word[T.b]", "flag"]
    assert_series_equal(fit.predict(convert(mixed)), expected.predict(mixed))


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.table])
def test_other_series_and_graphs(data, convert):
    frame = data.assign(w=data["z"].abs(), event=pd.Categorical(np.where(data["y"] > 0, "up", "down")))
    other, X = convert(frame), data[["x", "z"]]
    for name, family in (("y", "gaussian"), ("event", "binomial")):
        fit = ss.fit(convert(X), other[name], weights=other["w"], family=family, lam=0.02)
        assert_series_equal(
            fit.coef(), ss.fit(X, frame[name], weights=frame["w"], family=family, lam=0.02).coef()
        )
    assert set(fit.predict(X, type="class")) == {"up", "down"}
    assert_frame_equal(ss.graph(convert(data), lam=0.1).edges(), ss.graph(data, lam=0.1).edges())


def test_polars_needs_no_pyarrow():
    program = """
import sys
sys.modules["pyarrow"] = None
import polars as pl, sparsestat as ss
frame = pl.DataFrame({"y": [1.0, 2, 4, 3, 9], "b": [True, None, False, True, True], "s": list("uvuvv")})
frame = frame.with_columns(g=pl.Series(list("aabba"), dtype=pl.Enum(["b", "a"])))
print(*ss.fit("y ~ .", frame, lam=0.1).coef().index)
"""
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert printed.stdout.split() == ["Intercept", "b", "s[T.v]", "g[T.a]"]

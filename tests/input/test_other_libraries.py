"""Labels and identifiers in the tables of other libraries."""

from decimal import Decimal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pandas.testing import assert_series_equal

import sparsestat as ss
from sparsestat import camel, flare

N = 40
IDS = [None, *(10**17 + k // 4 for k in range(1, N))]
COLUMNS = {
    "pandas": lambda: pd.Series(IDS, dtype="Int64"),
    "categorical": lambda: pd.Series(IDS, dtype="Int64").astype("category"),
    "list": lambda: IDS,
    "list with NaN": lambda: [np.nan, *IDS[1:]],
    "polars": lambda: pl.Series(IDS),
    "arrow": lambda: pa.array(IDS),
    "decimal": lambda: pa.array([one and Decimal(one) for one in IDS], pa.decimal128(38, 0)),
}


@pytest.fixture
def data():
    values = np.random.default_rng(0).normal(size=(N, 3))
    return pd.DataFrame(values, columns=["a", "b", "y"]).assign(y=values @ [1, -2, 0.5])


def least_squares(data):
    design = np.column_stack([np.ones(N), data[["a", "b"]]])
    return design @ np.linalg.lstsq(design, data["y"], rcond=None)[0]


@pytest.mark.filterwarnings("ignore:Dropped 1 row", "ignore:.*clusters")
@pytest.mark.parametrize("column", COLUMNS.values(), ids=COLUMNS)
def test_long_ids_with_a_gap_stay_distinct(data, column):
    table = {name: data[name].to_numpy() for name in data} | {"id": column()}
    for fit in (
        ss.fit("y ~ a", data, cluster=column(), lam=0),
        ss.fit("y ~ a + cluster(id)", table, lam=0),
    ):
        assert " 10 independent clusters" in fit.infer().attrs["note"]
    assert len(ss.fit("y ~ factor(id)", table, lam=0).coef()) == 10


def test_long_ids_that_are_floats_already_get_a_warning(data):
    with pytest.warns(UserWarning, match="may have been rounded"):
        ss.fit("y ~ a", data, cluster=1e17 + 8 * np.arange(N), lam=0)


@pytest.mark.parametrize("index", [None, "id"])
@pytest.mark.parametrize("convert", [pa.Table.from_pandas, pa.RecordBatch.from_pandas])
def test_the_index_stored_in_an_arrow_table_labels_the_rows(data, convert, index):
    rows = data.sample(frac=1, random_state=0).rename_axis(index)
    fit = ss.fit("y ~ .", convert(rows), lam=0)
    assert_series_equal(fit.predict(convert(rows)), pd.Series(least_squares(rows), rows.index, name="y"))
    assert list(ss.graph(convert(rows), lam=0.3).centrality().index) == ["a", "b", "y"]
    assert len(flare.slim(convert(rows[["a", "b"]]), rows["y"], [0.1]).beta) == 2


def test_polars_has_only_the_name_of_a_stored_index(data):
    table = pl.from_arrow(pa.Table.from_pandas(data.sample(frac=1, random_state=0)))
    assert list(ss.fit("y ~ .", table, lam=0).coef().index) == ["Intercept", "a", "b"]


@pytest.mark.parametrize("names", [["a", "b"], [400, 410]])
def test_the_labels_of_xarray_name_the_columns(data, names):
    X = xr.DataArray(data[["a", "b"]].to_numpy(), {"band": names}, ("row", "band"))
    fit, reversed_columns = ss.fit(X, xr.DataArray(data["y"].to_numpy()), lam=0), X.sel(band=names[::-1])
    assert fit.support() == list(map(str, names))
    assert_allclose(fit.predict(reversed_columns), least_squares(data), atol=1e-6)
    assert_allclose(fit.predict(reversed_columns[3]), least_squares(data)[3], atol=1e-6)


@pytest.mark.parametrize("convert", [xr.DataArray, lambda series: dd.from_pandas(series, npartitions=2)])
def test_a_labelled_response_is_read_and_its_order_is_checked(data, convert):
    X, y = data[["a", "b"]], pd.Series(np.where(data["y"] > 0, "up", "down"))
    for family in ("binomial", "multinomial"):
        assert_allclose(*(ss.fit(X, one, family=family, lam=0.05).coef() for one in (y, convert(y))))
    with pytest.raises(ValueError, match="in another order"):
        ss.fit(X[::-1], convert(data["y"]), lam=0)


def test_a_series_without_labels_is_not_aligned_with_one_that_has_them(data):
    rows = data[::-1]
    table = {"a": rows["a"], "b": rows["b"], "y": pl.Series(rows["y"].to_numpy())}
    assert_allclose(ss.fit("y ~ a + b", table, lam=0).fitted(), least_squares(rows), atol=1e-6)


def test_a_polars_enum_compares_as_in_polars():
    grade = pl.Series(["low", "mid", "high"] * 4, dtype=pl.Enum(["low", "mid", "high"]))
    table = pl.DataFrame({"grade": grade, "y": 2.0 * (grade >= "mid").to_numpy()})
    assert_allclose(ss.fit('y ~ I(grade >= "mid")', table, lam=0).coef(), [0, 2], atol=1e-6)


@pytest.mark.parametrize("slim", [flare.slim, camel.slim])
def test_the_ports_predict_by_name(data, slim):
    X = data[["a", "b"]]
    model = slim(X, data["y"], [0.1])
    expected = model.intercept + X.to_numpy() @ model.beta
    for new in (data[["y", "b", "a"]], pl.from_pandas(X[["b", "a"]]), X.to_numpy()):
        assert_allclose(model.predict(new), expected)
    assert_allclose(model.predict(X.iloc[0][::-1]), expected[:1])
    with pytest.raises(ValueError, match="no column named 'b'"):
        model.predict(data[["a", "y"]])
    with pytest.warns(UserWarning, match="by position"):
        assert_allclose(model.predict(X.add_prefix("new_")), expected)

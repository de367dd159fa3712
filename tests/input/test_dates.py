"""A date or a duration counts days in a formula, however it is stored."""

import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from test_formula_values import copies
from test_formulas import model_matrix

import sparsestat as ss

RNG = np.random.default_rng(0)
ENTRY, STAY = 18262 + RNG.permutation(40) * 3, 1 + RNG.permutation(40)
NUMBERS = pd.DataFrame(
    {"a": ENTRY, "b": ENTRY + STAY, "d": STAY, "x": RNG.normal(size=40), "y": RNG.normal(size=40), "e": 1}
)


def stored(unit):
    days = {name: NUMBERS[name].to_numpy().astype("timedelta64[D]") for name in "abd"}
    epoch = np.datetime64("1970-01-01", unit)
    return NUMBERS.assign(a=epoch + days["a"], b=epoch + days["b"], d=days["d"].astype(f"m8[{unit}]"))


def storages():
    plain = stored("s")
    objects = plain.assign(a=plain["a"].dt.date, b=plain["b"].dt.date, d=plain["d"].astype(object))
    arrow = pa.table(objects)
    zoned = {name: plain[name].dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo") for name in "ab"}
    return [
        *map(stored, ["s", "ms", "us", "ns"]),
        objects,
        plain.assign(a=objects["a"]),
        plain.assign(**zoned),
        plain.assign(**zoned).convert_dtypes(dtype_backend="pyarrow"),
        arrow,
        arrow.to_pandas(types_mapper=pd.ArrowDtype),
        pl.from_arrow(arrow),
    ]


TERMS = """
as.numeric(a); as.integer(a); as.numeric(b - a); I(b - a); I(d / 365.25); as.numeric(d / 7); I(d %/% 7);
I(d %% 7); I(d^2); log(d); np.sqrt(d); I(d > 20); I(a - min(a)); I(a - mean(a)); I(a > median(a)); ns(a, 3);
bs(a, df=4); cr(d, df=3); poly(a, 2); scale(a); center(d); cut(a, 3); pmin(d, 10); ifelse(x > 0, d, 5);
I(pmax(a, b) - a); d.clip(5, 30); pd.to_numeric(d); x + offset(log(d)); x + offset(d); round(d / 7);
ns(a, knots=quantile(a, 0.5), Boundary.knots=range(a)); I(x * d); cbind(d, x); I(a + 30); I(1 / d);
I(d %in% c(5, 6))
"""


@pytest.mark.parametrize("terms", [terms.strip() for terms in TERMS.split(";")])
def test_a_term_is_what_it_would_be_for_numbers_of_days(terms, tmp_path):
    expected = ss.fit(f"y ~ {terms}", NUMBERS, lam=0)
    fit = ss.fit(f"y ~ {terms}", stored("s"), lam=0)
    assert_allclose(fit.coef(), expected.coef(), rtol=1e-6)
    fit.save(tmp_path / "model.zip")
    assert_allclose(ss.load(tmp_path / "model.zip").predict(stored("ns")), expected.fitted(), rtol=1e-6)


def test_every_storage_gives_the_same_model_and_predictions(tmp_path):
    formula, tables = "y ~ ns(a, 2) + log(d) + sqrt(pmax(a, b) - a)", storages()
    expected = ss.fit(formula, NUMBERS, lam=0)
    fits = [ss.fit(formula, table, lam=0) for table in tables]
    for fit in fits:
        assert_allclose(fit.coef(), expected.coef(), rtol=1e-6)
    stored("s").to_csv(tmp_path / "new.csv", index=False)
    for model in [*copies(fits[2], tmp_path)[1:], copies(fits[4], tmp_path)[1]]:
        for table in [*tables, tmp_path / "new.csv"]:
            assert_allclose(model.predict(table), expected.fitted(), rtol=1e-6)


def test_dates_that_are_levels_are_not_counted():
    with pytest.raises(ValueError, match="levels of a factor"):
        ss.fit("y ~ ns(a, 2)", stored("s").astype({"a": "category"}), lam=0)


def test_a_time_of_day_is_a_fraction_of_a_day():
    moments = pd.to_datetime(["1970-01-02 06:00", "1969-12-31 12:00", "1970-01-01 18:00", None])
    frame = pd.DataFrame({"y": [1.0, 2, 4, 3], "at": moments, "clock": pd.Series(moments).dt.time})
    matrix, _ = model_matrix("y ~ as.numeric(at) + as.numeric(clock)", frame)
    assert matrix.to_numpy().tolist() == [[1.25, 0.25], [-0.5, 0.5], [0.75, 0.75]]


@pytest.mark.parametrize("response", ["Surv(b - a, e)", "Surv(as.numeric(b - a), e)", "Surv(d, e)"])
def test_survival_times_are_days(response, tmp_path):
    expected = ss.fit("Surv(d, e) ~ x", NUMBERS, family="cox", lam=0)
    for model in copies(ss.fit(f"{response} ~ x", stored("us"), family="cox", lam=0), tmp_path):
        assert_allclose(model.survival(NUMBERS, times=[20]), expected.survival(NUMBERS, times=[20]))
        assert_allclose(model.assess(stored("ns")), expected.assess(NUMBERS))


def test_astype_counts_ticks_of_the_training_unit(tmp_path):
    matrix, _ = model_matrix("y ~ d.astype('int64')", stored("ms"))
    assert_allclose(matrix.iloc[:, 0], STAY * 86_400_000)
    fit = ss.fit("y ~ d.astype('int64')", stored("ms"), lam=0)
    for model in copies(fit, tmp_path):
        assert_allclose(model.predict(stored("ns")), fit.fitted())


def test_a_choice_between_dates_is_a_date():
    matrix, _ = model_matrix("y ~ I((ifelse(e, b, a) - a).dt.days)", stored("s"))
    assert_allclose(matrix.iloc[:, 0], STAY)


def test_a_number_is_not_taken_for_a_duration():
    with pytest.raises(TypeError, match="'d' must hold durations"):
        ss.fit("y ~ log(d)", stored("s"), lam=0).predict(NUMBERS)


def as_an_earlier_release_saved_it(terms, folder):
    """Those files recorded neither the unit of a column, nor that a term counted days."""
    ss.fit(f"y ~ {terms}", stored("us"), lam=0).save(folder / "new.zip")
    with zipfile.ZipFile(folder / "new.zip") as new, zipfile.ZipFile(folder / "old.zip", "w") as old:
        document = json.loads(new.read("model.json"))
        predictors = document["fit"]["data"]["predictors"]
        predictors["types"] = {name: {"kind": "date"} for name in predictors["types"]}
        for expression in predictors["expressions"]:
            expression["state"].pop("dates", None)
        for name in new.namelist():
            old.writestr(name, json.dumps(document) if name == "model.json" else new.read(name))
    return ss.load(folder / "old.zip")


def test_a_model_that_counted_ticks_says_so(tmp_path):
    model = as_an_earlier_release_saved_it("as.numeric(a)", tmp_path)
    for copy in (model, pickle.loads(pickle.dumps(model))):
        with pytest.raises(ValueError, match=r"earlier release.*Fit the model again"):
            copy.predict(stored("us"))
    with pytest.warns(UserWarning, match="did not record that unit"):
        as_an_earlier_release_saved_it("a.astype('int64')", tmp_path).predict(stored("us"))


def test_an_earlier_model_that_did_not_count_ticks_still_predicts(tmp_path):
    model = as_an_earlier_release_saved_it("I((b - a).dt.days)", tmp_path)
    assert_allclose(model.predict(stored("ns")), ss.fit("y ~ d", NUMBERS, lam=0).fitted())

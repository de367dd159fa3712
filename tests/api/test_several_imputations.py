"""One model for several completed copies of a table."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sparsestat as ss

REFERENCE = Path(__file__).parents[1] / "reference"
RESPONSES = {"gaussian": "y", "binomial": "sick", "cox": "Surv(time, died)"}


@pytest.fixture
def tables():
    long = pd.read_csv(REFERENCE / "imputations.csv")
    return [part.drop(columns="table").reset_index(drop=True) for _, part in long.groupby("table")]


@pytest.mark.parametrize("family", RESPONSES)
def test_pooled_estimates_are_those_of_mice(family, tables):
    expected = pd.read_csv(REFERENCE / "imputations_pooled.csv").query("family == @family").tail(4)
    fit = ss.fit(f"{RESPONSES[family]} ~ a + b + g", tables, family=family)
    found = fit.infer()
    assert_allclose(found[["estimate", "se"]], expected[["estimate", "std.error"]], rtol=1e-6)
    if (
        family == "gaussian"
    ):  # for a likelihood, one table's estimate is taken to be normal here, and t by mice
        assert_allclose(found[["p_value", "lower"]], expected[["p.value", "lower"]], rtol=1e-6)
    shown = fit.summary(lam=0, inference=found).table
    assert_allclose(shown["lower"].dropna(), np.exp(found["lower"]) if family == "cox" else found["lower"])
    assert_allclose(
        np.mean([one.params[-4:] for one in fit.select(lam=0).refit()], axis=0), found["estimate"], rtol=1e-5
    )


@pytest.mark.parametrize(
    ("response", "family"), [("y", "gaussian"), ("sick", "binomial"), ("time", "poisson"), ("g", None)]
)
def test_the_fit_is_that_of_the_stacked_rows(response, family, tables):
    weights = 1 + np.arange(120) % 3
    fit = ss.fit(f"{response} ~ a * b", tables, family=family, weights=weights, method="mcp")
    stacked = ss.fit(
        f"{response} ~ a * b",
        pd.concat(tables),
        family=family,
        weights=np.tile(weights, 5),
        method="mcp",
        folds=np.tile(fit.folds, 5),
        lam=fit.path["lam"],
    )
    assert (fit.n_obs, len(fit.folds)) == (120, 120)
    assert_allclose(fit.coef_path(), stacked.coef_path(), atol=1e-5)
    scored = fit.path["cv_status"] == "scored"
    assert_allclose(fit.path["cv_mean"][scored], stacked.path["cv_mean"][scored], rtol=1e-5)


def test_a_cox_model_minimises_the_mean_of_the_partial_likelihoods(tables):
    fit = ss.fit("Surv(time, died) ~ a + b", tables, lam=0.05)
    stacked = pd.concat([table.assign(copy=k) for k, table in enumerate(tables)])
    expected = ss.fit("Surv(time, died) ~ a + b + strata(copy)", stacked, lam=0.05)
    assert_allclose(fit.coef(), expected.coef())
    curves = expected.survival({"a": [1] * 5, "b": [0] * 5, "copy": range(5)}, [5, 30])
    assert_allclose(np.log(fit.survival({"a": 1, "b": 0}, [5, 30])).iloc[0], np.log(curves).mean())


@pytest.mark.parametrize(
    ("response", "family"),
    [
        *((response, family) for family, response in RESPONSES.items()),
        ("cbind(time, 3 + died)", "binomial"),
        ("time", "quasipoisson"),
        ("time", "negative_binomial"),
        ("time", "gamma"),
        ("y", "huber"),
        ("y", "sqrt"),
        ("1 * (time > 10) + (time > 30)", "ordinal"),
    ],
)
@pytest.mark.parametrize("select", ["cv", "bic"])
@pytest.mark.filterwarnings("ignore:These 120 rows stand for")
def test_copies_of_a_table_add_no_information(response, family, select, tables, tmp_path):
    table = tables[0].assign(w=1 + np.arange(120) % 2)
    options = {"family": family, "select": select, "weights": "w", "nlambda": 15, "tol": 1e-9}
    one = ss.fit(f"{response} ~ a + b + g", table, **options)
    ss.fit(f"{response} ~ a + b + g", [table] * 3, **options).save(tmp_path / "m.zip")
    three = ss.load(tmp_path / "m.zip")
    for name in ("lam", "n_obs", "folds", "loglik", "aic", "bic", "sigma", "dispersion"):
        expected = getattr(one, name)
        assert getattr(three, name) == (None if expected is None else pytest.approx(expected, rel=1e-4)), name
    compared = [name for name in ("objective", "cv_mean", "cv_se") if name in one.path]
    assert_allclose(three.path[compared], one.path[compared], rtol=1e-4)
    if family == "cox":
        pd.testing.assert_frame_equal(three.survival(table), one.survival(table))


def test_what_else_a_fit_offers(tables):
    tables[2].loc[7, "a"] = np.nan
    with pytest.warns(UserWarning, match="Dropped 1 row of 120"):
        fit = ss.fit("y ~ a + b", tables, folds=np.arange(120) % 4)
    assert_array_equal(fit.folds, np.delete(np.arange(120) % 4, 7))
    assert_allclose(fit.fitted().loc[2], fit.predict(tables[1]).drop(7))
    assert fit.out_of_fold().index.equals(fit.residuals().index)
    assert "mean over 5 imputations" in str(fit.summary())
    assert fit.update(". ~ b").n_obs == 120
    assert fit.infer("split", resamples=5).loc["a", "p_value"] < 0.05
    assert fit.infer("stability", resamples=5).loc["a", "frequency"] > 0.8
    with pytest.raises(ValueError, match="several copies"):
        fit.infer("mfdr")
    fit.plot("effect")
    matrices = ss.fit([table[["b"]] for table in tables], tables[0]["sick"], lam=0.01)
    assert_allclose(matrices.coef(), ss.fit("sick ~ b", tables, lam=0.01).coef())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table[1:], "table 2 has 119 rows"),
        (lambda table: table.drop(columns="g"), "differ in the columns 'g'"),
        (lambda table: table[::-1], "other row labels"),
        (lambda table: table[::-1].reset_index(drop=True), "in another order"),
        (lambda table: table.astype({"a": str}), "both have numbers in 'a'"),
        (lambda table: table.assign(time=table["time"] + 1000), "differ in their clusters"),
    ],
)
def test_tables_that_differ_are_refused(change, message, tables):
    with pytest.raises(ValueError, match=message):
        ss.fit("y ~ a + cluster(time)", [tables[0], change(tables[0])])


def test_code_that_reads_other_rows_keeps_to_its_table(tables):
    formula = "y ~ a.cumsum() + b.shift(1).fillna(0)"
    assert_allclose(ss.fit(formula, [tables[0]] * 2, lam=0).coef(), ss.fit(formula, tables[0], lam=0).coef())


def test_two_samples_are_not_imputations(tables):
    with pytest.raises(ValueError, match="hardly a value"):
        ss.fit("y ~ a", [tables[0][:60], tables[0][60:].reset_index(drop=True)])

"""A prediction needs only the variables that the model has selected."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import sparsestat as ss

USED = ["bmi", "ltg"]


def test_two_columns_are_enough(diabetes, tmp_path):
    fit = ss.fit("progression ~ .", diabetes, lam=30)
    assert fit.support() == USED
    expected = fit.coef()["Intercept"] + diabetes[USED] @ fit.coef()[USED]
    fit.save(tmp_path / "m.zip")
    spoilt = diabetes.assign(glu=np.nan, age=np.inf, sex="unknown")
    spoilt.to_csv(tmp_path / "new.csv", index=False)
    for model in (fit, ss.load(tmp_path / "m.zip")):
        for new in (diabetes[USED], spoilt, tmp_path / "new.csv"):
            assert_allclose(model.predict(new), expected)
        assert_allclose(model.predict(diabetes[USED].iloc[3]), expected[3])
        assert_allclose(model.assess(diabetes[[*USED, "progression"]]), fit.assess(diabetes))
    assert_allclose(fit.refit().predict(spoilt), fit.refit().fittedvalues)
    with pytest.raises(ValueError, match="no column named 'bp'"):
        fit.predict(diabetes[USED], lam=10)
    assert_allclose(fit.predict(diabetes[["age"]], lam=100), diabetes["progression"].mean())


@pytest.mark.parametrize(
    "store", [np.asarray, sparse.csr_array, lambda X: pd.DataFrame(X, columns=range(1, 11)).add_prefix("x")]
)
def test_a_gap_matters_only_at_the_lambdas_that_use_it(store, diabetes):
    X = diabetes.drop(columns="progression").to_numpy(dtype=float, copy=True)
    fit, lams = ss.fit(store(X.copy()), diabetes["progression"]), [30, 100, 10, 25, 1]
    expected = np.array(fit.predict(store(X), lams))
    X[0, 3], X[1, 2] = np.nan, np.nan  # bp and bmi
    expected[0, [2, 4]], expected[1, [0, 2, 3, 4]] = np.nan, np.nan
    assert_allclose(fit.predict(store(X), lams), expected)


def test_a_model_of_an_array_finds_its_columns_in_a_frame(diabetes):
    X = diabetes.drop(columns="progression").to_numpy(dtype=float)
    fit = ss.fit(X, diabetes["progression"], lam=30)
    assert_allclose(fit.predict({"x9": X[:, 8], "x3": X[:, 2]}), fit.predict(X))
    assert_allclose(fit.predict(pd.DataFrame(X).add_prefix("x")), fit.predict(X))  # from x0, so by position


@pytest.mark.parametrize(
    "formula",
    [
        "island * sex + species * flipper_length_mm + ns(bill_depth_mm, df=3):sex + log(bill_length_mm)",
        "0 + island + species + sex:flipper_length_mm + factor(year):species",
        "0 + bs(bill_depth_mm, df=5, intercept=TRUE) + species + island",
        "C(island, spans_intercept=False):sex + sex:species + bill_depth_mm",
    ],
)
def test_every_point_of_a_path_predicts_its_fitted_values(formula, penguins):
    fit = ss.fit(f"body_mass_g ~ {formula}", penguins, nlambda=12, select=None)
    for lam in fit.path["lam"]:
        assert_allclose(fit.predict(penguins, lam), fit.fitted(lam))


def test_an_unused_factor_may_be_absent_or_have_new_levels(penguins):
    kept_out = {"island": np.inf, "island:sex": np.inf}
    fit = ss.fit("body_mass_g ~ island * sex + sex:species", penguins, penalty_factor=kept_out, lam=1)
    for new in (penguins[["sex", "species"]], penguins.assign(island="Atlantis")):
        assert_allclose(fit.predict(new), fit.fitted())


def test_survival_needs_the_strata_too(diabetes):
    fit = ss.fit("Surv(progression) ~ . + strata(sex)", diabetes, method="subset", size=2)
    assert fit.support() == USED
    assert_array_equal(fit.survival(diabetes[[*USED, "sex"]], 100), fit.survival(diabetes, 100))


@pytest.mark.parametrize(
    ("text", "gaps"),
    [
        ('bmi\n""\n20\n""\n30\n""\n', [0, 2, 4]),
        ("bmi\n20\n\n30\n\n", [1]),
        ('bmi,note\n20,"a\n,\nb"\n,\n\n30,c\n,\n', [1]),
    ],
)
def test_a_row_of_gaps_in_a_file_keeps_its_place(text, gaps, diabetes, tmp_path):
    fit = ss.fit("progression ~ bmi", diabetes, lam=1)
    (tmp_path / "new.csv").write_text(text)
    predicted = fit.predict(tmp_path / "new.csv")
    assert predicted.index[predicted.isna()].tolist() == gaps
    assert_allclose(predicted.dropna(), fit.predict({"bmi": [20, 30]}))

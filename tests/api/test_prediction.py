import copy
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracle import problem

import sparsestat as ss

FORMULA = (
    "body_mass_g ~ np.log(bill_length_mm) + species * sex + bs(bill_depth_mm, df=4) + year + C(island, Sum)"
)


@pytest.fixture
def fit(penguins):
    return ss.fit(FORMULA, penguins, lam=[20, 5, 1], folds=3)


def test_arrays_give_arrays():
    X, y = problem()
    fit = ss.fit(X, y)
    expected = fit.coef()["Intercept"] + X @ fit.coef().iloc[1:].to_numpy()
    assert type(fit.predict(X)) is type(fit.fitted()) is np.ndarray
    assert_allclose(fit.predict(X), expected)
    assert_allclose(fit.predict(X[3]), expected[3:4])
    assert_allclose(fit.residuals(), y - expected)
    assert fit.predict(X[:0]).shape == (0,)
    with pytest.raises(ValueError, match="20 columns; it has 19"):
        fit.predict(X[:, 1:])


def test_several_lambdas_give_columns_in_the_order_asked(fit, penguins):
    table = fit.predict(penguins, [1, 7, 20])
    assert table.columns.tolist() == [1, 7, 20]
    assert_allclose(table[7], fit.predict(penguins, 7))


def test_columns_are_matched_by_name(fit, penguins):
    new = penguins.iloc[::-7, ::-1].drop(columns="body_mass_g").assign(extra="text")
    pd.testing.assert_series_equal(fit.predict(new), fit.fitted()[new.index], check_names=False)
    for name in ("year", "sex", "bill_length_mm"):
        with pytest.raises(ValueError, match=f"no column named '{name}'"):
            fit.predict(new.drop(columns=name))


def test_one_row_uses_what_the_transforms_learned(penguins):
    fit = ss.fit(
        "body_mass_g ~ I(center(year) * center(year)) + poly(bill_depth_mm, 2) + sex", penguins, lam=0
    )
    assert_allclose(fit.predict(penguins.iloc[200].to_dict()), fit.fitted().iloc[200])


def test_an_unseen_level(penguins):
    penguins = penguins.astype({"species": "category"})
    seen, new = penguins[penguins["species"] != "Gentoo"], penguins[penguins["species"] == "Gentoo"]
    for term, reference in (("species", "Adelie"), ("C(species, Treatment('Chinstrap'))", "Chinstrap")):
        fit = ss.fit(f"body_mass_g ~ {term} * bill_depth_mm", seen, lam=0.1)
        with pytest.raises(ValueError, match=r"species.* has the level 'Gentoo'.*unseen='baseline'"):
            fit.predict(new)
        assert_allclose(fit.predict(new, unseen="baseline"), fit.predict(new.assign(species=reference)))


@pytest.mark.parametrize("name", ["year", "sex", "bill_length_mm", "bill_depth_mm", "island"])
def test_a_missing_predictor_gives_nan_in_its_row(name, fit, penguins):
    new = penguins[:5].copy()
    new[name] = new[name].mask(np.arange(5) == 2)
    expected = fit.predict(penguins[:5]).mask(np.arange(5) == 2)
    pd.testing.assert_series_equal(fit.predict(new), expected)
    assert fit.predict(new[2:3]).isna().all()


def test_text_in_a_numeric_column_is_refused(fit, penguins):
    with pytest.raises(TypeError, match="'year' must be numeric"):
        fit.predict(penguins.assign(year="last"))
    assert_allclose(fit.predict(penguins.astype({"year": str})), fit.predict(penguins))


def test_the_training_offset_is_never_reused(diabetes):
    new = diabetes[:5]
    by_name = ss.fit("progression ~ bmi", diabetes, offset="age", lam=1)
    by_value = ss.fit("progression ~ bmi", diabetes, offset=diabetes["age"], lam=1)
    assert_allclose(by_name.predict(new), by_value.fitted()[:5])
    assert_allclose(by_value.predict(new, offset=np.zeros(5)), by_name.predict(new) - new["age"])
    for fit, data in ((by_value, diabetes), (by_name, new[["bmi"]])):
        with pytest.raises(ValueError, match="pass offset="):
            fit.predict(data)
    with pytest.raises(ValueError, match="offset does not apply"):
        ss.fit("progression ~ bmi", diabetes, lam=1).predict(new, offset=np.ones(5))


def test_a_pickle_predicts_in_a_new_process(fit, penguins, tmp_path):
    (tmp_path / "fit").write_bytes(
        pickle.dumps((fit, penguins[:9], fit.predict(penguins[:9]), str(fit.summary())))
    )
    code = (
        "import pickle; fit, new, predicted, text = pickle.load(open('fit', 'rb'));"
        "print(fit.predict(new).equals(predicted), str(fit.summary()) == text)"
    )
    result = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert result.stdout == "True True\n", result.stderr


def test_a_pickle_leaves_the_data_out():
    X, y = problem(0, 5000, 10)
    fit = ss.fit(X, y, lam=[1, 0.5], select="bic").select(lam=0.7)
    stored = pickle.dumps(fit)
    assert len(stored) < y.nbytes / 4
    assert pickle.loads(stored).coef(0.7).equals(fit.coef())
    with pytest.raises(ValueError, match="needs the training data"):
        pickle.loads(stored).coef(0.6)
    assert copy.deepcopy(fit).coef(0.6).equals(fit.coef(0.6))

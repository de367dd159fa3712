"""Clusters stay whole in folds and resamples, and make standard errors robust."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose, assert_array_equal

import sparsestat as ss
from sparsestat._inference.halves import draw_halves


@pytest.fixture(scope="module")
def data():
    rng, school = np.random.default_rng(0), np.repeat(np.arange(60), 8)
    x, z = rng.normal(size=60)[school], rng.normal(size=480)
    y = 0.5 * x + z + rng.normal(size=60)[school] + 0.5 * rng.normal(size=480)
    return pd.DataFrame({"y": y, "x": x, "z": z, "school": np.char.add("s", school.astype(str))})


def test_folds_and_halves_keep_a_cluster_whole(data):
    fit = ss.fit("y ~ . + cluster(school)", data)
    assert list(fit.coef().index) == ["Intercept", "x", "z"]
    assert pd.Series(fit.folds).groupby(data["school"]).nunique().eq(1).all()
    assert_array_equal(np.bincount(fit.folds), 48)
    for other in (
        ss.fit("y ~ .", data, cluster="school"),
        ss.fit(data[["x", "z"]], data["y"], cluster=data["school"]),
    ):
        assert_array_equal(other.path["cv_mean"], fit.path["cv_mean"])
    sample = fit._result.recall("").sample
    for first, second in draw_halves(sample, fit._result.model, 3):
        assert set(data["school"][first]).isdisjoint(data["school"][second])
    assert fit.infer("split", resamples=3).loc["z", "p_value"] < 1e-3
    assert "60 clusters" in str(fit.summary())
    assert len(fit.predict(data[["x", "z"]])) == 480
    with pytest.warns(UserWarning, match="one cluster on both sides"):
        ss.fit("y ~ . + cluster(school)", data, folds=np.arange(480) % 5)
    with pytest.raises(ValueError, match="independent rows"):
        fit.infer("mfdr")


def test_matched_sets_stay_whole(data):
    fit = ss.fit("Surv(exp(-y)) ~ z + strata(school)", data, family="cox")
    assert pd.Series(fit.folds).groupby(data["school"]).nunique().eq(1).all()


@pytest.mark.parametrize(
    ("response", "family", "model"), [("y", "gaussian", smf.ols), ("I(1 * (y > 0))", "binomial", smf.logit)]
)
def test_standard_errors_are_those_of_statsmodels(response, family, model, data):
    fit = ss.fit(f"{response} ~ x + z + cluster(school)", data, family=family, lam=0)
    options = {"cov_type": "cluster", "cov_kwds": {"groups": pd.factorize(data["school"])[0]}, "disp": 0}
    expected = model(f"{response} ~ x + z", data).fit(**options).bse[1:]
    assert_allclose(fit.infer()["se"], expected, rtol=1e-6)
    assert_allclose(fit.refit().bse[1:], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("response", "options"),
    [
        ("y", {"family": "huber", "tau": 1}),
        ("y", {"family": "quantile", "quantile": 0.3}),
        ("cut(y, c(-9, -1, 1, 9))", {"family": "ordinal"}),
        ("cut(y, c(-9, -1, 1, 9))", {"family": "multinomial"}),
        ("exp(y)", {"family": "gamma"}),
        ("Surv(exp(-y))", {"family": "cox"}),
    ],
)
def test_a_variable_that_is_constant_in_a_cluster_gets_a_wider_error(response, options, data):
    plain, fit = (
        ss.fit(f"{response} ~ x + z", data, lam=0, cluster=by, **options) for by in (None, "school")
    )
    at = int("Intercept" in fit.coef().index)
    ratio = np.asarray(fit.refit().bse)[at] / np.asarray(plain.refit().bse)[at]
    assert np.all((ratio > 1.3) & (ratio < 5))
    if options["family"] == "ordinal":  # two derivations of one sandwich, which count parameters differently
        assert_allclose(fit.infer()["se"], fit.refit().bse[:2], rtol=3e-3)


@pytest.mark.parametrize(
    ("formula", "n_marked", "unit"),
    [
        ("y ~ z + rare + cluster(school)", 4, "cluster"),
        ("y ~ z + rare + cluster(school) | school", 4, "cluster"),
        ("y ~ z + rare", 1, "row"),
    ],
)
def test_a_sandwich_that_rests_on_one_cluster_or_row_warns(formula, n_marked, unit, data):
    fit = ss.fit(formula, data.assign(rare=1.0 * (data.index < n_marked)), lam=0)
    with pytest.warns(UserWarning, match=f"One {unit} has most of the variation in 'rare', so"):
        fit.infer(robust=True)
    ss.fit(formula, data.assign(rare=1.0 * (data.index % 100 == 0)), lam=0).infer(robust=True)  # no warning

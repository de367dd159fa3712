"""What is particular to the binomial and Poisson families."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from oracle import Oracle, family_problem
from sklearn import metrics

import sparsestat as ss


@pytest.fixture
def binary():
    return family_problem("binomial", 0, 120, 6)


@pytest.mark.parametrize(
    ("family", "glm"), [("binomial", sm.families.Binomial), ("poisson", sm.families.Poisson)]
)
def test_lambda_zero_is_maximum_likelihood(family, glm):
    X, y = family_problem(family, 1, 150, 5)
    offset = np.linspace(-1, 1, 150)
    expected = sm.GLM(y, sm.add_constant(X), glm(), offset=offset).fit(tol=1e-13)
    fit = ss.fit(X, y, family=family, offset=offset, lam=0)
    assert_allclose(fit.coef(), expected.params, atol=1e-7)
    assert fit.path["objective"][0] == pytest.approx(-expected.llf / 150)
    assert fit.path["deviance_ratio"][0] == pytest.approx(1 - expected.deviance / expected.null_deviance)


def test_the_intercept_is_not_penalised(binary):
    fit = ss.fit(binary[0], np.arange(120) % 10 > 0, family="binomial", lam=1e6)
    assert_allclose(fit.coef(), [np.log(9), 0, 0, 0, 0, 0, 0])


@pytest.mark.parametrize("labels", [(False, True), (0, 1), ("no", "yes"), (1, 2), (-1, 1)])
def test_any_two_labels(binary, labels):
    X, y = binary
    expected = ss.fit(X, y, family="binomial", lam=0.02)
    data = pd.DataFrame(X).add_prefix("x").assign(y=np.array(labels)[y.astype(int)])
    for fit in (
        ss.fit("y ~ .", data, family="binomial", lam=0.02),
        ss.fit(X, data["y"], family="binomial", lam=0.02),
    ):
        assert_allclose(fit.coef(), expected.coef())
        assert f"Event: {labels[1]} " in " ".join(fit.summary().as_text().split())
    assert fit.predict(X, type="class").tolist() == [labels[int(p > 0.5)] for p in expected.predict(X)]


def test_counts_proportions_and_single_trials_agree(binary):
    X, rng = binary[0], np.random.default_rng(0)
    trials = rng.integers(1, 6, 120)
    hits = rng.binomial(trials, 0.2 + 0.6 * binary[1])
    data = pd.DataFrame(X).add_prefix("x").assign(hits=hits, misses=trials - hits)
    single = np.concatenate([np.arange(total) < hit for hit, total in zip(hits, trials, strict=True)])
    options = {"family": "binomial", "lam": 0.01, "tol": 1e-10}
    expected = ss.fit(np.repeat(X, trials, axis=0), single, **options).coef()
    assert_allclose(ss.fit("cbind(hits, misses) ~ .", data, **options).coef(), expected, atol=1e-8)
    assert_allclose(ss.fit(X, hits / trials, weights=trials, **options).coef(), expected, atol=1e-8)


@pytest.mark.parametrize("solver", ["auto", "picasso"])
def test_separable_classes_end_the_path(binary, solver):
    X = binary[0]
    lams = np.geomspace(0.5, 1e-4, 100)
    fit = ss.fit(
        X, X[:, 0] > X[:, 0].mean(), family="binomial", method="mcp", solver=solver, lam=lams, select=None
    )
    assert "separate the classes" in fit.stop_reason
    assert 0 < len(fit.path) < 100
    assert np.isfinite(fit.path["deviance_ratio"]).all()
    with pytest.raises(ValueError, match="no finite solution"):
        fit.coef(1e-4)


def test_the_lasso_has_a_solution_on_separable_classes(binary):
    X, y = binary[0], binary[0][:, 0] > binary[0][:, 0].mean()
    fit = ss.fit(X, y, family="binomial", lam=[0.1, 1e-5], select=None)
    assert fit.stop_reason is None
    assert Oracle(X, y, family="binomial").kkt(fit).max() <= 1e-6


@pytest.mark.parametrize(
    ("family", "y", "message"),
    [
        ("binomial", np.ones(120), "single class"),
        ("binomial", np.arange(120) % 3, "two classes"),
        ("binomial", np.tile([1, -1], (120, 1)), "negative count"),
        ("poisson", np.arange(120) - 1, "must not be negative"),
        ("poisson", np.zeros(120), "only zeros"),
        ("gaussian", np.resize(["a", "b"], 120), "family='binomial'"),
    ],
)
def test_impossible_responses(binary, family, y, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ss.fit(binary[0], y, family=family)


def test_overflow():
    X, y = family_problem("poisson", 2, 80, 5)
    with pytest.raises(ValueError, match="log scale"):
        ss.fit(X, y, family="poisson", offset=np.full(80, 1e4), intercept=False)
    with pytest.warns(UserWarning, match="overflow"):
        ss.fit(X, y, family="poisson", lam=0.01).predict(1e6 * X)
    X[0, 0], y[0] = 1e4, 1e9
    fit = ss.fit(X, y, family="poisson", select=None)
    assert Oracle(X, y, family="poisson").kkt(fit).max() <= 1e-6


def test_a_poisson_offset_comes_from_the_new_rows():
    X, y = family_problem("poisson", 3, 80, 3)
    data = pd.DataFrame(X).add_prefix("x").assign(y=y, t=np.linspace(1, 2, 80))
    fit = ss.fit("y ~ . + offset(log(t))", data, family="poisson", lam=0.01)
    assert_allclose(fit.predict(data[:5].assign(t=7.0)), 7 * fit.predict(data[:5].assign(t=1.0)))
    with pytest.raises(ValueError, match="offset"):
        ss.fit(X, y, family="poisson", offset=np.log(data["t"]), lam=0.01).predict(X[:5])


def test_folds_are_stratified(binary):
    X, y = binary[0][:60], np.arange(60) < 3
    assert len(set(ss.fit(X, y, family="binomial", nlambda=10).folds[y])) == 3
    with pytest.raises(ValueError, match="both classes in every fold"):
        ss.fit(X, y, family="binomial", measure="auc")
    with pytest.warns(UserWarning, match="used 9 of the 10 folds.*no rows of the class True"):
        ss.fit(X, np.arange(60) < 1, family="binomial")


@pytest.mark.parametrize("measure", ["deviance", "class", "auc", "mse"])
def test_measures_against_scikit_learn(binary, measure):
    (X, y), weights = binary, 1.0 + np.arange(120) % 3
    score = {
        "deviance": lambda *given, **options: 2 * metrics.log_loss(*given, **options),
        "class": lambda y, p, **options: metrics.zero_one_loss(y, p > 0.5, **options),
        "auc": metrics.roc_auc_score,
        "mse": metrics.mean_squared_error,
    }[measure]
    fit = ss.fit(X, y, family="binomial", weights=weights, lam=[1, 0.02], folds=3, measure=measure)
    scores = []
    for test in (fit.folds == k for k in range(3)):
        part = ss.fit(X[~test], y[~test], family="binomial", weights=weights[~test], lam=0.02)
        scores.append(score(y[test], part.predict(X[test]), sample_weight=weights[test]))
    assert fit.path["cv_mean"][1] == pytest.approx(
        np.average(scores, weights=np.bincount(fit.folds, weights))
    )
    assert fit.lam == 0.02


def test_the_default_curvature():
    for family, expected in (("binomial", lambda mean: mean * (1 - mean)), ("poisson", lambda mean: mean)):
        X, y = family_problem(family, 4)
        assert ss.fit(X, y, family=family, method="mcp", lam=1).curvature == pytest.approx(expected(y.mean()))

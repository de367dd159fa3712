"""The multinomial family."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import statsmodels.api as sm
from blocks_oracle import BlockOracle, any_problem
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sparsestat as ss


@settings(max_examples=80)
@given(
    seed=st.integers(0, 10_000),
    shape=st.sampled_from([(9, 1), (120, 10), (30, 50), (40, 600)]),
    rho=st.sampled_from([0, 0.9, 0.999]),
    method=st.sampled_from(["lasso", "enet", "ridge", "mcp", "scad"]),
    sparse=st.booleans(),
    intercept=st.booleans(),
)
def test_paths_are_stationary(seed, shape, rho, method, sparse, intercept):
    (X, y), rng = any_problem("multinomial", seed, *shape, rho=rho), np.random.default_rng(seed)
    options = {"family": "multinomial", "method": method, "intercept": intercept}
    options |= {"weights": rng.uniform(0.5, 2, shape[0]), "penalty_factor": rng.uniform(0.5, 2, shape[1])}
    fit = ss.fit(sp.csc_array(X) if sparse else X, y, nlambda=10, select=None, **options)
    assert BlockOracle(X, y, **options).worst(fit) <= 1e-6
    coefs = fit.coef(fit.path["lam"].iloc[-1])
    assert_allclose(coefs.sum(axis=1), 0, atol=1e-9 * max(coefs.abs().max(axis=None), 1))


@pytest.mark.parametrize("method", ["lasso", "enet"])
def test_many_classes_on_correlated_columns(method):
    rng = np.random.default_rng(0)
    y = np.arange(400) % 20
    X = rng.standard_normal((20, 25))[y] + rng.standard_normal((400, 25)) + 5 * rng.standard_normal((400, 1))
    options = {"family": "multinomial", "method": method}
    fit = ss.fit(X, y, nlambda=20, lambda_min_ratio=1e-3, select=None, **options)
    assert len(fit.path) == 20
    assert BlockOracle(X, y, **options).worst(fit) <= 1e-6


def test_cvxpy():
    X, y = any_problem("multinomial", 1, 50, 12)
    B, b0 = cp.Variable((12, 3)), cp.Variable((1, 3))
    eta = np.ones((50, 1)) @ b0 + BlockOracle(X, y).Z @ B
    loss = (cp.sum(cp.log_sum_exp(eta, axis=1)) - cp.sum(cp.multiply(np.eye(3)[y], eta))) / 50
    task = cp.Problem(cp.Minimize(loss + 0.05 * cp.sum(cp.norm(B, axis=1))), [cp.sum(b0) == 0])
    fit = ss.fit(X, y, family="multinomial", lam=0.05)
    assert fit.path["objective"][0] == pytest.approx(task.solve(cp.CLARABEL), rel=1e-7)


def test_no_penalty_is_statsmodels():
    X, y = any_problem("multinomial", 2, 300, 4)
    expected, fit = sm.MNLogit(y, sm.add_constant(X)).fit(disp=0), ss.fit(X, y, family="multinomial", lam=0)
    assert_allclose(fit.predict(X), expected.predict(), atol=1e-8)
    assert_allclose(fit.refit().params, expected.params, atol=1e-7)


def test_two_classes_are_the_binomial_family():
    X, y = any_problem("binomial", 3)
    two, one = (
        ss.fit(X, y, family="multinomial", lam=0.03 * 2**0.5),
        ss.fit(X, y, family="binomial", lam=0.03),
    )
    assert_allclose(two.predict(X)[:, 1], one.predict(X), atol=1e-6)


@pytest.mark.parametrize(
    "labels",
    [["a", "b", "c"], [-1, 4, 70], [0.5, 1.5, 2.5], pd.to_datetime(["2020", "2021", "2022"]).tolist()],
    ids=["text", "integers", "floats", "dates"],
)
def test_labels_of_any_type(labels):
    X, y = any_problem("multinomial", 4)
    numbered = ss.fit(X, y, family="multinomial", lam=0.05)
    fit = ss.fit(X, pd.Series(labels)[y].to_numpy(), family="multinomial", lam=0.05)
    assert fit.coef().columns.tolist() == labels
    assert_allclose(fit.coef(), numbered.coef())
    assert pd.Series(fit.predict(X, type="class")).tolist() == [labels[k] for k in fit.predict(X).argmax(1)]


def test_a_formula_gives_labelled_probabilities(penguins):
    fit = ss.fit("species ~ . - island", penguins, family="multinomial", measure="class", folds=3, nlambda=20)
    chances = fit.predict(penguins)
    assert chances.columns.tolist() == ["Adelie", "Chinstrap", "Gentoo"]
    assert_allclose(chances.sum(axis=1), 1)
    assert (chances.idxmax(axis=1) == penguins["species"]).mean() > 0.97
    assert fit.predict(penguins, type="class").tolist() == chances.idxmax(axis=1).tolist()
    assert fit.coef()[1:].any(axis=1).equals(fit.coef()[1:].all(axis=1))


def test_cv_is_the_deviance_of_held_out_rows():
    X, y = any_problem("multinomial", 5)
    fit, chances = ss.fit(X, y, family="multinomial", lam=[1, 0.05], folds=3), np.empty((60, 3))
    for test in (fit.folds == k for k in range(3)):
        chances[test] = ss.fit(X[~test], y[~test], family="multinomial", lam=0.05).predict(X[test])
    assert fit.path["cv_mean"][1] == pytest.approx(-2 * np.log(chances[np.arange(60), y]).mean())


def test_separation_ends_a_concave_path(penguins):
    fit = ss.fit("species ~ .", penguins, family="multinomial", method="mcp", select=None)
    assert "separate the classes" in fit.stop_reason
    assert fit.path["converged"].all()


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (["a"] * 60, {}, "single class"),
        (np.arange(60.0), {}, "too many for classes"),
        (["a", "b"] * 30, {"offset": np.ones(60)}, "no effect"),
        (["a", "b", "c"] * 20, {"weights": [1, 1, 0] * 20}, "'c'"),
    ],
)
def test_bad_classes(y, options, message):
    with pytest.raises(ValueError, match=message):
        ss.fit(any_problem("multinomial")[0], y, family="multinomial", **options)

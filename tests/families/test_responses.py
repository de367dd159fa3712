"""A matrix response: multi-task and calibrated multivariate regression."""

import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import Oracle, problem, slope_range
from sklearn.linear_model import MultiTaskElasticNet

import sparsestat as ss


def responses(seed=0, n=60, p=20, rho=0.5):
    X, y = problem(seed, n, p, rho)
    noise = np.random.default_rng([seed, 2]).standard_normal((2, n))
    return X, np.column_stack([y, X[:, 0] + 0.2 * noise[0], 5 - 2 * y + 3 * noise[1]])


def violation(fit, X, Y, lam, **options):
    oracles, coefs = [Oracle(X, y, **options) for y in Y.T], fit.coef(lam).to_numpy().T
    b = np.array([oracle.standardized(row)[1][0] for oracle, row in zip(oracles, coefs, strict=True)])
    free, pull = (np.vstack(part) for part in zip(*map(Oracle.pulls, oracles, coefs), strict=True))
    norm, scale = np.linalg.norm(b, axis=0), lam * oracles[0].factor
    slope = slope_range(oracles[0].method, fit.curvature * norm, fit.alpha * scale, fit.gamma)[0]
    gap = pull - ((1 - fit.alpha) * scale + slope / np.where(norm > 0, norm, 1)) * b
    worst = (np.linalg.norm(gap, axis=0) - slope * (norm == 0)).max()
    return max(worst, np.linalg.norm(free) * oracles[0].intercept) / lam


@given(
    seed=st.integers(0, 10_000),
    shape=st.sampled_from([(8, 2), (60, 15), (25, 50), (30, 600)]),
    rho=st.sampled_from([0, 0.9, 0.999]),
    family=st.sampled_from(["gaussian", "sqrt"]),
    method=st.sampled_from(["lasso", "enet", "mcp", "scad"]),
    sparse=st.booleans(),
    intercept=st.booleans(),
)
def test_paths_are_stationary(seed, shape, rho, family, method, sparse, intercept):
    (X, Y), (n, p), rng = responses(seed, *shape, rho), shape, np.random.default_rng(seed)
    options = {"family": family, "method": method, "intercept": intercept, "weights": rng.uniform(0.5, 2, n)}
    options |= {"offset": rng.standard_normal(n), "penalty_factor": np.append(rng.uniform(0.5, 2, p - 1), 0)}
    fit = ss.fit(sp.csc_array(X) if sparse else X, Y, nlambda=12, select=None, **options)
    assert max(violation(fit, X, Y, lam, **options) for lam in fit.path["lam"]) <= 1e-6
    assert fit.path["n_selected"][0] == 1


@pytest.mark.parametrize("family", ["gaussian", "sqrt"])
def test_ridge_and_a_lambda_off_the_grid(family):
    X, Y = responses(1)
    for method in ("ridge", "mcp"):
        fit = ss.fit(X, Y, family=family, method=method, lam=[0.5, 0.2], select=None)
        assert violation(fit, X, Y, 0.15, family=family, method=method) <= 1e-6


def test_scikit_learn():
    X, Y = responses(2)
    expected = MultiTaskElasticNet(alpha=0.3, l1_ratio=0.7, tol=1e-14, max_iter=100_000).fit(X, Y)
    fit = ss.fit(X, Y, alpha=0.7, lam=0.3, standardize=False, tol=1e-9)
    assert_allclose(fit.coef(), np.vstack([expected.intercept_, expected.coef_.T]), atol=1e-7)


def test_cvxpy_and_the_noise_of_each_response():
    X, Y = responses(3, 200, 20)
    Z, B = Oracle(X, Y[:, 0]).Z, cp.Variable((20, 3))
    loss = cp.sum(cp.norm(Y - Y.mean(axis=0) - Z @ B, axis=0)) / np.sqrt(200)
    fit = ss.fit(X, Y, method="sqrt", lam=0.1)
    optimum = cp.Problem(cp.Minimize(loss + 0.1 * cp.sum(cp.norm(B, axis=1)))).solve(cp.CLARABEL)
    assert fit.path["objective"][0] == pytest.approx(optimum, rel=1e-7)
    assert_allclose(fit.sigma, np.sqrt(((Y - fit.predict(X)) ** 2).mean(axis=0)))
    assert_allclose(fit.sigma, [0.5, 0.2, np.sqrt(10)], rtol=0.2)


def test_formulas_labels_and_reports(penguins):
    penguins = penguins.rename(columns={"bill_depth_mm": "depth, $mm$"})
    fit = ss.fit("cbind(log(body_mass_g), `depth, $mm$`) ~ .", penguins, nlambda=20, folds=3)
    labels = ["log(body_mass_g)", "depth, $mm$"]
    assert (
        fit.coef().columns.tolist()
        == fit.sigma.index.tolist()
        == fit.summary().table.columns[:2].tolist()
        == labels
    )
    assert fit.support() == fit.coef().index[1:][fit.coef()[1:].all(axis=1)].tolist()
    assert "body_mass_g" not in fit.coef().index
    assert fit.fitted().equals(pickle.loads(pickle.dumps(fit)).predict(penguins))
    assert_allclose((fit.fitted() + fit.residuals())[labels[1]], penguins[labels[1]])
    lams = fit.path["lam"][[3, 7]]
    assert_allclose(fit.predict(penguins, lams)[lams[7]], fit.predict(penguins, lams[7]))
    assert_allclose(fit.coef_path()[labels[1]].iloc[7], fit.coef(lams[7])[labels[1]])
    assert_allclose(fit.coef_path(sparse=True).toarray(), fit.coef_path())
    assert fit.select("bic").support()
    for kind in ("path", "cv", "criterion", "coef", "residuals"):
        fit.plot(kind).figure.canvas.draw()


def test_cv_adds_the_responses_errors_and_a_missing_one_drops_its_row():
    X, Y = responses(4)
    fit, errors = ss.fit(X, Y, lam=[9, 0.3], folds=3), np.empty_like(Y)
    for test in (fit.folds == k for k in range(3)):
        errors[test] = Y[test] - ss.fit(X[~test], Y[~test], lam=0.3).predict(X[test])
    assert fit.path["cv_mean"][1] == pytest.approx((errors**2).sum(axis=1).mean())
    Y[0, 1] = np.nan
    with pytest.warns(UserWarning, match="missing values in 'b'"):
        dropped = ss.fit(X, pd.DataFrame(Y, columns=list("abc")), lam=0.3)
    assert_allclose(dropped.coef(), ss.fit(X[1:], Y[1:], lam=0.3).coef())


@pytest.mark.parametrize(
    "options",
    [
        {"family": "huber"},
        {"method": "subset"},
        {"method": "dantzig"},
        {"solver": "picasso"},
        {"method": "sqrt", "select": "pivotal"},
    ],
)
def test_other_models_are_refused(options):
    with pytest.raises(ValueError, match="one at a time"):
        ss.fit(*responses(), **options)


def test_a_constant_response():
    X, Y = responses(5)
    Y[:, 1] = 7
    assert ss.fit(X, Y, lam=0.3).coef()["y2"].tolist() == [7] + [0] * 20
    with pytest.raises(ValueError, match="'y2' is constant"):
        ss.fit(X, Y, method="sqrt")

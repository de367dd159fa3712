"""Agreement with glmnet's stored output, scikit-learn, cvxpy and closed forms."""

from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracle import Oracle, penalty_value, problem
from sklearn.linear_model import ElasticNet, Ridge, lars_path

import sparsestat as ss

REFERENCE = Path(__file__).parents[1] / "reference"
WEIGHTS = 1 + np.arange(1, 443) % 3


@pytest.mark.parametrize(
    "case", ["lasso", "weights", "offset", "factors", "raw", "origin", "enet", "ridge", "wide"]
)
def test_glmnet(case, diabetes):
    stored = pd.read_csv(REFERENCE / "glmnet.csv", comment="#").query("case == @case")
    X, y = diabetes.iloc[:, :10].to_numpy(), diabetes["progression"].to_numpy()
    options = {
        "weights": {"weights": WEIGHTS},
        "offset": {"offset": X[:, 0] / 2},
        "factors": {"penalty_factor": [0, 2, 1, 1, 0.5, 1.5, 1, 1, 1, 1]},
        "raw": {"standardize": False},
        "origin": {"standardize": False, "intercept": False},
        "enet": {"method": "enet", "alpha": 0.3},
        "ridge": {"method": "ridge"},
    }.get(case, {})
    if case == "wide":
        X, y = X[:8], y[:8]
    fit = ss.fit(X, y / y.std() if "method" in options else y, lam=stored["lam"], select=None, **options)
    assert_allclose(fit.coef_path(), stored.iloc[:, 2:], rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("case", ["scaled_enet", "scaled_ridge", "scaled_origin"])
def test_a_standardized_response_gives_glmnets_elastic_net(case, diabetes):
    stored = pd.read_csv(REFERENCE / "glmnet.csv", comment="#").query("case == @case")
    options = {
        "scaled_enet": {"alpha": 0.3, "weights": WEIGHTS, "offset": diabetes["age"] / 2},
        "scaled_ridge": {"alpha": 0},
        "scaled_origin": {"alpha": 0.3, "standardize": False, "intercept": False},
    }[case]
    fit = ss.fit("progression ~ .", diabetes, lam=stored["lam"], standardize_response=True, **options)
    assert_allclose(fit.coef_path(), stored.iloc[:, 2:], rtol=1e-6, atol=1e-8)


def test_cv_glmnet(diabetes):
    stored = pd.read_csv(REFERENCE / "glmnet_cv.csv", comment="#")
    fit = ss.fit("progression ~ .", diabetes, lam=stored["lam"], weights=WEIGHTS, folds=np.arange(1, 443) % 7)
    assert_allclose(fit.path[["cv_mean", "cv_se"]], stored[["mean", "se"]], rtol=1e-7)
    assert (fit.lam, fit.select("cv_1se").lam) == (stored["best"][0], stored["one_se"][0])


def test_the_knots_of_lars():
    X, y = problem(0, 40, 700)
    oracle = Oracle(X, y)
    knots, _, slopes = lars_path(oracle.Z, y - y.mean(), method="lasso", max_iter=45)
    fit = ss.fit(X, y, lam=knots, select=None, tol=1e-10)
    assert_allclose(oracle.standardized(fit.coef_path())[1], slopes.T, atol=1e-8)


def test_scikit_learn_elastic_net_with_a_large_response():
    X, y = problem(1)
    y *= 50 / y.std()
    expected = ElasticNet(alpha=0.1, l1_ratio=0.5, tol=1e-14, max_iter=100_000).fit(X, y)
    fit = ss.fit(X, y, method="enet", lam=0.1, standardize=False)
    assert_allclose(fit.coef(), np.append(expected.intercept_, expected.coef_), atol=1e-7)


@pytest.mark.parametrize(("n", "p"), [(50, 10), (30, 800)])
def test_scikit_learn_ridge(n, p):
    X, y = problem(2, n, p)
    expected = Ridge(alpha=0.3 * n, solver="svd").fit(X, y)
    fit = ss.fit(X, y, method="ridge", lam=0.3, standardize=False, tol=1e-9)
    assert_allclose(fit.coef(), np.append(expected.intercept_, expected.coef_), atol=1e-8)


@pytest.mark.parametrize("alpha", [1, 0.4])
@pytest.mark.parametrize("solver", ["auto", "picasso", "psna"])
def test_cvxpy(alpha, solver):
    X, y = problem(3, 30, 45)
    rng = np.random.default_rng(0)
    factor = np.append(0, rng.uniform(0.5, 2, 44))
    data = {"weights": rng.uniform(0.5, 2, 30), "offset": rng.standard_normal(30), "penalty_factor": factor}
    oracle, b, b0 = Oracle(X, y, **data), cp.Variable(45), cp.Variable()
    loss = oracle.w @ cp.square(y - oracle.offset - b0 - oracle.Z @ b) / 2
    task = cp.Problem(cp.Minimize(loss + 0.1 * factor @ (alpha * cp.abs(b) + (1 - alpha) * cp.square(b) / 2)))
    task.solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    fit = ss.fit(X, y, method="enet", alpha=alpha, lam=0.1, solver=solver, **data)
    assert fit.path["objective"][0] == pytest.approx(task.value, rel=1e-9)
    assert_allclose(oracle.standardized(fit.coef())[1][0], b.value, atol=1e-5)


@pytest.mark.parametrize("method", ["lasso", "mcp", "scad"])
@pytest.mark.parametrize("solver", ["auto", "picasso"])
def test_an_orthonormal_design_against_a_grid_search(method, solver):
    Z = np.linalg.qr(np.random.default_rng(4).standard_normal((50, 30)))[0] * np.sqrt(50)
    targets, candidates = np.linspace(-4.5, 4.4, 30), np.linspace(-5, 5, 20_001)
    fit = ss.fit(Z, Z @ targets, method=method, lam=1, intercept=False, solver=solver)
    values = (candidates - targets[:, None]) ** 2 / 2 + penalty_value(
        method, np.abs(candidates), 1, fit.gamma
    )
    assert_allclose(fit.coef()[1:], candidates[values.argmin(axis=1)], atol=5e-4)

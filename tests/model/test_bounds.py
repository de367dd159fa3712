"""Bounds on the coefficients."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from blocks_oracle import BlockOracle, any_problem
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import FAMILIES, problem
from scipy.optimize import nnls

import sparsestat as ss


@given(
    seed=st.integers(0, 10_000),
    shape=st.sampled_from([(12, 3), (80, 15), (40, 60), (40, 600)]),
    rho=st.sampled_from([0, 0.9, 0.999]),
    family=st.sampled_from(["gaussian", "gaussian", "cox", *FAMILIES]),
    method=st.sampled_from(["lasso", "enet", "ridge", "mcp", "scad", "adaptive"]),
    sparse=st.booleans(),
)
def test_paths_are_stationary(seed, shape, rho, family, method, sparse):
    (X, y), (n, p), rng = any_problem(family, seed, *shape, rho=rho), shape, np.random.default_rng(seed)
    options = {"family": family, "method": method, "weights": rng.uniform(0.5, 2, n)}
    options |= {"lower": -rng.choice([0, 0.05, np.inf], p), "upper": rng.choice([0, 0.1, np.inf], p)}
    options["lower"][:2], options["upper"][:2] = -0.2, 0.2
    options["penalty_factor"] = np.append(0, rng.uniform(0.5, 2, p - 1))
    matrix = sp.csc_array(X) if sparse else X
    fit = ss.fit(matrix, y, nlambda=8, lambda_min_ratio=0.05, select=None, **options)
    assert BlockOracle(X, y, **options).worst(fit) <= 1e-6


def test_cvxpy():
    X, y = problem(1, 30, 45)
    b, b0 = cp.Variable(45), cp.Variable()
    objective = cp.sum_squares(y - b0 - X @ b) / 60 + 0.05 * X.std(axis=0) @ cp.abs(b)
    task = cp.Problem(cp.Minimize(objective), [b >= -0.3, b <= 0.4])
    task.solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    fit = ss.fit(X, y, lower=-0.3, upper=0.4, lam=0.05)
    assert_allclose(fit.coef()[1:], b.value, atol=1e-6)
    assert (fit.coef()[1:].min(), fit.coef()[1:].max()) == (-0.3, 0.4)


def test_no_penalty_is_non_negative_least_squares():
    X, y = problem(2)
    assert_allclose(ss.fit(X, y, lower=0, lam=0, intercept=False).coef()[1:], nnls(X, y)[0], atol=1e-9)


def test_the_grid_starts_at_the_first_variable_that_may_enter(diabetes):
    fit = ss.fit("progression ~ .", diabetes, upper=0, select=None)
    assert fit.path["n_selected"][:2].tolist() == [0, 1]
    assert fit.support(fit.path["lam"][1]) == ["hdl"]


def test_bounds_by_name_hold_in_the_folds_and_off_the_grid(diabetes):
    bounds = {"lower": {"sex": 0}, "upper": {"bmi": 2}}
    fit, errors = ss.fit("progression ~ .", diabetes, lam=[5, 1], folds=3, **bounds), np.empty(442)
    for test in (fit.folds == k for k in range(3)):
        trained = ss.fit("progression ~ .", diabetes[~test], lam=1, **bounds)
        errors[test] = diabetes["progression"][test] - trained.predict(diabetes[test])
    assert fit.path["cv_mean"][1] == pytest.approx((errors**2).mean())
    assert fit.coef(0.7)[["sex", "bmi"]].tolist() == [0, 2]
    assert "On a bound other than 0: 'bmi'" in " ".join(fit.summary().as_text().split())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lower": 1}, "at most 0.*offset"),
        ({"upper": -1}, "at least 0"),
        ({"upper": np.nan}, "upper is missing.*give inf"),
        ({"upper": [1, 2]}, "one value for each"),
        ({"lower": 0, "method": "subset"}, "only to a penalty"),
        ({"lower": 0, "method": "dantzig"}, "linear programme"),
    ],
)
def test_bad_bounds(options, message):
    with pytest.raises(ValueError, match=message):
        ss.fit(*problem(), **options)

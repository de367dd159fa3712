"""What the families other than the Gaussian share: certified paths, outside answers and their solvers."""

import pickle
from pathlib import Path

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import FAMILIES, SHAPES, Oracle, family_problem

import sparsestat as ss

METHODS = ["lasso", "enet", "ridge", "mcp", "scad", "capped_l1"]
PAPERS = [
    ("sqrt", "pis2ta"),
    ("binomial", "picasso"),
    ("gaussian", "ilamm"),
    *((shape, solver) for shape in SHAPES for solver in ("ilamm", "picasso")),
]


def certified(X, y, **options):
    fit = ss.fit(X, y, select=None, **options)
    oracle = Oracle(X, y, **options)
    assert oracle.kkt(fit).max() <= 1e-6
    assert fit.path["converged"].all()
    assert_allclose(fit.path["objective"], oracle.objective(fit), rtol=1e-7)
    return fit


def extras(n, p):
    rng = np.random.default_rng(2)
    return {
        "weights": rng.uniform(0.2, 3, n),
        "offset": 0.3 * rng.standard_normal(n),
        "penalty_factor": np.append(0, rng.uniform(0.5, 2, p - 1)),
    }


def with_tau(family):
    return {"family": family} | ({"tau": 1.0} if family in SHAPES else {})


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("n", "p", "convert"), [(90, 12, np.asarray), (50, 600, np.asarray), (60, 80, sp.csc_array)]
)
def test_paths_are_stationary(family, method, n, p, convert):
    X, y = family_problem(family, 1, n, p)
    if convert is sp.csc_array:
        X[:, 4:] *= np.random.default_rng(0).random((n, p - 4)) < 0.4
    fit = certified(convert(X), y, family=family, method=method, nlambda=30, **extras(n, p))
    assert fit.path["n_selected"].max() > 2


@given(
    seed=st.integers(0, 10_000),
    n=st.sampled_from([8, 25, 70]),
    p=st.sampled_from([1, 2, 10, 50]),
    rho=st.sampled_from([0, 0.6, 0.99]),
    family=st.sampled_from(FAMILIES),
    method=st.sampled_from(METHODS),
    intercept=st.booleans(),
    standardize=st.booleans(),
    unit=st.sampled_from([1e-6, 1, 1e6]),
)
def test_any_problem_is_certified(seed, n, p, rho, family, method, intercept, standardize, unit):
    X, y = family_problem(family, seed, n, p, rho=rho)
    options = {"intercept": intercept, "standardize": standardize or unit != 1, "nlambda": 20}
    certified(X * unit, y, family=family, method=method, **options)


@pytest.mark.parametrize("family", FAMILIES)
def test_integer_weights_equal_repeated_rows(family):
    X, y = family_problem(family, 2, 80, 10)
    counts = np.random.default_rng(0).integers(0, 4, len(y))
    options = {"lam": [0.1, 0.02], "select": None, "tol": 1e-10, **with_tau(family)}
    repeated = ss.fit(np.repeat(X, counts, axis=0), np.repeat(y, counts), **options)
    assert_allclose(ss.fit(X, y, weights=counts, **options).coef_path(), repeated.coef_path(), atol=1e-8)


@pytest.mark.parametrize("family", ["binomial", "poisson", "sqrt", "huber", "pseudo_huber", "log_cosh"])
@pytest.mark.parametrize("alpha", [1, 0.4])
def test_cvxpy(family, alpha):
    X, y = family_problem(family, 3, 50, 30)
    data = extras(50, 30)
    oracle, b, b0 = Oracle(X, y, **data), cp.Variable(30), cp.Variable()
    w, eta = oracle.w, oracle.offset + b0 + oracle.Z @ b
    loss = {
        "binomial": lambda: w @ (cp.logistic(eta) - cp.multiply(y, eta)),
        "poisson": lambda: w @ (cp.exp(eta) - cp.multiply(y, eta)),
        "sqrt": lambda: cp.norm(cp.multiply(np.sqrt(w), y - eta)),
        "huber": lambda: w @ cp.huber(y - eta) / 2,
        "pseudo_huber": lambda: w @ cp.norm(cp.vstack([np.ones(50), y - eta]), axis=0),
        "log_cosh": lambda: w @ (cp.logistic(2 * (y - eta)) - (y - eta)),
    }[family]()
    penalty = 0.08 * oracle.factor @ (alpha * cp.abs(b) + (1 - alpha) * cp.square(b) / 2)
    cp.Problem(cp.Minimize(loss + penalty)).solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    fit = ss.fit(X, y, method="enet", alpha=alpha, lam=0.08, **with_tau(family), **data)
    assert_allclose(oracle.standardized(fit.coef())[1][0], b.value, atol=1e-4)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
@pytest.mark.parametrize("case", ["plain", "full"])
def test_glmnet(family, case, diabetes):
    stored = pd.read_csv(Path(__file__).parents[1] / "reference" / "glmnet.csv", comment="#")
    stored = stored[stored["case"] == f"{family}_{case}"]
    X, y = diabetes.iloc[:, :10].to_numpy(), diabetes["progression"].to_numpy()
    options = (
        {"weights": 1 + np.arange(1, 443) % 3, "offset": X[:, 0] / 100, "alpha": 0.6}
        if case == "full"
        else {}
    )
    y = y > 140 if family == "binomial" else y // 50
    fit = ss.fit(X, y, family=family, lam=stored["lam"], select=None, tol=1e-10, **options)
    assert_allclose(fit.coef_path(), stored.iloc[:, 2:], rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize(("family", "solver"), PAPERS)
@pytest.mark.parametrize("method", ["lasso", "enet"])
def test_a_papers_solver_agrees_with_auto(family, solver, method):
    X, y = family_problem(family, 4, 80, 600, rho=0.2)
    options = {"method": method, "nlambda": 10, "lambda_min_ratio": 0.5, "tol": 1e-9, **with_tau(family)}
    expected = ss.fit(X, y, select=None, **options, **extras(80, 600))
    fit = certified(X, y, solver=solver, **options, **extras(80, 600))
    assert_allclose(fit.coef_path(), expected.coef_path(), atol=1e-6)
    assert fit.path["iterations"].sum() > 2 * expected.path["iterations"].sum()


@pytest.mark.parametrize(("family", "solver"), PAPERS)
@pytest.mark.parametrize("method", ["mcp", "scad", "capped_l1"])
def test_a_papers_solver_is_certified_on_a_concave_penalty(family, solver, method):
    X, y = family_problem(family, 5, 100, 40, rho=0.2)
    certified(
        sp.csc_array(X), y, method=method, solver=solver, nlambda=10, lambda_min_ratio=0.2, **with_tau(family)
    )


@pytest.mark.parametrize(
    ("options", "usable"),
    [
        ({"family": "poisson", "solver": "picasso"}, "solvers 'auto'\\."),
        ({"family": "binomial", "solver": "psna"}, "'auto', 'picasso'"),
        ({"solver": "pis2ta"}, "families 'sqrt'"),
        ({"method": "sqrt", "solver": "ilamm"}, "'auto', 'pis2ta'"),
        ({"method": "sqrt", "family": "binomial"}, "method='lasso'"),
        ({"family": "binomial", "tau": 1}, "only to 'huber', 'pseudo_huber'"),
        ({"select": "pivotal"}, "family='sqrt'"),
        ({"measure": "auc"}, "'deviance'"),
    ],
)
def test_pairings_are_refused_before_the_data_is_read(options, usable):
    with pytest.raises(ValueError, match=usable):
        ss.fit("y ~ .", object(), **{"family": "gaussian"} | options)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_default_fit_reports_predicts_and_pickles(family):
    X, y = family_problem(family, 6, 120, 8)
    fit = ss.fit(X, y, method="mcp", family=family, nlambda=20, folds=4)
    assert {"x1", "x4"} <= set(fit.support())
    assert family in fit.summary().as_text()
    assert_allclose(pickle.loads(pickle.dumps(fit)).predict(X), fit.fitted())
    for kind in ("path", "cv", "criterion", "coef", "residuals"):
        assert fit.plot(kind).get_ylabel()
    plt.close("all")
    lam = np.sqrt(fit.path["lam"][4] * fit.path["lam"][5])
    assert Oracle(X, y, "mcp", family=family).kkt(fit, fit.coef(lam), lam) <= 1e-6


def test_rounding_of_the_loss_does_not_stall_the_last_steps():
    X, y = family_problem("cubic_huber", 2, 80, 10)
    options = {"weights": np.random.default_rng(0).integers(0, 4, 80), **with_tau("cubic_huber")}
    assert ss.fit(X, y, lam=0.1, tol=1e-10, **options).path["iterations"][0] < 25

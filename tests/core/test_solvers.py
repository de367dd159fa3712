"""Each paper's algorithm on its own, against `auto` and the KKT conditions."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from oracle import Oracle, problem

import sparsestat as ss
from sparsestat._core.base.interrupt import Interrupt
from sparsestat._core.objectives.objective import GramObjective
from sparsestat._core.subsets.restricted_newton import RestrictedNewton

RULES = ["greedy", "random", "truncated_cyclic"]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("method", ["lasso", "enet", "ridge", "mcp", "scad", "capped_l1"])
@pytest.mark.parametrize(("n", "p"), [(80, 12), (60, 600)])
def test_picasso_is_certified(rule, method, n, p):
    X, y = problem(0, n, p, rho=0.3)
    grid = {"nlambda": 20, "lambda_min_ratio": 0.1}
    fit = ss.fit(X, y, method=method, solver="picasso", solver_options={"rule": rule}, select=None, **grid)
    assert Oracle(X, y, method).kkt(fit).max() <= 1e-6


@pytest.mark.parametrize("method", ["lasso", "enet"])
@pytest.mark.parametrize("solver", ["picasso", "psna"])
@pytest.mark.parametrize("convert", [np.asarray, sp.csc_array])
def test_convex_problems_have_one_answer(method, solver, convert):
    X, y = problem(1, 60, 600, rho=0.3)
    options = {"method": method, "select": None, "nlambda": 30, "lambda_min_ratio": 0.05, "tol": 1e-9}
    assert_allclose(
        ss.fit(convert(X), y, solver=solver, **options).coef_path(),
        ss.fit(X, y, **options).coef_path(),
        atol=1e-6,
    )


def test_the_random_rule_follows_the_seed():
    X, y = problem(2, 40, 200, rho=0.7, noise=2)
    options = {"method": "mcp", "gamma": 1.5, "nlambda": 12, "lambda_min_ratio": 0.05, "select": None}
    first, again, other = (
        ss.fit(X, y, solver="picasso", solver_options={"rule": "random"}, seed=seed, **options).coef_path()
        for seed in (1, 1, 2)
    )
    assert first.equals(again)
    assert not np.allclose(first, other, atol=0.01)


@pytest.mark.parametrize("method", ["lasso", "enet"])
def test_a_shifted_path_solves_the_shifted_equations(method):
    X, y = problem(4, 80, 700, rho=0.2)
    fit = ss.fit(X, y, method=method, solver="psna", solver_options={"shift": 0.7}, select="mbic")
    oracle, lam = Oracle(X, y), fit.path["lam"].to_numpy()[:, None]
    b = oracle.standardized(fit.coef_path())[1]
    ridge, level = (1 - fit.alpha) * lam, fit.alpha * lam
    d = oracle.pulls(fit.coef_path())[1] - ridge * b
    z = (1 + ridge) * b + d
    assert (np.where(b == 0, np.abs(z) - level, level - np.abs(z)) <= 1e-6 * lam).all()
    assert (np.abs(np.where(b == 0, 0, d - 0.3 * level * np.sign(z))) <= 1e-6 * lam).all()
    assert fit.path["converged"].all()
    assert "different estimator" in " ".join(str(fit.summary()).split())
    assert Oracle(X, y).kkt(fit).max() > 0.1


@pytest.mark.parametrize("shift", [0, 0.5])
def test_psna_survives_coarse_steps_and_singular_supports(shift):
    X, y = problem(5, 20, 60, rho=0.95, noise=2)
    X = np.tile(X, 3)
    fit = ss.fit(
        X, y, solver="psna", solver_options={"shift": shift}, lam=np.geomspace(2, 1e-4, 30), select=None
    )
    assert fit.path["converged"].all()
    if shift == 0:
        assert Oracle(X, y).kkt(fit).max() <= 1e-6


@pytest.mark.parametrize("solver", ["auto", "picasso", "psna"])
def test_running_out_of_iterations_warns_once(solver):
    X, y = problem(6, 40, 100, rho=0.999, k=30, noise=0.01)
    with pytest.warns(
        ss.ConvergenceWarning, match=r"lambdas? of 10 \(.*of lambda, and tol is 1e-06"
    ) as caught:
        fit = ss.fit(X, y, solver=solver, max_iter=2, lam=np.geomspace(1, 1e-4, 10), folds=3)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert (fit.path["converged"] == (Oracle(X, y).kkt(fit) <= 1e-6)).all()
    assert not fit.path["converged"].all()
    assert fit.path["iterations"].max() <= 2


def test_a_gradient_that_is_not_a_number_certifies_no_subset():
    objective = GramObjective(np.eye(2), np.array([1, np.nan]), 1.0)
    found = RestrictedNewton(objective, 0, 1e-7, 10, Interrupt(lambda: None)).finish(
        np.arange(2), np.zeros(2)
    )
    assert np.isnan(found[2])

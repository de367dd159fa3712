"""Each paper's algorithm on its own, against `auto` and against its steps written out in NumPy."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from oracle import Oracle, problem

import sparsestat as ss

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


def plain_picasso(Z, y, lams, gamma, phi, rule):
    """The three loops for MCP, with nothing screened or cached."""
    n, b, path = len(y), np.zeros(Z.shape[1]), []

    def update(j, lam):
        z = b[j] + Z[:, j] @ (y - Z @ b) / n
        b[j] = z if abs(z) >= gamma * lam else np.sign(z) * max(abs(z) - lam, 0) / (1 - 1 / gamma)

    for lam in lams:
        active, cursor = np.flatnonzero((b != 0) | (np.abs(Z.T @ (y - Z @ b)) / n >= (1 - phi) * lam)), 0
        while True:
            before = np.inf
            while np.abs(b - before).max() > 1e-11:
                before = b.copy()
                for j in active:
                    update(j, lam)
            excess = np.where(b == 0, np.abs(Z.T @ (y - Z @ b)) / n - lam, 0)
            violators = np.flatnonzero(excess > 1e-9)
            if len(violators) == 0:
                break
            j = np.argmax(excess) if rule == "greedy" else violators[np.argmax(violators >= cursor)]
            update(j, lam)
            active, cursor = np.flatnonzero(b), j + 1
        path.append(b.copy())
    return np.array(path)


def test_picasso_takes_the_papers_steps():
    X, y = problem(0, 40, 60, rho=0.7, noise=2)
    oracle, paths = Oracle(X, y), []
    grid = {
        "method": "mcp",
        "gamma": 1.5,
        "nlambda": 12,
        "lambda_min_ratio": 0.05,
        "select": None,
        "tol": 1e-10,
    }
    for phi, rule in [(0.05, "greedy"), (0.6, "greedy"), (0.05, "truncated_cyclic")]:
        fit = ss.fit(X, y, solver="picasso", solver_options={"phi": phi, "rule": rule}, **grid)
        paths.append(oracle.standardized(fit.coef_path())[1])
        assert_allclose(
            paths[-1], plain_picasso(oracle.Z, y - y.mean(), fit.path["lam"], 1.5, phi, rule), atol=1e-6
        )
    # The problem has several local optima, so the comparison can tell the settings apart.
    assert not np.allclose(paths[0], paths[1], atol=0.01)
    assert not np.allclose(paths[0], paths[2], atol=0.01)


def test_the_random_rule_follows_the_seed():
    X, y = problem(2, 40, 200, rho=0.7, noise=2)
    options = {"method": "mcp", "gamma": 1.5, "nlambda": 12, "lambda_min_ratio": 0.05, "select": None}
    first, again, other = (
        ss.fit(X, y, solver="picasso", solver_options={"rule": "random"}, seed=seed, **options).coef_path()
        for seed in (1, 1, 2)
    )
    assert first.equals(again)
    assert not np.allclose(first, other, atol=0.01)


@pytest.mark.parametrize("shift", [0, 0.5])
def test_psna_with_one_newton_step_is_the_papers_iteration(shift):
    X, y = problem(3, 200, 40, rho=0.3, k=8, noise=2)
    options = {"solver": "psna", "solver_options": {"shift": shift, "max_newton": 1}, "select": None}
    with pytest.warns(ss.ConvergenceWarning, match="max_newton"):
        fit = ss.fit(X, y, nlambda=12, lambda_min_ratio=0.03, **options)
    oracle, b = Oracle(X, y), np.zeros(40)
    gram, correlation = oracle.Z.T @ oracle.Z / 200, oracle.Z.T @ y / 200
    for lam, found in zip(fit.path["lam"], oracle.standardized(fit.coef_path())[1], strict=True):
        z = b + correlation - gram @ b
        active, b = np.abs(z) > lam * (1 + 1e-9), np.zeros(40)
        b[active] = np.linalg.solve(
            gram[active][:, active], (correlation - (1 - shift) * lam * np.sign(z))[active]
        )
        assert_allclose(found, b, atol=1e-9)
    assert fit.path["iterations"].max() == 1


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

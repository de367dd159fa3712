"""The Lq loss, between least absolute deviations and the square root."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import Oracle, problem

import sparsestat as ss


@pytest.mark.parametrize(("q", "family"), [(1, "lad"), (2, "sqrt")])
def test_the_ends(q, family):
    X, y = problem(0)
    assert ss.fit(X, y, family="lq", q=q, lam=0.1).coef().equals(ss.fit(X, y, family=family, lam=0.1).coef())


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10_000),
    shape=st.sampled_from([(20, 3), (60, 20), (40, 600)]),
    q=st.sampled_from([1.4, 1.5, 1.9]),
    method=st.sampled_from(["lasso", "enet", "mcp", "scad"]),
    tied=st.booleans(),
)
def test_paths_are_stationary(seed, shape, q, method, tied):
    X, y = problem(seed, *shape)
    y, weights = y.round() if tied else y, np.random.default_rng(seed).uniform(0.5, 2, len(y))
    fit = ss.fit(X, y, family="lq", q=q, method=method, weights=weights, nlambda=20, select=None)
    oracle = Oracle(X, y, method, weights, family="lq", q=q)
    assert oracle.kkt(fit).max() <= 1e-6
    assert_allclose(fit.path["objective"], oracle.objective(fit), rtol=1e-7)


@pytest.mark.parametrize("q", [1.01, 1.1, 1.25, 1.5])
@pytest.mark.parametrize("p", [10, 80])
@pytest.mark.parametrize("tied", [False, True])
def test_cvxpy(q, p, tied):
    X, y = problem(1, 50, p)
    y = y.round() if tied else y
    b, b0 = cp.Variable(p), cp.Variable()
    task = cp.Problem(
        cp.Minimize(
            cp.pnorm(y - b0 - Oracle(X, y).Z @ b, q, approx=False) / 50 ** (1 / q) + 0.12 * cp.norm1(b)
        )
    )
    fit = ss.fit(X, y, family="lq", q=q, lam=0.12)
    assert fit.path["objective"][0] == pytest.approx(
        task.solve(cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-9, tol_feas=1e-9), rel=1e-7
    )


def test_the_path_stops_at_a_zero_residual():
    fit = ss.fit(*problem(2, 20, 100), family="lq", lam=np.geomspace(1, 1e-3, 12), select=None)
    assert "residual reached zero" in fit.stop_reason

"""What is particular to the square-root loss."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import problem
from scipy.stats import norm

import sparsestat as ss


@pytest.mark.parametrize("method", ["lasso", "mcp", "scad", "capped_l1"])
@pytest.mark.parametrize("solver", ["auto", "pis2ta"])
def test_coefficients_scale_with_the_response(method, solver):
    X, y = problem(0, 80, 100, rho=0.2)
    options = {"family": "sqrt", "method": method, "solver": solver, "lam": 0.25, "tol": 1e-9}
    assert_allclose(ss.fit(X, 1000 * y, **options).coef(), 1000 * ss.fit(X, y, **options).coef(), atol=1e-4)


def test_it_is_the_lasso_at_lambda_times_sigma():
    X, y = problem(1, 80, 100)
    fit = ss.fit(X, y, method="sqrt", lam=0.2)
    assert fit.sigma == pytest.approx(np.sqrt(np.mean((y - fit.predict(X)) ** 2)))
    assert_allclose(ss.fit(X, y, lam=0.2 * fit.sigma).coef(), fit.coef(), atol=1e-6)


@pytest.mark.parametrize("noise", [0.01, 0.5])
def test_the_pivotal_lambda_needs_no_tuning(noise):
    X, y = problem(2, 200, 500, rho=0, noise=noise)
    fit = ss.fit(X, y, family="sqrt", method="mcp", select="pivotal")
    assert fit.lam == pytest.approx(1.1 * norm.ppf(1 - 0.05 / 1000) / np.sqrt(200))
    assert fit.folds is None
    assert fit.support() == ["x1", "x2", "x3", "x4"]
    assert fit.sigma == pytest.approx(noise, rel=0.15)


@pytest.mark.parametrize("solver", ["auto", "pis2ta"])
def test_the_path_stops_where_the_residual_reaches_zero(solver):
    X, y = problem(3, 20, 100, rho=0)
    fit = ss.fit(X, y, method="sqrt", lam=np.geomspace(1, 1e-3, 15), solver=solver, select=None)
    assert "residual reached zero" in fit.stop_reason
    assert 2 < len(fit.path) < 15
    assert np.isfinite(fit.coef_path()).all(axis=None)
    with pytest.raises(ValueError, match="residual reached zero"):
        fit.coef(1e-3)


def test_smoothing_does_not_move_the_answer():
    X, y = problem(4, 80, 30)
    fits = [
        ss.fit(X, y, method="sqrt", lam=0.1, solver="pis2ta", solver_options={"mu": mu}) for mu in (1e-4, 50)
    ]
    assert_allclose(fits[0].coef(), fits[1].coef(), atol=1e-5)
    assert not fits[0].coef().equals(fits[1].coef())  # so they did take different routes

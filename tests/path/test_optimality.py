"""Every path against the KKT conditions and the objective, both recomputed in NumPy."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import Oracle, problem

import sparsestat as ss

METHODS = ["lasso", "enet", "ridge", "mcp", "scad", "capped_l1"]
# Cross-products; all columns at once; a screened working set.
SHAPES = [(80, 12), (30, 60), (40, 900)]


def certified(X, y, **options):
    fit = ss.fit(X, y, select=None, **options)
    oracle = Oracle(X, y, **options)
    assert oracle.kkt(fit).max() <= 1e-6
    assert fit.path["converged"].all()
    assert_allclose(fit.path["objective"], oracle.objective(fit), rtol=1e-7, atol=1e-12 * np.var(y))
    return fit


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("n", "p"), SHAPES)
@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("intercept", [True, False])
def test_paths_are_stationary(method, n, p, standardize, intercept):
    X, y = problem(1, n, p)
    rng = np.random.default_rng(2)
    extras = {
        "weights": rng.uniform(0.2, 3, n),
        "offset": rng.standard_normal(n),
        "penalty_factor": np.append([0, 0], rng.uniform(0.5, 2, p - 2)),
    }
    certified(X, y, method=method, standardize=standardize, intercept=intercept, **extras)


@pytest.mark.parametrize("method", ["mcp", "scad", "capped_l1"])
def test_alpha_gamma_and_curvature_combine(method):
    fit = certified(*problem(3, 50, 100), method=method, alpha=0.6, gamma=4.5, curvature=0.4)
    assert (fit.alpha, fit.gamma, fit.curvature) == (0.6, 4.5, 0.4)


@given(
    seed=st.integers(0, 10_000),
    n=st.sampled_from([3, 8, 25, 70]),
    p=st.sampled_from([1, 2, 10, 50, 600]),
    rho=st.sampled_from([0, 0.6, 0.99]),
    method=st.sampled_from(METHODS),
    sparse=st.booleans(),
    intercept=st.booleans(),
    unit=st.sampled_from([1e-8, 1, 1e8]),
)
def test_any_problem_is_certified(seed, n, p, rho, method, sparse, intercept, unit):
    X, y = problem(seed, n, p, rho)
    if sparse:
        X[2:] *= np.random.default_rng(seed).random((n - 2, p)) < 0.3
    certified(
        sp.csr_array(X * unit) if sparse else X * unit, y, method=method, intercept=intercept, nlambda=25
    )


@given(seed=st.integers(0, 10_000), method=st.sampled_from(METHODS), shape=st.sampled_from(SHAPES[:2]))
def test_integer_weights_equal_repeated_rows(seed, method, shape):
    X, y = problem(seed, *shape)
    counts = np.random.default_rng(seed).integers(0, 4, len(y))
    options = {"method": method, "lam": [1, 0.8, 0.6], "select": None, "tol": 1e-10}
    if method not in ("lasso", "enet", "ridge"):
        options["lam"] = ss.fit(X, y, weights=counts, select=None).path["lam"][:25]
    repeated = ss.fit(np.repeat(X, counts, axis=0), np.repeat(y, counts), **options)
    assert_allclose(ss.fit(X, y, weights=counts, **options).coef_path(), repeated.coef_path(), atol=1e-7)


@pytest.mark.parametrize("solver", ["auto", "picasso", "psna"])
@pytest.mark.filterwarnings("ignore::sparsestat.ConvergenceWarning")
def test_the_certificate_is_the_true_violation_even_when_large(solver):
    X, y = problem(4, 60, 700, rho=0.9)
    fit = ss.fit(X, y, select=None, solver=solver, max_iter=1, nlambda=12)
    assert fit.path["kkt"].max() > 1e-3
    assert_allclose(fit.path["kkt"], Oracle(X, y).kkt(fit), rtol=1e-6, atol=1e-10)


@pytest.mark.parametrize("method", ["lasso", "enet", "mcp", "scad"])
class TestAwkwardColumns:
    def test_binary_fingerprints_with_many_copies(self, method):
        rng = np.random.default_rng(5)
        X = (rng.random((60, 80)) < 0.15)[:, rng.integers(0, 80, 1100)]
        certified(X, X[:, :5] @ np.arange(1.0, 6) + rng.standard_normal(60), method=method)

    def test_spectra(self, method):
        rng = np.random.default_rng(6)
        X = rng.standard_normal((70, 1)) + np.cumsum(0.014 * rng.standard_normal((70, 600)), axis=1)
        assert np.corrcoef(X[:, 0], X[:, 1])[0, 1] > 0.9998
        y = X[:, 100] - X[:, 400] + 0.01 * rng.standard_normal(70)
        certified(X, y, method=method, lam=np.geomspace(0.2, 1e-5, 60))

    def test_a_support_that_reaches_n(self, method):
        X, y = problem(7, 25, 200, noise=3)
        fit = certified(X, y, method=method, lam=np.geomspace(3, 1e-5, 80))
        assert len(fit.path) == 80
        assert fit.path["n_selected"].max() >= (24 if method in ("lasso", "enet") else 15)

    @pytest.mark.parametrize(("n", "p"), SHAPES)
    @pytest.mark.parametrize("convert", [np.asarray, np.asfortranarray, sp.csc_array])
    def test_a_mean_of_1e8_costs_no_digits(self, method, n, p, convert):
        X, y = problem(8, n, p)
        X = np.round(X * 1024) / 1024  # so that adding 1e8 is exact
        near, far = (ss.fit(convert(Z), y, method=method, select=None, tol=1e-9) for Z in (X, X + 1e8))
        assert far.path["converged"].all()
        assert_allclose(far.coef_path().iloc[:, 1:], near.coef_path().iloc[:, 1:], atol=1e-6)


def test_scad_crosses_its_knots_on_collinear_real_data(penguins):
    formula = "body_mass_g ~ . + species:bill_length_mm + I(flipper_length_mm^2)"
    assert ss.fit(formula, penguins, method="scad").path["kkt"].max() <= 1e-6


def test_a_support_too_large_to_factor_cheaply():
    rng = np.random.default_rng(9)
    X = sp.random(1500, 3000, density=0.004, format="csc", random_state=rng)
    fit = certified(X, rng.standard_normal(1500), nlambda=15, lambda_min_ratio=0.1)
    assert fit.path["n_selected"].max() > 800


@pytest.mark.parametrize("method", METHODS)
def test_lambda_zero_is_least_squares(method):
    X, y = problem(10, 50, 8)
    expected = np.linalg.lstsq(np.column_stack([np.ones(50), X]), y, rcond=None)[0]
    assert_allclose(ss.fit(X, y, method=method, lam=0).coef(), expected, atol=1e-9)


@pytest.mark.parametrize("method", ["lasso", "ridge", "mcp"])
def test_lambda_zero_interpolates_wide_data(method):
    X, y = problem(11, 20, 700)
    assert_allclose(ss.fit(X, y, method=method, lam=0).predict(X), y, atol=1e-8)

"""What is particular to the Huber-type losses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import SHAPES, Oracle, family_problem

import sparsestat as ss

TRUTH = np.array([4.0, 3, 2, -2, -2, 2])


def clean(n, p):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n, p))
    return X, X[:, :6] @ TRUTH + rng.standard_normal(n)


@pytest.mark.parametrize(
    ("family", "method", "n", "p"),
    [*((shape, "mcp", 200, 20) for shape in SHAPES), ("huber", "lasso", 200, 20), ("huber", "mcp", 100, 600)],
)
def test_gross_outliers_change_little(family, method, n, p):
    X, y = clean(n, p)
    y[::20] = 1e6
    fit = ss.fit(X, y, family=family, method=method)
    assert_allclose(fit.coef()[1:7], TRUTH, atol=0.5)
    assert fit.sigma < 1.5


def test_without_cv_tau_comes_from_the_noise_and_not_the_signal():
    X, y = clean(400, 50)
    y[::20] = 1e6
    fit = ss.fit(X, y, method="huber", select="ebic")
    assert fit.tau == pytest.approx(1.345, rel=0.2)
    assert fit.tuning is None
    assert {f"x{j}" for j in range(1, 7)} <= set(fit.support())


def test_cv_chooses_tau_with_lambda():
    X, y = family_problem("huber", 1, 100, 30)
    fit = ss.fit(X, y, method="huber", nlambda=20, folds=4)
    scale = ss.fit(X, y, method="huber", lam=1).tau / 1.345
    multiples = sorted([1.345, *(2.0 ** np.arange(-2, 3) * np.sqrt(100 / np.log(3000)))])
    assert_allclose(fit.tuning["tau"], scale * np.array(multiples))
    best = fit.tuning.loc[fit.tuning["cv_mean"].idxmin()]
    assert (fit.tau, fit.lam) == (best["tau"], best["lam"])
    errors = np.empty(100)
    for k in range(4):
        test = fit.folds == k
        errors[test] = y[test] - ss.fit(X[~test], y[~test], method="huber", tau=fit.tau, lam=fit.lam).predict(
            X[test]
        )
    assert best["cv_mean"] == pytest.approx(np.abs(errors).mean(), rel=1e-6)


def test_a_measure_that_depends_on_tau_cannot_choose_it():
    with pytest.raises(ValueError, match="depends on tau"):
        ss.fit(*clean(30, 8), method="huber", measure="deviance")


@pytest.mark.parametrize("method", ["lasso", "mcp"])
def test_units_do_not_change_the_selection(method):
    X, y = family_problem("huber", 2, 80, 30)
    options = {"family": "huber", "method": method, "nlambda": 25, "folds": 3}
    expected = ss.fit(X, y, **options).support()
    assert ss.fit(X * 1e6, y, **options).support() == ss.fit(X, y * 1e6, **options).support() == expected


def test_mostly_equal_responses():
    X, y = clean(100, 10)
    fit = ss.fit(X, np.maximum(y, np.quantile(y, 0.7)), method="huber", folds=3, nlambda=20)
    assert fit.tau > 0
    assert Oracle(X, np.maximum(y, np.quantile(y, 0.7)), family="huber").kkt(fit).max() <= 1e-6


def test_a_large_tau_gives_least_squares():
    X, y = clean(50, 80)
    assert_allclose(
        ss.fit(X, y, method="huber", tau=1e6, lam=0.2).coef(), ss.fit(X, y, lam=0.2).coef(), atol=1e-6
    )


def test_ilamm_is_a_sequence_of_weighted_lassos():
    X, y = family_problem("huber", 3, 60, 100)
    options = {"family": "huber", "tau": 1.5, "lam": 0.15, "tol": 1e-10}
    oracle, factor = Oracle(X, y), np.ones(100)
    for _ in range(300):
        coefs = ss.fit(X, y, penalty_factor=factor, **options).coef()
        factor = np.maximum(1 - np.abs(oracle.standardized(coefs)[1][0]) / (3 * 0.15), 0)
    fit = ss.fit(X, y, method="mcp", solver="ilamm", solver_options={"contraction_tol": 1e-8}, **options)
    assert_allclose(fit.coef(), coefs, atol=1e-6)

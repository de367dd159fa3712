"""The adaptive lasso, and cross-validation over alpha and gamma."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import Oracle, problem

import sparsestat as ss


def test_the_adaptive_lasso_is_the_lasso_with_its_reported_factors():
    X, y = problem(0, 100, 30)
    fit = ss.fit(X, y, method="adaptive", select="bic")
    assert Oracle(X, y, penalty_factor=fit.penalty_factor).kkt(fit).max() <= 1e-6
    assert fit.penalty_factor[:4].max() < 3 < 10 < fit.penalty_factor[4:].min()
    assert fit.support() == ["x1", "x2", "x3", "x4"]


def test_each_fold_learns_its_own_weights():
    X, y = problem(1, 60, 100)
    fit, errors = ss.fit(X, y, method="adaptive", lam=[1, 0.05], folds=3), np.empty(60)
    for test in (fit.folds == k for k in range(3)):
        errors[test] = y[test] - ss.fit(X[~test], y[~test], method="adaptive", lam=0.05).predict(X[test])
    assert fit.path["cv_mean"][1] == pytest.approx((errors**2).mean())


def test_adaptive_weights_have_no_units_and_keep_the_users_factors():
    X, y = problem(2)
    options = {"method": "adaptive", "select": None, "penalty_factor": {"x9": 0, "x10": np.inf}}
    factor = ss.fit(X, y, **options).penalty_factor
    assert_allclose(ss.fit(X * np.arange(1, 21), 1e6 * y, **options).penalty_factor, factor)
    assert factor[["x9", "x10"]].tolist() == [0, np.inf]


@pytest.mark.parametrize(
    ("method", "name", "values"), [("enet", "alpha", [0, 0.3, 1]), ("mcp", "gamma", [1.5, 3, 30])]
)
def test_a_sequence_is_chosen_on_the_same_folds(method, name, values):
    X, y = problem(3)
    fit = ss.fit(X, y, method=method, nlambda=20, **{name: values})
    alone = [ss.fit(X, y, method=method, nlambda=20, **{name: value}) for value in values]
    errors = [one.path["cv_mean"].min() for one in alone]
    assert fit.tuning[name].tolist() == values
    assert_allclose(fit.tuning["cv_mean"], errors)
    assert getattr(fit, name) == values[np.argmin(errors)]
    assert fit.path.equals(alone[np.argmin(errors)].path)


def test_both_at_one_lambda():
    fit = ss.fit(*problem(4), method="scad", alpha=[0.5, 1], gamma=[2.5, 5], lam=0.2)
    assert fit.tuning[["alpha", "gamma"]].to_numpy().tolist() == [[0.5, 2.5], [0.5, 5], [1, 2.5], [1, 5]]
    assert fit.lam == 0.2
    assert "also chose alpha and gamma" in " ".join(fit.summary().as_text().split())


def test_only_cross_validation_tunes():
    with pytest.raises(ValueError, match="Only cross-validation"):
        ss.fit(*problem(), alpha=[0.5, 1], select="bic")

"""Grids, where a path ends, and lambdas off the grid."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from oracle import Oracle, problem

import sparsestat as ss


@pytest.mark.parametrize(("n", "p", "ratio"), [(60, 20, 1e-4), (60, 61, 1e-2)])
@pytest.mark.parametrize(("method", "alpha"), [("lasso", 1), ("enet", 0.5), ("mcp", 1)])
def test_the_default_grid(n, p, ratio, method, alpha):
    X, y = problem(0, n, p, noise=3)
    top = np.abs(Oracle(X, y).Z.T @ y).max() / n / alpha
    path = ss.fit(X, y, method=method, select=None).path
    assert_allclose(path["lam"], np.geomspace(top, top * ratio, 100)[: len(path)])
    assert path["n_selected"][0] == 0
    assert path["n_selected"][1] > 0


def test_a_given_grid_is_sorted_and_solved_to_its_end():
    X, y = problem(1, 20, 50)
    fit = ss.fit(X, y, lam=[1e-4, 1, 1e-5, 0.1], select=None)
    assert fit.path["lam"].tolist() == [1, 0.1, 1e-4, 1e-5]
    assert fit.stop_reason is None


def test_an_automatic_grid_ends_when_the_fit_is_saturated():
    X, _ = problem(2)
    fit = ss.fit(X, X[:, 0] > X[:, 1], family="binomial", select=None)
    assert fit.path["deviance_ratio"].iloc[-2] < 0.999 <= fit.path["deviance_ratio"].iloc[-1]
    assert "0.999" in fit.stop_reason


def test_max_size_ends_the_path():
    X, y = problem(3, 50, 600)
    whole, cut = ss.fit(X, y, select=None), ss.fit(X, y, select=None, max_size=7)
    assert len(cut.path) == np.argmax(whole.path["n_selected"] > 7)
    assert "max_size = 7" in cut.stop_reason
    with pytest.raises(ValueError, match="Raise max_size"):
        ss.fit(X, y, lam=0.01, max_size=2)


def test_a_huge_lambda_leaves_the_mean():
    X, y = problem(4)
    assert_allclose(ss.fit(X, y + 100, lam=1e9).coef(), np.append(y.mean() + 100, np.zeros(20)))


@pytest.mark.parametrize("shape", [(60, 20), (20, 60)])
def test_a_constant_response(shape):
    X, _ = problem(5, *shape)
    with pytest.warns(UserWarning, match="constant"):
        fit = ss.fit(X, np.full(len(X), 0.1), weights=np.linspace(1, 2, len(X)))
    assert fit.path["converged"].tolist() == [True]
    assert fit.coef().tolist() == [0.1] + [0] * shape[1]
    assert "Intercept" in str(fit.summary())


@pytest.mark.parametrize("convert", [np.asarray, sp.csc_array])
@pytest.mark.parametrize("shape", [(60, 20), (20, 60)])
def test_a_constant_column_changes_nothing(convert, shape):
    X, y = problem(6, *shape)
    options = {"weights": np.random.default_rng(0).uniform(0.1, 5, len(y)), "select": None}
    path = ss.fit(convert(np.insert(X, 2, 0.1, axis=1)), y, **options).coef_path()
    assert (path["x3"] == 0).all()
    assert_allclose(path.drop(columns="x3"), ss.fit(X, y, **options).coef_path(), atol=1e-8)


def test_penalty_factors_are_used_as_given():
    X, y = problem(7, 50, 3)
    plain, scaled = (ss.fit(X, y, penalty_factor=np.array([0, 1, 1]) * k, select=None) for k in (1, 100))
    assert (plain.coef_path()["x1"] != 0).all()
    assert plain.path["n_selected"][:2].tolist() == [1, 2]
    assert_allclose(scaled.path["lam"] * 100, plain.path["lam"])
    assert_allclose(scaled.coef_path(), plain.coef_path(), atol=1e-9)


def test_an_infinite_factor_keeps_a_column_out():
    X, y = problem(8)
    path = ss.fit(X, y, penalty_factor={"x1": np.inf}, select=None).coef_path()
    assert_allclose(path.drop(columns="x1"), ss.fit(X[:, 1:], y, select=None).coef_path(), atol=1e-9)


@pytest.mark.parametrize("method", ["mcp", "scad", "capped_l1"])
@pytest.mark.parametrize("solver", ["auto", "picasso"])
def test_one_small_lambda_agrees_with_the_path(method, solver):
    X, y = problem(9, 50, 200, noise=1.5)
    path = ss.fit(X, y, method=method, solver=solver, select=None)
    alone = ss.fit(X, y, method=method, solver=solver, lam=path.path["lam"][55])
    assert_allclose(alone.coef(), path.coef_path().iloc[55], atol=1e-5)
    assert alone.folds is None


@pytest.mark.parametrize("method", ["lasso", "ridge", "mcp"])
@pytest.mark.parametrize(("n", "p"), [(60, 20), (40, 700)])
@pytest.mark.parametrize("intercept", [True, False])
def test_lambdas_off_the_grid_are_solved(method, n, p, intercept):
    X, y = problem(10, n, p)
    options = {"method": method, "intercept": intercept}
    fit = ss.fit(X, y, lam=[1, 0.5, 0.1], select=None, **options)
    for lam in (50, 0.3, 0.004):
        assert Oracle(X, y, **options).kkt(fit, fit.coef(lam), lam) <= 1e-6
        assert_allclose(fit.predict(X, lam), fit.coef(lam).iloc[0] + X @ fit.coef(lam).iloc[1:])
    assert len(fit.path) == 3


@pytest.mark.parametrize("shape", [(600, 20), (20, 600)])
@pytest.mark.parametrize("edit", ["cell", "response", "reverse"])
def test_edited_training_data_is_noticed(edit, shape):
    X, y = problem(11, *shape)
    fit = ss.fit(X, y, lam=0.5)
    if edit == "cell":
        X[7, 13] += 0.01
    elif edit == "response":
        y[3] = 0
    else:
        X[:] = X[::-1].copy()
    for needs_data in (lambda: fit.coef(0.3), fit.residuals):
        with pytest.raises(ValueError, match="has changed"):
            needs_data()
    assert len(fit.coef()) == shape[1] + 1


def test_adding_a_column_to_the_frame_is_no_edit(diabetes):
    fit = ss.fit("progression ~ .", diabetes, lam=1)
    diabetes["prediction"] = fit.predict(diabetes)
    assert_allclose(fit.residuals(), diabetes["progression"] - diabetes["prediction"])

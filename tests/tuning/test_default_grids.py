"""An automatic grid covers the useful range, and a user's own is obeyed."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from oracle import Oracle, family_problem, problem

import sparsestat as ss


def spectra(gap=1e-3, n=120, p=40):
    """Columns that are almost one, with the signal in their small differences."""
    rng = np.random.default_rng(0)
    detail = rng.standard_normal((n, p))
    common = rng.standard_normal((n, 1))
    return common + gap * detail, common[:, 0] + detail[:, 0] - detail[:, 1] + 0.1 * rng.standard_normal(n)


def dominated(size, n=200, p=6):
    rng = np.random.default_rng(1)
    X = rng.standard_normal((n, p))
    return X, size * X[:, 0] + 2 * X[:, 1] + X[:, 2] + 0.5 * rng.standard_normal(n)


@pytest.mark.parametrize("shape", [(80, 12), (30, 200)])
@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_ridge_runs_from_no_freedom_to_no_penalty(shape, sparse, family):
    X, y = family_problem(family, 0, *shape)
    rng = np.random.default_rng(0)
    options = {"weights": rng.uniform(0.2, 3, shape[0]), "penalty_factor": rng.uniform(0.2, 3, shape[1])}
    fit = ss.fit(sp.csc_array(X) if sparse else X, y, family=family, method="ridge", select=None, **options)
    oracle = Oracle(X, y, "ridge", family=family, **options)
    d = np.linalg.svd(oracle.Z * np.sqrt(oracle.w[:, None] / oracle.factor), compute_uv=False) ** 2
    d = d[d > 1e-10] * fit.curvature
    first, last = ((d / (d + lam)).sum() for lam in fit.path["lam"].iloc[[0, -1]])
    assert 0.009 < first <= 0.01
    assert 0.99 * len(d) < last < 0.9999 * len(d)
    assert oracle.kkt(fit).max() <= 1e-6


@pytest.mark.parametrize("options", [{}, {"select": "aic"}, {"method": "enet", "alpha": 0.999}])
def test_a_grid_goes_on_at_the_same_spacing_while_the_error_falls(options):
    X, y = spectra()
    fit = ss.fit(X, y, **options)
    assert 100 < len(fit.path) <= 300
    assert_allclose(np.diff(np.log(fit.path["lam"])), np.log(1e-4) / 99)
    assert fit.sigma < 0.15
    assert fit.path["converged"].all()


def test_folds_that_go_on_score_as_if_they_had_had_the_whole_grid():
    X, y = spectra()
    path = ss.fit(X, y, measure="mae").path
    whole = ss.fit(X, y, measure="mae", lam=path["lam"]).path
    assert_allclose(path[["cv_mean", "cv_se"]], whole[["cv_mean", "cv_se"]], rtol=1e-5)


@pytest.mark.parametrize("given", [{"nlambda": 100}, {"lambda_min_ratio": 1e-4}])
def test_a_users_grid_does_not_go_on(given):
    fit = ss.fit(*spectra(), **given)
    assert len(fit.path) == 100
    assert "Extend it" in str(fit.summary())


def test_it_ends_where_rounding_no_longer_allows_a_certificate():
    fit = ss.fit(*spectra(gap=1e-4), select="aic", tol=1e-8)
    assert len(fit.path) > 100
    assert "could no longer be certified" in fit.stop_reason


def test_a_grid_that_reaches_its_bound_warns(monkeypatch):
    monkeypatch.setattr("sparsestat._path.grid._FURTHEST", 0.4)
    with pytest.warns(UserWarning, match="still falling.*lambda_min_ratio"):
        assert len(ss.fit(*spectra()).path) == 110


@pytest.mark.parametrize("size", [100, 1e5])
@pytest.mark.parametrize(("n", "p"), [(200, 6), (100, 300)])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "mcp"},
        {"method": "scad", "select": "bic"},
        {"method": "subset"},
        {"method": "adaptive"},
        {"family": "sqrt"},
        {"family": "huber", "tau": 1, "select": "bic"},
        {"penalty_factor": {"x1": 0}},
    ],
)
def test_a_dominant_effect_hides_no_other(size, n, p, options):
    fit = ss.fit(*dominated(size, n, p), **options)
    assert_allclose(fit.coef()[["x2", "x3"]], [2, 1], atol=0.3)


@pytest.mark.parametrize("method", ["lasso", "mcp", "subset"])
def test_a_path_without_a_choice_reaches_those_effects_too(method):
    path = ss.fit(*dominated(1000), method=method, select=None).coef_path()
    assert (path.iloc[-1][["x2", "x3"]] != 0).all()


def test_a_dominant_effect_on_counts_hides_no_other():
    rng = np.random.default_rng(2)
    X = rng.standard_normal((200, 5))
    y = rng.poisson(np.exp(9 + 2 * X[:, 0] + 0.01 * X[:, 1]))
    assert ss.fit(X, y, family="poisson", method="mcp").coef()["x2"] == pytest.approx(0.01, abs=0.001)


def test_sizes_go_on_while_the_error_falls():
    rng = np.random.default_rng(3)
    X = rng.standard_normal((150, 60))
    y = X[:, :45] @ 0.9 ** np.arange(45) + 0.003 * rng.standard_normal(150)
    assert 45 <= ss.fit(X, y, method="subset", folds=5).size <= 60
    assert ss.fit(X, y, method="subset", folds=5, max_size=36).size == 36


@pytest.mark.parametrize("method", ["lasso", "mcp", "subset"])
def test_an_exact_fit_ends_the_path(method):
    X, _ = problem(4, 60, 30)
    fit = ss.fit(X, X[:, 0] - X[:, 1], method=method)
    assert len(fit.path) < (15 if method == "subset" else 200)
    assert_allclose(fit.coef()[["x1", "x2"]], [1, -1], atol=1e-5)


def test_ties_at_a_quantile_are_named_as_the_cause_of_an_empty_path():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 5))
    with pytest.warns(UserWarning, match="tied at its quantile"):
        ss.fit(X, rng.poisson(np.exp(0.5 * X[:, 0] - 0.5)), family="quantile", quantile=0.25)


def test_candidates_for_alpha_may_come_in_any_order(monkeypatch):
    X, y = problem(5, 200, 10)
    # Ridge alone uses cross-products on a matrix of some sizes, as it is made to here.
    for module in ("_path.datafit", "_regression.procedure"):
        monkeypatch.setattr(f"sparsestat.{module}.suits_gram", lambda _, model: model.penalty.is_ridge)
    first, second = (ss.fit(X, y, method="enet", alpha=alphas).tuning for alphas in ([0.5, 0], [0, 0.5]))
    assert_allclose(first, second[::-1])


def test_a_constant_column_in_an_unpenalised_group_cannot_enter():
    X, y = problem(6, 30, 4)
    X[:, 1] = 3
    options = {"method": "enet", "groups": [0, 0, 0, 1], "penalty_factor": [0, 0, 0, np.inf]}
    with pytest.warns(UserWarning, match="No penalised variable can enter"):
        assert len(ss.fit(X, 1e5 + y, **options).path) == 1

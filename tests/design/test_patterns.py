"""Tables with equal rows or many dummies take shortcuts, which must change no answer."""

import numpy as np
import pytest
import scipy.sparse as sp
from blocks_oracle import BlockOracle
from numpy.testing import assert_allclose, assert_array_equal
from oracle import Oracle
from scipy.special import expit

import sparsestat as ss
from sparsestat._design.storage import patterns


def dummies(rng, n, levels):
    """Every level has a column, so each factor's columns sum to the intercept."""
    return np.hstack([np.eye(count)[rng.integers(count, size=n)] for count in levels])


def response(rng, X, family):
    eta = X @ (rng.standard_normal(X.shape[1]) * (rng.random(X.shape[1]) < 0.4))
    eta = (eta - eta.mean()) / eta.std()
    if family == "binomial":
        return (rng.random(len(X)) < expit(eta)).astype(float)
    if family == "poisson":
        return rng.poisson(np.exp(eta / 2)).astype(float)
    if family == "multinomial":
        return (np.outer(eta, [-1, 0, 1]) + rng.gumbel(size=(len(X), 3))).argmax(axis=1)
    if family == "cox":
        return np.c_[np.ceil(10 * rng.exponential(np.exp(-eta / 2))), rng.random(len(X)) < 0.7]
    return np.round(eta + rng.standard_t(3, len(X)))


def test_only_equal_rows_share_a_label():
    X = np.random.default_rng(0).integers(3, size=(2000, 4)).astype(float)
    X[::7, 0] = np.nextafter(X[::7, 0], 9)
    labels = patterns.row_labels(X)
    expected = np.unique(X, axis=0, return_inverse=True)[1].ravel()
    assert_array_equal(labels[:, None] == labels, expected[:, None] == expected)


def test_a_collision_of_hashes_merges_nothing(monkeypatch):
    monkeypatch.setattr(patterns, "_hashes", lambda block: np.zeros(len(block), dtype=np.uint64))
    X = np.random.default_rng(0).integers(2, size=(1200, 2))
    labels = patterns.row_labels(X)
    assert all(len(np.unique(X[labels == label], axis=0)) == 1 for label in np.unique(labels))


@pytest.mark.parametrize("family", ["binomial", "poisson", "multinomial", "huber", "sqrt", "lad", "cox"])
@pytest.mark.parametrize("shortcut", ["equal rows", "mostly zeros"])
def test_the_shortcuts_change_no_result(monkeypatch, family, shortcut):
    rng, n = np.random.default_rng(0), 1500
    if shortcut == "equal rows":
        X = rng.integers(2, size=(n, 4)).astype(float)
        assert patterns.row_labels(X) is not None
    else:
        X = np.c_[dummies(rng, n, [25, 25])[:, 1:-1], 1e4 + rng.standard_normal(n)]
        assert patterns.sparse_copy(X, None) is not None
    y = response(rng, X, family)
    options = {"family": family, "weights": rng.uniform(0.5, 2, n), "nlambda": 8, "folds": 3}
    options |= {"lambda_min_ratio": 0.05} | ({"tau": 1.0} if family == "huber" else {})
    if family in ("binomial", "poisson"):
        options["offset"] = rng.integers(2, size=n) / 2
    quick = ss.fit(X, y, **options)
    monkeypatch.setattr(patterns, "_FEWEST_ROWS", np.inf)
    plain = ss.fit(X, y, **options)
    assert quick.path["converged"].all()
    assert_allclose(quick.path[["lam", "objective"]], plain.path[["lam", "objective"]], rtol=1e-8)
    if family != "lad":  # whose solutions are not unique on such data
        assert_allclose(quick.path[["cv_mean", "cv_se"]], plain.path[["cv_mean", "cv_se"]], rtol=1e-4)
        assert BlockOracle(X, y, **options).worst(quick) <= 1e-6


@pytest.mark.parametrize("method", ["lasso", "mcp", "subset"])
def test_a_criterion_counts_the_rows_that_were_merged(monkeypatch, method):
    rng = np.random.default_rng(1)
    X = rng.integers(2, size=(1500, 5)).astype(float)
    y = response(rng, X, "binomial")
    quick = ss.fit(X, y, family="binomial", method=method, select="bic")
    monkeypatch.setattr(patterns, "_FEWEST_ROWS", np.inf)
    plain = ss.fit(X, y, family="binomial", method=method, select="bic")
    assert 1 < np.count_nonzero(quick.coef()) < 6
    assert_allclose(quick.coef(), plain.coef(), atol=1e-5)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "huber"])
@pytest.mark.parametrize("method", ["lasso", "mcp"])
def test_dummies_that_are_dependent_converge(family, method):
    rng = np.random.default_rng(2)
    X = dummies(rng, 1200, [30, 12, 3])
    X = np.c_[X, X[:, :4], X[:, :15].sum(axis=1)]
    y = response(rng, X, family)
    options = {"family": family, "method": method} | ({"tau": 0.05} if family == "huber" else {})
    fit = ss.fit(X, y, select=None, nlambda=30, lambda_min_ratio=1e-3, **options)
    assert len(fit.path) == 30
    assert Oracle(X, y, **options).kkt(fit).max() <= 1e-6


@pytest.mark.parametrize(
    ("family", "method"), [("gaussian", "lasso"), ("binomial", "lasso"), ("gaussian", "mcp")]
)
def test_large_factors_are_solved_on_their_sparse_hessian(family, method):
    rng, n = np.random.default_rng(3), 9000
    X = dummies(rng, n, [900, 300, 5])
    y, weights = response(rng, X, family), rng.uniform(0.5, 2, n)
    options = {"family": family, "method": method, "weights": weights}
    fit = ss.fit(sp.csc_array(X), y, select=None, nlambda=15, lambda_min_ratio=0.01, **options)
    assert np.count_nonzero(fit.coef_path().iloc[-1]) > 1000
    assert Oracle(X, y, **options).kkt(fit).max() <= 1e-6

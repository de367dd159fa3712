"""The compiled loop, and folds that advance through it together."""

import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import dask.array as da
import numpy as np
import pytest
import scipy.sparse as sp
from blocks_oracle import any_problem
from numpy.testing import assert_allclose, assert_array_equal
from oracle import problem
from scipy.special import log_softmax

import sparsestat as ss
from sparsestat._core.matrix.columns import DenseColumns
from sparsestat._design.storage.array import ArrayStorage

FOLDS = np.arange(60) % 4


def deviances(family, y, eta):
    """Of each row, less what does not depend on eta."""
    if family == "multinomial":
        return -2 * log_softmax(eta, axis=1)[np.arange(len(y)), y.astype(int)]
    if family == "binomial":
        return 2 * (np.logaddexp(0, eta) - y * eta)
    return (y - eta) ** 2


def errors_of_separate_fits(X, y, lams, family, weights, **options):
    errors = np.empty((len(y), len(lams)))
    for fold in np.unique(FOLDS):
        train, test = fold != FOLDS, fold == FOLDS
        fit = ss.fit(
            X[train], y[train], family=family, weights=weights[train], lam=lams, select=None, **options
        )
        coefs = fit.coef_path().to_numpy().reshape(len(lams), -1, X.shape[1] + 1)
        for k, coef in enumerate(coefs):
            errors[test, k] = deviances(family, y[test], (coef[:, 0] + X[test] @ coef[:, 1:].T).squeeze())
    return weights @ errors / weights.sum()


@pytest.mark.parametrize("family", ["gaussian", "binomial", "multinomial"])
@pytest.mark.parametrize(
    ("form", "options"),
    [
        (np.array, {}),
        (np.asfortranarray, {"standardize": False}),
        (sp.csc_array, {"method": "enet"}),
        (np.array, {"groups": np.arange(600) % 150}),
        (np.array, {"method": "ridge"}),
        (np.array, {"method": "ridge", "penalty_factor": np.resize([0.2, 1, 7], 600)}),
        (np.array, {"method": "ridge", "penalty_factor": np.append(0, np.ones(599))}),
        (np.array, {"method": "ridge", "groups": np.arange(600) // 3}),
    ],
    ids=range(8),
)
def test_folds_together_score_as_separate_fits_do(family, form, options):
    X, y = any_problem(family, 0, 60, 600)
    weights = np.random.default_rng(0).uniform(0.3, 1, 60)
    fit = ss.fit(form(X), y, family=family, weights=weights, folds=FOLDS, nlambda=25, n_jobs=1, **options)
    scored = fit.path.dropna(subset="cv_mean")  # cross-validation may end once its error has turned
    expected = errors_of_separate_fits(X, y, scored["lam"].to_numpy(), family, weights, **options)
    assert len(scored) >= 15
    assert_allclose(scored["cv_mean"], expected, rtol=2e-5)
    assert fit._result.validation.kkt.max() <= 1e-6


def test_a_fold_is_scaled_by_its_own_rows_where_another_has_all_the_variance():
    """Its moments are the whole sample's less the held-out rows', which here would cancel every digit."""
    X, y = problem(0, 60, 600)
    X[:, 0], X[:, 1] = y + 1e9 * (np.arange(60) == 0), np.arange(60) == 1
    fit = ss.fit(X, y, folds=FOLDS, nlambda=10, lambda_min_ratio=0.1)
    expected = errors_of_separate_fits(X, y, fit.path["lam"].to_numpy(), "gaussian", np.ones(60))
    assert_allclose(fit.path["cv_mean"], expected, rtol=2e-5)


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("binomial", {}),
        ("multinomial", {}),
        ("cox", {}),
        ("gaussian", {"method": "mcp"}),
        ("cox", {"method": "ridge"}),
    ],
)
def test_a_fold_does_not_depend_on_those_that_advance_with_it(family, options):
    X, y = any_problem(family, 1, 60, 700)
    together, *others = (ss.fit(X, y, family=family, nlambda=30, n_jobs=k, **options) for k in (1, 3, 10))
    for other in others:
        assert_array_equal(other.path["cv_mean"], together.path["cv_mean"])


def test_folds_share_their_passes(monkeypatch):
    (X, y), passes, products = problem(0, 60, 700), [], ArrayStorage.centred_products
    X = np.round(10 * X / X.std(axis=0)).astype(int)  # whose passes go through Python

    def counted(self, rows, center, vectors, out):
        passes.append(len(vectors))
        products(self, rows, center, vectors, out)

    monkeypatch.setattr(ArrayStorage, "centred_products", counted)
    counts = []
    for n_jobs in (1, 10):
        passes.clear()
        ss.fit(X, y, nlambda=40, n_jobs=n_jobs)
        counts.append((len(passes), sum(passes)))
    assert counts[0][1] == counts[1][1]
    assert counts[0][0] < 0.75 * counts[1][0]


@pytest.mark.parametrize("family", ["gaussian", "binomial", "multinomial"])
def test_more_lambdas_take_no_more_python(family):
    X, y = any_problem(family, 0, 60, 700)

    first = ss.fit(X, y, family=family, nlambda=5).path["lam"].iloc[0]

    def calls(count):
        events = []
        sys.setprofile(lambda frame, event, argument: events.append(event))
        try:
            ss.fit(X, y, family=family, lam=np.geomspace(first, first / 10, count), n_jobs=1)
        finally:
            sys.setprofile(None)
        return events.count("call")

    assert calls(300) < 1.3 * calls(30)


def test_ridge_folds_give_their_coefficients_when_asked_and_from_another_process():
    X, y = problem(0, 60, 200)
    fit, expected = ss.fit(X, y, method="ridge", folds=FOLDS, nlambda=8), np.empty(60)
    for fold in np.unique(FOLDS):
        train, test = fold != FOLDS, fold == FOLDS
        expected[test] = ss.fit(X[train], y[train], method="ridge", lam=fit.lam).predict(X[test])
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        elsewhere = ss.fit(X, y, method="ridge", folds=FOLDS, nlambda=8, executor=executor)
    for one in (fit, elsewhere):
        assert_allclose(one.out_of_fold(), expected, atol=1e-5 * y.std())


@pytest.mark.parametrize(("family", "options"), [("cox", {"relax": True}), ("ordinal", {})])
def test_a_dask_array_is_scored_on_rows_in_any_order(family, options):
    """These measures put the held-out rows after the others."""
    X, y = any_problem("cox" if family == "cox" else "multinomial", 0, 60, 8)
    options = options | {"family": family, "folds": FOLDS, "nlambda": 8}
    chunked = ss.fit(da.from_array(X, chunks=(25, 8)), y, **options)
    assert_allclose(chunked.path["cv_mean"], ss.fit(X, y, **options).path["cv_mean"], rtol=1e-5)


@pytest.mark.parametrize("n", [*range(1, 50), 1023, 1541])
def test_the_kernels_take_columns_of_any_length(n):
    rng = np.random.default_rng(n)
    pool = rng.standard_normal((39, n))
    columns, beta = DenseColumns(pool, np.arange(39), n), rng.standard_normal(39)
    assert_allclose(columns.times(beta), beta @ pool, atol=1e-12)
    for count in range(1, 8):
        vectors = rng.standard_normal((count, n))
        assert_allclose(columns.products(vectors), vectors @ pool.T, atol=1e-11)


@pytest.mark.parametrize("form", [np.array, sp.csc_array])
def test_a_screened_path_without_an_intercept_counts_its_variables_from_none(form):
    X, y = any_problem("cox", 0, 60, 700)
    assert ss.fit(form(X), y, family="cox", lam=[9, 8], select=None).path["n_selected"].tolist() == [0, 0]
    whole, limited = (ss.fit(form(X), y, family="cox", select=None, max_size=most).path for most in (None, 5))
    assert len(limited) == np.argmax(whole["n_selected"] > 5)

"""Cross-validation and the information criteria."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from math import comb, log

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracle import problem
from sklearn.model_selection import KFold, TimeSeriesSplit

import sparsestat as ss


def by_hand(X, y, splits, lams, loss, weights, offset, **options):
    errors = []
    for train, test in splits:
        part = ss.fit(
            X[train], y[train], lam=lams, select=None, weights=weights[train], offset=offset[train], **options
        )
        residuals = y[test, None] - part.predict(X[test], lams, offset=offset[test])
        errors.append(np.average(loss(residuals), axis=0, weights=weights[test]))
    return np.average(errors, axis=0, weights=[weights[test].sum() for _, test in splits]), np.array(errors)


@pytest.mark.parametrize("shape", [(200, 8), (45, 30), (40, 600)])
@pytest.mark.parametrize(("measure", "loss"), [("deviance", np.square), ("mse", np.square), ("mae", np.abs)])
@pytest.mark.parametrize("method", ["lasso", "mcp", "ridge"])
def test_each_fold_is_a_fit_of_its_own(shape, measure, loss, method):
    X, y = problem(0, *shape)
    X[0, 0] = 1e7  # would swamp the other folds' scale, or their cross-products
    rng = np.random.default_rng(1)
    data = {"weights": rng.uniform(0.2, 3, len(y)), "offset": rng.standard_normal(len(y)), "method": method}
    fit = ss.fit(X, y, folds=4, measure=measure, nlambda=12, lambda_min_ratio=0.05, **data)
    splits = [(fit.folds != k, fit.folds == k) for k in range(4)]
    expected, _ = by_hand(X, y, splits, fit.path["lam"].to_numpy(), loss, **data)
    assert_allclose(fit.path["cv_mean"], expected, rtol=1e-6)
    assert fit.lam == fit.path["lam"][fit.path["cv_mean"].idxmin()]


@pytest.mark.parametrize("splitter", [KFold(5, shuffle=True, random_state=0), TimeSeriesSplit(4)])
def test_splitters_and_the_standard_error(splitter):
    X, y = problem(1, 100, 10, noise=2)
    fit = ss.fit(X, y, folds=splitter, select="cv_1se", nlambda=30)
    path = fit.path
    mean, errors = by_hand(
        X, y, list(splitter.split(X)), path["lam"].to_numpy(), np.square, np.ones(100), np.zeros(100)
    )
    se = errors.std(axis=0, ddof=1) / np.sqrt(len(errors))
    assert_allclose(path[["cv_mean", "cv_se"]].T, [mean, se], rtol=1e-7)
    assert fit.lam == path["lam"][mean <= mean.min() + se[mean.argmin()]].max() > fit.select("cv").lam


def test_results_do_not_depend_on_who_runs_the_folds():
    X, y = problem(2, 50, 700)
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    serial = ss.fit(X, y, method="mcp", n_jobs=1)
    assert ss.fit(X, y, method="mcp", n_jobs=4).path.equals(serial.path)
    assert (
        ss.fit(X, y, method="mcp", folds=serial.folds).path["cv_mean"].sub(serial.path["cv_mean"]).abs().max()
        < 1e-12
    )
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
        assert_allclose(ss.fit(X, y, method="mcp", executor=pool).path["cv_mean"], serial.path["cv_mean"])
    assert not np.array_equal(ss.fit(X, y, seed=1).folds, serial.folds)
    assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


def test_a_point_that_a_fold_did_not_reach_cannot_be_chosen():
    fit = ss.fit(*problem(3, 40, 100, k=12), max_size=8)
    assert np.isnan(fit.path["cv_mean"].iloc[-1])
    assert fit.lam == fit.path["lam"][fit.path["cv_mean"].idxmin()]


def test_the_default_folds_work_on_few_rows():
    assert sorted(ss.fit(*problem(4, 6, 3)).folds) == list(range(6))


def test_a_choice_on_the_edge_is_reported():
    X, y = problem(5)
    assert "lambda_min_ratio" in str(ss.fit(X, y, lambda_min_ratio=0.5).summary())
    assert "edge" not in str(ss.fit(X, y).summary())


@pytest.mark.parametrize("criterion", ["aic", "bic", "ebic", "hbic", "mbic"])
@pytest.mark.parametrize(("n", "p"), [(120, 30), (50, 500)])
@pytest.mark.filterwarnings("ignore:.* is least at the largest model")
def test_criteria(criterion, n, p):
    X, y = problem(6, n, p, rho=0.2, k=6, noise=1)
    fit = ss.fit(X, y, select=criterion)
    lams, sizes = fit.path["lam"], fit.path["n_selected"]
    values = []
    for rss, k in zip(((y[:, None] - fit.predict(X, lams)) ** 2).sum(axis=0), sizes, strict=True):
        formulas = {
            "aic": n * log(rss / n) + 2 * k,
            "bic": n * log(rss / n) + k * log(n),
            "ebic": n * log(rss / n) + k * log(n) + log(comb(p, k)),
            "hbic": log(rss / n) + k * log(log(n)) * log(p) / n,
            "mbic": rss / (2 * n) + k * log(n) * log(p) / n,
        }
        values.append(formulas[criterion] if p <= n / 2 or k <= n / log(n) else np.inf)
    assert fit.lam == lams[np.argmin(values)] == ss.fit(X, y, select=None).select(criterion).lam
    assert f"{min(values):.6g}" in str(fit.summary())
    assert f"{criterion.upper()} = " in str(fit.summary())
    assert "cv_mean" not in fit.path


def test_without_a_choice_there_is_no_model():
    X, y = problem(7)
    fit = ss.fit(X, y, select=None)
    for method in (fit.coef, fit.support, fit.summary, fit.fitted, lambda: fit.predict(X)):
        with pytest.raises(ValueError, match=r"fit\.select"):
            method()
    with pytest.raises(ValueError, match="not cross-validated"):
        fit.select("cv")
    chosen = fit.select(lam=0.3)
    assert (fit.lam, chosen.lam) == (None, 0.3)
    assert chosen.support() == fit.support(0.3) == list(fit.coef(0.3).index[1:][fit.coef(0.3).iloc[1:] != 0])


@pytest.mark.parametrize("criterion", ["bic", "ebic"])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.filterwarnings("ignore:.* goes on falling")
def test_a_criterion_stops_before_its_second_fall(criterion, seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((100, 600))
    fit = ss.fit(X, X[:, 0] - X[:, 1] + rng.standard_normal(100), method="subset", select=criterion)
    assert fit.support()[:2] == ["x1", "x2"]
    assert fit.size < 21 / 2  # the largest that a criterion may choose


def test_a_choice_at_a_limit_of_ours_warns():
    rng = np.random.default_rng(0)
    X, noise = rng.standard_normal((100, 600)), rng.standard_normal(100)
    with pytest.warns(UserWarning, match="BIC goes on falling.*stops at 1 variable,"):
        fit = ss.fit(X, X[:, 0] + noise, method="subset", select="bic")
    assert "goes on falling" in str(fit.summary())
    many = ss.fit(
        X, X[:, :30] @ 0.7 ** np.arange(30) + 1e-6 * noise, method="subset", select=None, max_size=25
    )
    with pytest.warns(UserWarning, match="largest model that it may choose, as n / log n = 21"):
        assert many.select("ebic").size == 21
    assert ss.fit(X, X[:, 0] + noise, method="subset", select="bic", max_size=4).size == 4

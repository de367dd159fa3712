"""Best subsets, against exhaustive search, unpenalised fits and the paper's steps in NumPy."""

import itertools
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import SHAPES, Oracle, family_problem, problem
from transcriptions import splice

import sparsestat as ss

FAMILIES = ["gaussian", "binomial", "poisson", *SHAPES]


def subset(X, y, **options):
    return ss.fit(X, y, **{"method": "subset", "select": None} | options)


def least_squares(Z, y, columns):
    b = np.zeros(Z.shape[1])
    b[list(columns)] = np.linalg.lstsq(Z[:, list(columns)], y, rcond=None)[0]
    return np.mean((y - Z @ b) ** 2) / 2, b


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10_000),
    p=st.integers(2, 9),
    rho=st.sampled_from([0, 0.9, 0.999]),
    intercept=st.booleans(),
    forced=st.booleans(),
)
def test_small_problems_are_exact(seed, p, rho, intercept, forced):
    X, y = problem(seed, 25, p, rho, noise=2)
    w, factor = np.random.default_rng(seed).uniform(0.5, 2, 25), np.append(np.ones(p - 1), 1 - forced)
    fit = subset(X, y, weights=w, intercept=intercept, penalty_factor=factor)
    oracle = Oracle(X, y, weights=w, intercept=intercept)
    root = np.sqrt(25 * oracle.w)
    Z, y = oracle.Z * root[:, None], (y - intercept * oracle.w @ y) * root
    expected = [
        min(
            least_squares(Z, y, some)[0]
            for some in itertools.combinations(range(p), k)
            if not forced or p - 1 in some
        )
        for k in range(forced, p + 1)
    ]
    assert_allclose(fit.path["objective"], expected, rtol=1e-9)
    assert fit.path["size"].tolist() == fit.path["n_selected"].tolist() == list(range(forced, p + 1))


def test_the_summary_says_whether_it_is_proven():
    for p, solver, verdict in ((20, "auto", "proven"), (21, "auto", "locally"), (20, "scope", "locally")):
        text = subset(*problem(0, 50, p), size=4, solver=solver).summary().as_text()
        assert f"Best of its size: {verdict}" in " ".join(text.split())


def test_no_splice_over_all_columns_improves_a_pooled_path():
    X, y = problem(1, 80, 3000, rho=0.3, k=10)
    Z = Oracle(X, y).Z
    for coefs in subset(X, y, size=range(1, 31), solver="scope").coef_path().to_numpy():
        active = np.flatnonzero(coefs[1:]).tolist()
        assert splice(Z, y - y.mean(), active, 5) == active


def test_large_subsets_are_least_squares_fits_that_no_swap_improves():
    X, y = problem(1, 150, 55, rho=0.8, k=45, noise=3)
    fit, Z = subset(X, y, size=range(1, 46)), Oracle(X, y).Z
    supports = [set(np.flatnonzero(row[1:])) for row in fit.coef_path().to_numpy()]
    losses = [least_squares(Z, y - y.mean(), support)[0] for support in supports]
    assert_allclose(fit.path["objective"], losses, rtol=1e-9)
    active = supports[39]
    swaps = [active - {i} | {j} for i in active for j in set(range(55)) - active]
    assert min(least_squares(Z, y - y.mean(), swap)[0] for swap in swaps) > losses[39]


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_costly_refits_end_at_their_minimum(family):
    X, y = family_problem(family, 0, 6000, 30, rho=0.7, k=12)
    coefs = subset(X, y, family=family, size=range(1, 21)).coef_path().to_numpy()
    free, gradients = Oracle(X, y, family=family).pulls(coefs)
    on_support = np.append(free, gradients[coefs[:, 1:] != 0])
    assert np.abs(on_support).max() <= 1e-6 * np.abs(gradients[0]).max()
    assert np.flatnonzero(coefs[11, 1:]).tolist() == list(range(12))


def test_no_single_swap_improves_auto():
    X, y = problem(2, 50, 40, rho=0.8, k=8, noise=2)
    fit, Z = subset(X, y, size=6), Oracle(X, y).Z
    active = set(np.flatnonzero(fit.coef()[1:]))
    swaps = [active - {i} | {j} for i in active for j in set(range(40)) - active]
    assert min(least_squares(Z, y - y.mean(), swap)[0] for swap in swaps) > fit.path["objective"][0]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("p", "convert"), [(30, np.asarray), (700, np.asarray), (600, sp.csr_array)])
def test_points_are_unpenalised_minima_and_auto_is_never_worse(family, p, convert):
    X, y = family_problem(family, 3, 200, p, rho=0.7, k=6)
    rng = np.random.default_rng(0)
    X[:, 6:] *= rng.random((200, p - 6)) < (0.5 if convert is sp.csr_array else 1)
    data = {"weights": rng.uniform(0.5, 2, 200), "offset": 0.2 * rng.standard_normal(200), "family": family}
    options = {"size": range(1, 10), "penalty_factor": {"x9": 0, "x1": np.inf}, **data}
    auto, scope = (subset(convert(X), y, solver=solver, **options) for solver in ("auto", "scope"))
    oracle = Oracle(X, y, **data)
    for fit in (auto, scope):
        coefs = fit.coef_path().to_numpy()
        free, pulls = oracle.pulls(coefs, fit.tau)
        assert (
            max(np.abs(free).max(), np.abs(pulls[coefs[:, 1:] != 0]).max())
            <= 1e-6 * np.abs(pulls[0, 1:]).max()
        )
        assert_allclose(fit.path["objective"], oracle.loss_and_score(coefs, fit.tau)[0])
        assert fit.path["n_selected"].tolist() == list(range(1, 10))
        assert fit.path["converged"].all()
        assert coefs[:, 9].all()
        assert not coefs[:, 1].any()
    assert (auto.path["objective"] <= scope.path["objective"] * (1 + 1e-10)).all()


@pytest.mark.parametrize("select", ["cv_1se", "ebic"])
@pytest.mark.parametrize("family", ["gaussian", "poisson", "huber"])
def test_selection_finds_the_truth(family, select):
    X, y = family_problem(family, 4, 1000, 30, rho=0.2, noise=0.1)
    assert subset(X, y, family=family, select=select, max_size=10).support() == ["x1", "x2", "x3", "x4"]


def test_gross_outliers():
    X, y = problem(5, 150, 40, rho=0.2)
    y[::20] = 1e6
    assert subset(X, y, family="huber", size=4).support() == ["x1", "x2", "x3", "x4"]


def test_the_result_is_indexed_by_size(diabetes):
    fit = ss.fit("progression ~ .", diabetes, method="subset", size=[6, 1, 3])
    assert (fit.size, fit.lam, fit.path["size"].tolist()) == (6, None, [1, 3, 6])
    assert fit.support(size=2) == fit.select(size=2).support() == ["bmi", "ltg"]
    assert_allclose(fit.predict(diabetes, size=[2, 3])[3], fit.fitted(size=3))
    assert_allclose(pickle.loads(pickle.dumps(fit)).coef(size=3), fit.coef_path().iloc[1])
    assert len(fit.summary(size=1).table) == 2
    assert {fit.plot(kind).get_xlabel() for kind in ("path", "cv", "criterion")} == {"Subset size"}
    assert fit.plot("coef").get_title() == "6 selected"
    plt.close("all")
    with pytest.raises(ValueError, match="takes size"):
        fit.coef(0.1)
    with pytest.raises(ValueError, match="at most 10"):
        fit.coef(size=11)


def test_the_default_sizes_grow_with_n():
    assert [subset(*problem(6, n, 70, noise=9)).path["size"].max() for n in (100, 400)] == [30, 60]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 41}, "at most 29, the most that 30 rows"),
        ({"size": -1}, "between 0"),
        ({"size": 2.5}, "integer"),
        ({"size": 0, "penalty_factor": {"x1": 0}}, "at least 1"),
        ({"penalty_factor": {"x1": 2}}, "must be 0"),
        ({"penalty_factor": np.zeros(40)}, "depend on the others"),
        ({"lam": 1}, "takes size"),
        ({"alpha": 0}, "alpha above 0"),
        ({"family": "sqrt"}, "takes the families"),
        ({"solver": "picasso"}, "'auto', 'scope'"),
        ({"method": "lasso", "size": 3}, "only to 'subset'"),
        ({"method": "lasso", "solver": "scope"}, "fits subsets"),
    ],
)
def test_refusals(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        subset(*problem(7, 30, 40), **options)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "huber"])
@pytest.mark.parametrize("solver", ["auto", "scope"])
@pytest.mark.parametrize("copies", [2, 8, 200])
def test_duplicate_columns_and_the_rank(family, solver, copies):
    X, y = family_problem(family, 8, 80, 5)
    copied, options = np.repeat(X, copies, axis=1), {"family": family, "solver": solver}
    fit = subset(copied, y, **options)
    assert fit.path["size"].max() == 5
    assert "above the rank" in fit.stop_reason
    assert fit.coef_path().equals(subset(copied, y, **options).coef_path())
    assert_allclose(
        fit.predict(copied, size=5), subset(X, y, size=5, **options | {"tau": fit.tau}).predict(X), atol=1e-5
    )
    with pytest.raises(ValueError, match="above the rank"):
        subset(copied, y, size=6, **options)


@pytest.mark.parametrize("solver", ["auto", "scope"])
def test_separable_classes_are_finite_and_flagged(solver):
    X, _ = problem(9, 100, 30, rho=0)
    y = X[:, 2] / X[:, 2].std() - X[:, 5] / X[:, 5].std()
    with pytest.warns(UserWarning, match="At size 2 the variables separate the classes"):
        fit = subset(X, y > np.median(y), family="binomial", solver=solver).select(size=2)
    assert fit.support() == ["x3", "x6"]
    assert np.isfinite(fit.coef()).all()
    assert "separate the classes" in " ".join(fit.summary().as_text().split())


def test_a_constant_response():
    with pytest.warns(UserWarning, match="constant"):
        fit = ss.fit(problem()[0], np.full(60, 2.0), method="subset")
    assert (fit.size, fit.coef()["Intercept"]) == (0, 2)

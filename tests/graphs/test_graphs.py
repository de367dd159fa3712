"""Gaussian graphs, against the regressions, HiGHS and scikit-learn."""

import ast
import inspect
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracle import problem
from scipy.optimize import linprog
from sklearn.covariance import graphical_lasso

import sparsestat as ss

METHODS = ["tiger", "neighborhood", "clime", "calibrated_clime", "glasso"]


def sample(n=150, d=12, seed=0, graph="random"):
    data, truth = ss.simulate.graph(n, d, graph, seed=seed)
    return data * np.linspace(0.5, 3, d) + 5, truth


def on_correlation_scale(g, data, lam=None):
    return g.precision(lam).to_numpy() * np.outer(data.std(ddof=0), data.std(ddof=0))


def smaller(W):
    return np.where(np.abs(W) <= np.abs(W.T), W, W.T)


@pytest.mark.parametrize(
    ("method", "solver"), [("tiger", "auto"), ("tiger", "pis2ta"), ("neighborhood", "auto")]
)
@pytest.mark.parametrize(("n", "d"), [(150, 12), (30, 40)])
def test_nodes_are_regressions(method, solver, n, d):
    data, W = sample(n, d)[0], np.zeros((d, d))
    Z = ((data - data.mean()) / data.std(ddof=0)).to_numpy()
    for j in range(d):
        others = np.arange(d) != j
        fit = ss.fit(
            Z[:, others], Z[:, j], method="sqrt" if method == "tiger" else "lasso", lam=0.22, tol=1e-9
        )
        W[others, j], W[j, j] = -fit.coef()[1:], 1
        W[:, j] /= np.mean(fit.residuals() ** 2)
    for rule, expected in (("and", smaller(W)), ("or", W + W.T - smaller(W))):
        g = ss.graph(data, method, lam=[0.5, 0.22], solver=solver, rule=rule, select=None, tol=1e-8)
        assert_allclose(on_correlation_scale(g, data, 0.22), expected, atol=1e-5)


@pytest.mark.parametrize("calibrated", [False, True])
@pytest.mark.parametrize("pairwise", [False, True])
def test_clime_against_highs(calibrated, pairwise):
    data = sample(20, 25)[0].mask(pairwise & (np.random.default_rng(0).random((20, 25)) < 0.1))
    A, ones, columns = data.corr().to_numpy() + np.eye(25) / np.sqrt(20), np.ones((25, 1)), []
    for e in np.eye(25):
        costs, bounds = (
            np.append(np.full(50, 0.2), 1),
            [(0, None)] * 50 + [(0, None) if calibrated else (0.2, 0.2)],
        )
        x = linprog(costs, np.block([[A, -A, -ones], [-A, A, -ones]]), np.append(e, -e), bounds=bounds).x
        columns.append(x[:25] - x[25:50])
    g = ss.graph(data, "calibrated_clime" if calibrated else "clime", lam=0.2, missing="pairwise")
    assert_allclose(on_correlation_scale(g, data), smaller(np.array(columns)), atol=1e-7)


@pytest.mark.parametrize(("n", "d"), [(150, 12), (25, 30)])
def test_glasso_against_scikit_learn(n, d):
    data = sample(n, d)[0]
    expected = graphical_lasso(data.corr().to_numpy(), 0.15, tol=1e-10, enet_tol=1e-12, max_iter=1000)[1]
    assert_allclose(on_correlation_scale(ss.graph(data, "glasso", lam=0.15), data), expected, atol=1e-5)


@pytest.mark.parametrize(("n", "d", "rho"), [(500, 25, 0.3), (200, 40, 0.98), (20, 60, 0.7)])
def test_a_long_glasso_path_is_stationary(n, d, rho):
    data = pd.DataFrame(problem(0, n, d, rho)[0])
    g = ss.graph(data, "glasso", lam=np.geomspace(0.9, 0.02, 25), select=None)
    for lam in g.path["lam"]:
        W = on_correlation_scale(g, data, lam)
        gradient, threshold = np.linalg.inv(W) - data.corr().to_numpy(), lam * (1 - np.eye(d))
        violation = np.where(W == 0, np.abs(gradient) - threshold, np.abs(gradient - threshold * np.sign(W)))
        assert violation.max() <= 1e-6 * lam


@settings(max_examples=40)
@given(
    seed=st.integers(0, 1000),
    method=st.sampled_from(METHODS),
    shape=st.sampled_from([(50, 2), (60, 10), (20, 30)]),
)
@pytest.mark.filterwarnings("ignore:At lambda .* not positive")
def test_edges_do_not_depend_on_units_or_order(seed, method, shape):
    data, rng = sample(*shape, seed)[0], np.random.default_rng(seed)
    g = ss.graph(data, method, nlambda=6, select=None)
    other = ss.graph(
        (data * 10.0 ** rng.integers(-8, 8, shape[1])).sample(frac=1, axis=1, random_state=seed),
        method,
        nlambda=6,
        select=None,
    )
    assert g.path["converged"].all()
    assert g.path["edges"][0] == 0 < g.path["edges"].iloc[-1]
    assert (np.diagonal(g.precision(g.path["lam"][0])) > 0).all()
    lam, names = g.path["lam"].iloc[-1], data.columns
    assert g.adjacency(lam).equals(other.adjacency(lam).loc[names, names])
    precision = g.precision(lam, sparse=True).toarray()
    assert_array_equal(precision, precision.T)
    assert_array_equal(np.triu(precision, 1) != 0, np.triu(g.adjacency(lam)))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("select", ["stars", "cv", "ebic"])
def test_selection_recovers_a_chain(method, select):
    data, truth = sample(500, 30, graph="band")
    g = ss.graph(data, method, select=select)
    chosen = g.roc(truth.iloc[::-1, ::-1]).set_index("lam").loc[g.lam]
    assert chosen["tpr"] == 1
    assert chosen["fpr"] < (0.5 if select == "cv" else 0.05)


def test_threads_and_executors_change_nothing():
    data = sample(60, 200)[0]
    with ThreadPoolExecutor(2) as pool:
        graphs = [
            ss.graph(data, nlambda=4, resamples=3, **how)
            for how in ({"n_jobs": 1}, {"n_jobs": 3}, {"executor": pool})
        ]
    assert all(g.path.equals(graphs[0].path) and g.edges().equals(graphs[0].edges()) for g in graphs)


def test_ebic_and_cv_by_hand():
    data, labels = sample()[0], np.arange(150) % 3
    g, losses = ss.graph(data, "glasso", lam=[0.3, 0.1], select="cv", folds=labels), []
    W = on_correlation_scale(g, data, 0.1)
    deviance = 150 * (np.trace(data.corr() @ W) - np.linalg.slogdet(W)[1])
    assert g.select("ebic").path["ebic"][1] == pytest.approx(
        deviance + g.path["edges"][1] * np.log(150 * 144)
    )
    for train, test in ((data[labels != k], data[labels == k]) for k in range(3)):
        W, Z = (
            on_correlation_scale(ss.graph(train, "glasso", lam=0.1), train),
            ((test - train.mean()) / train.std(ddof=0)).to_numpy(),
        )
        losses.append(np.trace(Z.T @ Z @ W) / 50 - np.linalg.slogdet(W)[1])
    assert g.path["cv_mean"][1] == pytest.approx(np.mean(losses), rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_covariance_gives_the_same_graph(method):
    data = sample()[0]
    g = ss.graph(data.cov(ddof=0), method, covariance=True, n_obs=150)
    assert_allclose(g.precision(), ss.graph(data, method).precision(), atol=1e-6)


def test_an_indefinite_estimate_is_flagged_and_repaired():
    g = ss.graph(sample(20, 30)[0], "neighborhood", lam=0.08, rule="or")
    assert np.linalg.eigvalsh(g.precision())[0] < 0 < np.linalg.eigvalsh(g.precision(repair=True))[0]
    assert "not positive definite" in g.summary().as_text()
    assert (g.precision(repair=True) != 0).equals(g.precision() != 0)


def test_reports(diabetes):
    data = diabetes.rename(columns={"bmi": "<b>$x^$"})
    g = pickle.loads(pickle.dumps(ss.graph(data, resamples=4)))
    W, (source, target, weight) = g.precision(), g.edges().iloc[0]
    assert weight == pytest.approx(
        -W.loc[source, target] / np.sqrt(W.loc[source, source] * W.loc[target, target])
    )
    assert g.to_networkx()[source][target]["weight"] == weight
    assert "&lt;b&gt;" in g.summary().as_html()
    assert "<b>$x^$" in [text.get_text() for text in g.plot().texts]
    for kind in ("network", "matrix", "path", "stars"):
        g.plot(kind).figure.canvas.draw()
    plt.close("all")
    with pytest.raises(ValueError, match="pickled"):
        g.precision(0.123)
    assert "edge of the grid" in ss.graph(data, lam=[0.9, 0.8]).summary().as_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [({}, "the residual of 'x.*' reached zero"), ({"method": "clime", "ridge": 0}, "'x.*' is infeasible")],
)
def test_the_sound_part_of_a_path_is_kept(options, message):
    with pytest.warns(UserWarning, match=f"at lambda = 0.01 .*{message}"):
        g = ss.graph(sample(15, 40)[0], lam=[0.7, 0.01], select=None, **options)
    assert g.path["lam"].tolist() == [0.7]
    with pytest.raises(ValueError, match=message):
        g.precision(0.01)


def path_and_warnings(data, options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        g = ss.graph(data, **options)
    return g.path.to_csv(), g.summary().as_text(), [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (sample(60, 5)[0], {}),
        (sample(60, 5)[0], {"lam": 0.3}),
        (sample(2000, 5)[0], {"method": "glasso", "select": "ebic"}),  # the grid goes on
        (sample(8, 3)[0], {"method": "glasso", "select": "cv"}),  # there are fewer rows than folds
        (sample(200, 4)[0] > 5, {"method": "ising"}),
    ],
)
def test_passing_the_defaults_as_they_are_shown_changes_nothing(data, options):
    shown = {
        name: ast.literal_eval(repr(parameter.default))
        for name, parameter in inspect.signature(ss.graph).parameters.items()
        if parameter.default is not parameter.empty
    }
    assert shown["nlambda"] is None
    assert path_and_warnings(data, shown | options) == path_and_warnings(data, options)


def test_a_given_nlambda_fixes_the_grid():
    data = sample(2000, 5)[0]
    assert len(ss.graph(data, "glasso", select="ebic").path) > 20
    assert len(ss.graph(data, "glasso", select="ebic", nlambda=20).path) == 20


@pytest.mark.parametrize("option", [{"threshold": 0.05}, {"resamples": 5}, {"folds": 3}, {"rule": "or"}])
def test_an_option_without_effect_is_pointed_out(option):
    with pytest.warns(UserWarning, match=f"{next(iter(option))} does not apply"):
        ss.graph(sample(60, 5)[0], "glasso", select="ebic", **option)


DATA = sample(30, 4)[0]
COVARIANCE = {"covariance": True, "n_obs": 30}


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA.assign(c=0.1), {}, "'c' is constant"),
        (DATA.assign(c=3 - 2 * DATA["x2"]), {}, "'x2' and 'c' are duplicates"),
        (DATA.assign(c="a"), {}, "'c' holds text"),
        (DATA.assign(c=np.inf), {}, "infinite values in 'c'"),
        (DATA.assign(c=np.nan), {}, "missing values in 'c'"),
        (DATA, {"method": "ising"}, "'x1' has 30"),
        (DATA.cov() + np.eye(4, k=1), COVARIANCE, "not symmetric"),
        (pd.DataFrame([[1, 2], [2, 1]]), COVARIANCE, "not positive semi-definite"),
        (DATA.cov(), {"covariance": True}, "n_obs"),
        (DATA.cov(), {"select": "stars", **COVARIANCE}, "resamples rows"),
        (DATA, {"ridge": 1}, "except to CLIME"),
        (DATA, {"size": 2}, "except to method='ising'"),
        (DATA, {"method": "glasso", "select": "pivotal"}, "needs method='tiger'"),
        (DATA, {"lamda": 1}, "Did you mean 'lam'"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ss.graph(data, **options)

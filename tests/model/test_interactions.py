"""Interactions under strong hierarchy."""

import pickle
from itertools import combinations

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import sparsestat as ss
from sparsestat.estimators import SparseRegressor


def table(seed=0, n=200, p=5):
    """The pairs x1:x2 and x3:g matter. The columns are far from zero, and in different units."""
    rng = np.random.default_rng(seed)
    Z, g = rng.normal(size=(n, p)), rng.choice(list("abc"), n)
    eta = Z[:, 0] + Z[:, 0] * Z[:, 1] + 1.5 * Z[:, 2] * (g == "b")
    data = pd.DataFrame((Z + 3) * np.arange(1, p + 1), columns=[f"x{j + 1}" for j in range(p)]).assign(g=g)
    return data, eta, rng


def with_response(family="gaussian", **shape):
    data, eta, rng = table(**shape)
    n = len(data)
    if family == "cox":
        return "Surv(t, e) ~ .", data.assign(t=rng.exponential(np.exp(-eta)), e=rng.random(n) < 0.8)
    responses = {
        "binomial": 1 * (eta + rng.logistic(size=n) > 0),
        "poisson": rng.poisson(np.exp(eta / 2)),
        "ordinal": np.digitize(eta + rng.logistic(size=n), [-1, 1]),
    }
    return "y ~ .", data.assign(y=responses.get(family, eta + rng.normal(size=n)))


def standardised(columns):
    return (columns - columns.mean(axis=0)) / columns.std(axis=0)


def blocks(terms):
    """The columns of each group: a column alone, or a pair of terms with their products."""
    found = [column[:, None] for term in terms for column in term.T]
    for a, b in combinations(terms, 2):
        products = np.einsum("ij,ik->ijk", a, b).reshape(len(a), -1)
        found.append(np.hstack([a, b, products / np.maximum(products.std(axis=0), 1)]))
    return found


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_cvxpy(family):
    formula, data = with_response(family, n=90, p=4)
    dummies = pd.get_dummies(data["g"], drop_first=True).to_numpy(float)
    groups = blocks([standardised(term) for term in [*data.iloc[:, :4].to_numpy().T[..., None], dummies]])
    y, b0, bs = data["y"].to_numpy(), cp.Variable(), [cp.Variable(group.shape[1]) for group in groups]
    eta = b0 + sum(group @ b for group, b in zip(groups, bs, strict=True))
    losses = cp.square(y - eta) / 2 if family == "gaussian" else cp.logistic(eta) - cp.multiply(y, eta)
    task = cp.Problem(cp.Minimize(cp.mean(losses) + 0.03 * sum(np.sqrt(b.size) * cp.norm(b) for b in bs)))
    task.solve(cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-9)
    fit = ss.fit(formula, data, family=family, interactions=True, lam=0.03)
    assert fit.path["objective"][0] == pytest.approx(task.value, rel=1e-8)
    assert_allclose(fit.predict(data, type="link"), eta.value, atol=1e-3)
    assert "x1:x2" in fit.support()


def test_the_certificate_covers_the_pairs_that_never_enter():
    rng = np.random.default_rng(1)
    X = rng.normal(size=(60, 45))
    y = X[:, 0] * X[:, 1] + X[:, 2] + rng.normal(size=60)
    fit = ss.fit(X, y, interactions=True, nlambda=6, lambda_min_ratio=0.1, select=None)
    groups = blocks(standardised(X).T[..., None])
    for lam in fit.path["lam"]:
        residuals = y - fit.predict(X, lam)
        pull = max(np.linalg.norm(group.T @ residuals) / np.sqrt(group.shape[1]) for group in groups) / 60
        assert pull == pytest.approx(lam, rel=2e-6)
    assert len(fit.coef(lam)) < 200
    assert (fit.coef_path() != 0).filter(like=":").any().all()


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "ordinal", "cox", "huber"])
@pytest.mark.parametrize("method", ["lasso", "mcp"])
def test_hierarchy_holds_at_every_point(family, method):
    formula, data = with_response(family, n=400)
    fit = ss.fit(formula, data, family=family, method=method, interactions=True, folds=3, nlambda=25)
    chosen = fit.coef_path() != 0
    for pair in chosen.filter(like=":"):
        assert chosen.loc[chosen[pair], pair.split(":")].all(axis=None)
    assert "x1:x2" in fit.support()
    assert fit.path["converged"].all()


@pytest.mark.parametrize("options", [{}, {"relax": True}, {"intercept": False}, {"method": "enet"}], ids=str)
def test_the_coefficients_are_an_ordinary_model(options):
    formula, data = with_response()
    weights = np.random.default_rng(0).uniform(0.5, 2, len(data))
    fit = ss.fit(formula, data, interactions=True, folds=3, weights=weights, **options)
    columns = data.assign(Intercept=1, **{f"g{k}": data["g"] == k[-2] for k in ["[T.b]", "[T.c]"]})
    columns = columns.assign(**{f"g[{level}]": data["g"] == level for level in "abc"})
    by_hand = sum(b * columns[name.split(":")].astype(float).prod(axis=1) for name, b in fit.coef().items())
    assert_allclose(fit.predict(data), by_hand, atol=1e-9)


def test_units_and_origins_do_not_matter():
    formula, data = with_response()
    moved = data.assign(x1=1000 * data["x1"] + 5e4, x2=data["x2"] - 40)
    one, other = (ss.fit(formula, rows, interactions=True, folds=3) for rows in (data, moved))
    assert_allclose(other.predict(moved), one.predict(data), atol=1e-5)
    assert_allclose(other.terms()["importance"], one.terms()["importance"], atol=1e-5)


def test_names_restrict_the_pairs():
    fit = ss.fit(*with_response(), interactions=["g"], folds=3)
    pairs = fit.terms().filter(like=":", axis=0)
    assert all("g" in name.split(":") for name in pairs.index)
    assert pairs["importance"].idxmax() == "x3:g"


def test_matrices_and_estimators_equal_the_formula():
    data = with_response()[1].drop(columns="g")
    X, y = data.drop(columns="y").to_numpy(), data["y"]
    expected = ss.fit("y ~ .", data, interactions=True, lam=0.05)
    for matrix in (X, sp.csr_array(X)):
        fit = ss.fit(matrix, y, interactions=True, lam=0.05)
        pd.testing.assert_series_equal(fit.coef(), expected.coef(), rtol=1e-5)
        assert_allclose(fit.predict(matrix), expected.predict(data), atol=1e-5)
    estimator = SparseRegressor(interactions=True, lam=0.05).fit(X, y)
    assert_allclose(estimator.predict(X), expected.predict(data), atol=1e-5)


def test_a_lambda_below_the_path_may_bring_new_pairs():
    formula, data = with_response()
    fit, direct = (ss.fit(formula, data, interactions=True, lam=lam) for lam in (0.3, 0.01))
    assert len(direct.coef()) > len(fit.coef())
    assert_allclose(fit.coef(0.01)[direct.coef().index], direct.coef(), atol=1e-4)
    assert_allclose(fit.predict(data, 0.01), direct.predict(data), atol=1e-4)


def test_a_pair_in_the_formula_is_not_repeated():
    fit = ss.fit("y ~ x1 * x2 + x3", with_response()[1], interactions=True, lam=0.001)
    assert sorted(fit.support()) == ["x1", "x1:x2", "x1:x3", "x2", "x2:x3", "x3"]


@pytest.mark.parametrize("formula", ["Surv(t, e) ~ .", "Surv(t, e) ~ s(.)"])
def test_with_gaps_it_is_validated_saved_and_pickled(formula, tmp_path):
    data = with_response("cox")[1]
    data.loc[::9, "x4"] = np.nan
    fit = ss.fit(formula, data, interactions=True, missing="impute", folds=3, nlambda=20)
    fit.save(tmp_path / "model.zip")
    for copy in (ss.load(tmp_path / "model.zip"), pickle.loads(pickle.dumps(fit))):
        assert_allclose(copy.predict(data), fit.predict(data))
        pd.testing.assert_frame_equal(copy.terms(), fit.terms())
        assert copy.summary().as_text() == fit.summary().as_text()
    plain = fit.update(interactions=False).validate(3).scores["held_out"]["concordance"]
    assert fit.validate(3).scores["held_out"]["concordance"] > plain + 0.03


@pytest.mark.parametrize("pair", ["x1:x2", "x3:g"])
def test_the_plot_of_a_pair_has_lines_of_different_slopes(pair):
    fit = ss.fit(*with_response(), interactions=True, folds=3)
    lines = [line.get_xydata() for line in fit.plot("effect", term=pair).lines if len(line.get_xdata()) > 1]
    rises = [line[-1, 1] - line[0, 1] for line in lines if np.ptp(line[:, 1]) > 0]
    assert len(rises) >= 3
    assert np.ptp(rises) > 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "subset"}, "interactions.*subset"),
        ({"method": "ridge"}, "interactions.*ridge"),
        ({"family": "lad"}, "interactions.*not smooth"),
        ({"family": "multinomial"}, "several linear predictors"),
        ({"solver": "picasso"}, "only to 'auto'"),
        ({"lower": 0}, "together with interactions"),
        ({"standardize": False}, "together with interactions"),
        ({"interactions": ["x9"]}, "x9"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        ss.fit(*with_response("ordinal"), **{"interactions": True} | options)


def test_columns_too_far_from_zero_get_a_warning():
    formula, data = with_response()
    with pytest.warns(UserWarning, match="'x1', 'x2' are so far from zero"):
        ss.fit(formula, data.assign(x1=data["x1"] + 1e9, x2=data["x2"] + 1e9), interactions=True, lam=0.1)

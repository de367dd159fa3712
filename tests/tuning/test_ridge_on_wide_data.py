"""With more columns than rows, cross-validation adds ridge to a method that predicts badly without it."""

import re
from ast import literal_eval
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracle import Oracle

import sparsestat as ss


def pathway(n=60, p=300, seed=0):
    """Fifteen noisy copies of one signal, of which no few are enough."""
    rng = np.random.default_rng(seed)
    signal, X = rng.standard_normal(n), rng.standard_normal((n, p))
    X[:, :15] += signal[:, None]
    return X, signal + 0.3 * rng.standard_normal(n)


def few_effects():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((80, 300))
    return X, X[:, :3] @ [2, -2, 1.5] + 0.5 * rng.standard_normal(80)


def text(fit):
    return " ".join(str(fit.summary()).split())


@pytest.fixture(scope="module")
def tumours():
    khan = ss.datasets.load("khan")
    return (
        khan.drop(columns=["tumour", "split"]),
        1 * (khan["tumour"] == "Ewing sarcoma"),
        khan["split"] == "train",
    )


@pytest.mark.parametrize("method", ["mcp", "scad", "subset"])
def test_ridge_predicts_the_test_tumours_better(tumours, method):
    X, y, train = tumours
    fit = ss.fit(X[train], y[train], family="binomial", method=method)
    assert fit.alpha in (0.5, 0.3)
    assert fit.assess(X[~train], y[~train])["deviance"] < 0.5


@pytest.mark.parametrize(
    "call",
    [
        {"method": "mcp"},
        {"method": "subset"},
        {"method": "mcp", "gamma": [2.5, 3]},
        {"method": "mcp", "family": "huber", "folds": 5},
    ],
)
def test_the_summary_names_the_options_that_give_the_model_again(call, tmp_path):
    fit = ss.fit(*pathway(), **call)
    named = re.search(r"Pass (.*) for this model again", text(fit))[1]
    options = {name: literal_eval(value) for name, value in (pair.split("=") for pair in named.split(", "))}
    assert options["alpha"] == fit.alpha < 1
    assert "+ ridge" in text(fit)
    assert set(fit.tuning["alpha"]) == {1, 0.5, 0.3}
    assert_array_equal(fit.update(**options).coef(), fit.coef())
    fit.save(tmp_path / "fit.zip")
    assert text(ss.load(tmp_path / "fit.zip")) == text(fit)


@pytest.mark.parametrize(
    "options", [{"method": "mcp"}, {"method": "subset"}, {"method": "mcp", "family": "sqrt"}]
)
def test_the_units_of_the_response_do_not_matter(options):
    X, y = pathway()
    fit, in_cents = (ss.fit(X, unit * y, **options) for unit in (1, 1e4))
    assert fit.alpha == in_cents.alpha < 1
    assert_allclose(in_cents.coef() / 1e4, fit.coef(), atol=1e-4)


@pytest.mark.parametrize("method", ["mcp", "scad", "subset"])
def test_few_effects_keep_the_pure_method(method):
    fit = ss.fit(*few_effects(), method=method)
    assert fit.tuning["alpha"].tolist() == [1, 0.5]
    assert_array_equal(fit.coef(), fit.update(alpha=1).coef())
    assert "ridge" not in text(fit)


@pytest.mark.parametrize(
    "options",
    [
        {"alpha": 1},
        {"lam": [0.5, 0.2, 0.1]},
        {"select": "ebic"},
        {"family": "lad", "nlambda": 5},
        {"method": "lasso"},
    ],
)
def test_no_ridge_is_tried_where_the_rule_does_not_apply(options):
    fit = ss.fit(*pathway(), **{"method": "mcp"} | options)
    assert (fit.alpha, fit.tuning) == (1, None)


def test_no_ridge_is_tried_with_more_rows_than_columns():
    assert ss.fit(*pathway(100, 80), method="mcp").tuning is None


def test_a_criterion_says_that_it_would_have_had_no_ridge():
    with pytest.warns(UserWarning, match="another alpha.*select='mbic'"):
        ss.fit(*pathway(), method="mcp").select("mbic")


def test_the_path_with_ridge_is_certified():
    X, y = pathway()
    fit = ss.fit(X, y / y.std(), method="mcp")
    assert Oracle(X, y / y.std(), "mcp", alpha=fit.alpha).kkt(fit).max() <= 1e-6


def test_a_subset_with_ridge_is_the_best_of_its_size():
    X, y = pathway(30, 45)
    X = X[:, 10:20]
    fit = ss.fit(X, y, method="subset", alpha=0.4, size=[2, 3, 4], select=None, penalty_factor={"x10": 0})
    Z, centred = (X - X.mean(axis=0)) / X.std(axis=0), y - y.mean()

    def solved(columns):
        ridge = np.where(np.array(columns) == 9, 0, 1.5)
        b = np.linalg.solve(
            Z[:, columns].T @ Z[:, columns] / 30 + np.diag(ridge), Z[:, columns].T @ centred / 30
        )
        loss = np.mean((centred - Z[:, columns] @ b) ** 2) / 2
        return loss + ridge @ b**2 / 2, loss, columns, b / X.std(axis=0)[columns]

    for size, row in fit.path.set_index("size").iterrows():
        objective, loss, columns, coefs = min(solved([*some, 9]) for some in combinations(range(9), size - 1))
        assert (row["objective"], row["deviance_ratio"]) == pytest.approx((objective, 1 - 2 * loss / y.var()))
        assert_allclose(fit.coef(size=size).iloc[1:].iloc[columns], coefs)


def test_a_logistic_subset_with_ridge_is_stationary():
    X, y = pathway()
    fit = ss.fit(X, y > 0, family="binomial", method="subset", alpha=0.5, size=8)
    coefs, residuals = fit.coef().to_numpy()[1:], fit.residuals()
    gradient = (residuals @ X / 60 / X.std(axis=0) - np.var(y > 0) * coefs * X.std(axis=0))[coefs != 0]
    assert len(gradient) == 8
    assert_allclose([residuals.mean(), *gradient], 0, atol=1e-6)

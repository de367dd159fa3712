"""What the default call does where the variables separate the outcomes."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import sparsestat as ss


def flagged(family):
    """Five real effects, and a last column that is 1 only where the outcome is extreme."""
    rng = np.random.default_rng(1)
    X = rng.standard_normal((400, 8))
    eta, marked = X[:, :5] @ [1.2, 0.8, 0.5, 0.4, 0.4], rng.random(400) < 0.6
    if family == "cox":
        y = np.c_[rng.exponential(np.exp(-eta)), rng.random(400) < 0.6]
        return np.c_[X, marked & (y[:, 1] == 0)], y
    y = {
        "binomial": 1 * (eta + rng.logistic(size=400) > 0),
        "multinomial": np.digitize(eta + rng.logistic(size=400), [-1, 1]),
        "poisson": rng.poisson(np.exp(eta / 3 - 0.3)),
    }[family]
    return np.c_[X, marked & (y == 0)], y


@pytest.mark.parametrize("family", ["binomial", "multinomial", "poisson", "cox"])
@pytest.mark.parametrize("method", ["mcp", "scad"])
def test_a_weak_ridge_takes_a_concave_path_past_separation(family, method):
    X, y = flagged(family)
    fit = ss.fit(X, y, family=family, method=method, folds=5)
    assert fit.alpha == 0.9
    assert "weak ridge, alpha = 0.9" in " ".join(str(fit.summary()).split())
    assert fit.path["converged"].all()
    assert fit.path["cv_mean"].min() < 1.03 * ss.fit(X, y, family=family, folds=5).path["cv_mean"].min()
    again = ss.fit(X, y, family=family, method=method, folds=5, alpha=fit.alpha)
    assert_array_equal(again.coef(), fit.coef())
    assert "weak ridge" not in str(again.summary())


def test_a_criterion_gets_the_ridge_too():
    fit = ss.fit(*flagged("binomial"), family="binomial", method="mcp", select="bic")
    assert fit.alpha == 0.9
    assert {"x1", "x2", "x3", "x9"} <= set(fit.support())


@pytest.mark.parametrize("given", [{"alpha": 1}, {"lam": np.geomspace(0.3, 0.001, 30)}])
def test_a_given_alpha_or_lambda_gets_none(given):
    fit = ss.fit(*flagged("binomial"), family="binomial", method="mcp", **given)
    assert fit.alpha == 1
    assert "separate" in fit.stop_reason


def test_separation_after_the_error_has_turned_needs_none():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((150, 200))
    fit = ss.fit(X, 2 * X[:, 0] + rng.logistic(size=150) > 0, family="binomial", method="mcp")
    assert fit.alpha == 1
    assert "separate" in fit.stop_reason


@pytest.fixture
def sites():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.standard_normal(200), "site": rng.choice(list("ABC"), 200)})
    data["y"] = 1 * (data["x"] + rng.logistic(size=200) > 0)
    data.loc[data.index[data["y"] == 0][:4], "site"] = "D"
    return data


def test_an_unpenalised_level_without_events_is_named_with_a_remedy_that_works(sites):
    with pytest.raises(ValueError, match=r"unpenalised 'site\[T.D\]'\. .*\{'site\[T.D\]': 1\}"):
        ss.fit("y ~ .", sites, family="binomial", penalty_factor={"site": 0})
    assert (
        "x" in ss.fit("y ~ .", sites, family="binomial", penalty_factor={"site": 0, "site[T.D]": 1}).support()
    )


def test_a_fold_without_a_finite_solution_is_left_out(sites, tmp_path):
    sites.loc[sites.index[sites["y"] == 1][0], "site"] = "D"
    labels = np.arange(200) % 5
    lone = labels[(sites["site"] == "D") & (sites["y"] == 1)][0]
    options = {"family": "binomial", "penalty_factor": {"site": 0}, "lam": [1, 0.05, 0.01]}
    with pytest.warns(UserWarning, match=rf"used 4 of the 5 folds.*fold {lone}.*'site\[T.D\]'"):
        fit = ss.fit("y ~ .", sites, folds=labels, **options)
    others = [(labels != k, labels == k) for k in range(5) if k != lone]
    pd.testing.assert_frame_equal(
        fit.path, ss.fit("y ~ .", sites, folds=others, **options).path, rtol=1e-7, atol=0
    )
    fit.save(tmp_path / "model.zip")
    assert "left out 1 fold" in str(ss.load(tmp_path / "model.zip").summary())
    with pytest.raises(ValueError, match=r"No fold can be scored.*split 0.*'site\[T.D\]'"):
        ss.fit("y ~ .", sites, folds=[(labels != lone, labels == lone)], **options)


def test_a_fold_that_lacks_a_class_is_left_out():
    X = np.random.default_rng(0).standard_normal((60, 3))
    with pytest.warns(UserWarning, match="used 9 of the 10 folds.*class 'rare'.*merge"):
        ss.fit(X, ["a", "b"] * 29 + ["a", "rare"], family="multinomial")

"""For a likelihood, a weight counts observations."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sparsestat as ss


def rows_and_table(family):
    rng = np.random.default_rng(4)
    rows = pd.DataFrame(rng.integers(0, 2, (3000, 5)), columns=list("abcde"))
    eta = 0.8 * rows["a"] + 0.4 * rows["b"] + 0.3 * rows["c"] - 0.7
    latent = eta + rng.logistic(size=3000)
    outcomes = {"binomial": 1 * (latent > 0), "multinomial": np.digitize(latent, [-0.7, 0.7])}
    rows["y"] = outcomes.get(family, rng.poisson(np.exp(eta / 2)))
    return rows, rows.value_counts().reset_index(name="count")


def reported(fit, criterion):
    return float(re.search(rf"{criterion.upper()}: +(\S+)", str(fit.summary()))[1])


@pytest.mark.parametrize("criterion", ["aic", "bic", "ebic", "hbic", "mbic"])
@pytest.mark.parametrize("family", ["binomial", "multinomial", "poisson"])
@pytest.mark.parametrize("method", ["lasso", "adaptive"])
def test_a_table_chooses_as_its_rows_do(criterion, family, method):
    rows, table = rows_and_table(family)
    options = {"family": family, "method": method, "select": criterion}
    expanded, counted = ss.fit("y ~ .", rows, **options), ss.fit("y ~ .", table, weights="count", **options)
    assert "a" in expanded.support()
    assert_allclose(counted.coef(), expanded.coef(), atol=1e-5)
    assert reported(counted, criterion) == pytest.approx(reported(expanded, criterion), rel=2e-5)


def test_so_do_successes_and_failures():
    rows, _ = rows_and_table("binomial")
    table = rows.assign(no=1 - rows["y"]).groupby(list("abcde"), as_index=False).sum()
    for method in ("adaptive", "subset"):
        options = {"family": "binomial", "method": method, "select": "bic"}
        expected = ss.fit("y ~ .", rows, **options).coef()
        assert_allclose(ss.fit("cbind(y, no) ~ .", table, **options).coef(), expected, atol=1e-5)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_exposure_as_a_weight_has_the_likelihood_of_an_offset(criterion):
    rng = np.random.default_rng(0)
    X, exposure = rng.standard_normal((80, 4)), rng.uniform(10, 900, 80)
    y = rng.poisson(exposure * np.exp(0.2 * X[:, 0] - 3))
    options = {"family": "poisson", "method": "subset", "select": criterion}
    offset = ss.fit(X, y, offset=np.log(exposure), **options)
    weighted = ss.fit(X, y / exposure, weights=exposure, **options)
    charge = len(offset.support()) * {"aic": 2, "bic": np.log(80)}[criterion]
    expected = charge - 2 * stats.poisson.logpmf(y, offset.fitted()).sum()
    assert_allclose([reported(offset, criterion), reported(weighted, criterion)], expected, rtol=1e-5)
    assert "whole numbers" not in str(weighted.summary())


def test_the_weights_of_least_squares_are_relative():
    rows, _ = rows_and_table("poisson")
    small, large = (ss.fit("y ~ .", rows, weights=np.full(3000, w), select="bic") for w in (0.01, 50))
    assert small.lam == large.lam
    assert "whole numbers" not in str(small.summary())


def test_the_summary_says_when_fractions_were_read_as_counts():
    rows, table = rows_and_table("binomial")
    sampled = ss.fit("y ~ .", rows, weights=np.linspace(0.5, 2, 3000), family="binomial", select="bic")
    assert "counts of 3,750 observations" in " ".join(str(sampled.summary()).split())
    whole = ss.fit("y ~ .", table, weights="count", family="binomial", select="bic")
    assert "whole numbers" not in str(whole.summary())


def test_cross_validating_a_table_warns():
    with pytest.warns(UserWarning, match="64 rows stand for 3,000 observations.*select='bic'"):
        ss.fit("y ~ .", rows_and_table("binomial")[1], weights="count", family="binomial")

"""The family is taken from a response that cannot be numbers."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import sparsestat as ss

X = np.random.default_rng(0).normal(size=(60, 2))
TWO, THREE = ["no", "yes"] * 30, ["low", "mid", "high"] * 20


@pytest.mark.parametrize(
    ("y", "family"),
    [
        (TWO, "binomial"),
        (np.array(TWO), "binomial"),
        (pl.Series(TWO), "binomial"),
        (pd.Categorical(TWO, ["yes", "no", "never seen"], ordered=True), "binomial"),
        (pd.Categorical(["0", "1"] * 30), "binomial"),
        (THREE, "multinomial"),
        (pd.Categorical(THREE), "multinomial"),
        (pd.Categorical(THREE, THREE[:3], ordered=True), "ordinal"),
        (pd.Categorical(["1", "2", "3+"] * 20, ordered=True), "ordinal"),
        (pd.cut(np.arange(60), 3), "ordinal"),
        ([0, 1] * 30, "gaussian"),
        ([True, False] * 30, "gaussian"),
        (pd.Categorical([1, 2, 3] * 20, ordered=True), "gaussian"),
    ],
)
def test_the_family_follows_the_response(y, family):
    expected = ss.fit(X, y, family=family, lam=0.01)
    for fit in (ss.fit(X, y, lam=0.01), ss.fit("y ~ .", {"a": X[:, 0], "b": X[:, 1], "y": y}, lam=0.01)):
        assert_allclose(fit.coef(), expected.coef())
        assert (f"so the family is {family}." in str(fit.summary())) == (family != "gaussian")
    assert "so the family" not in str(expected.summary())


def test_code_on_the_left_and_the_options_of_the_family(penguins, tmp_path):
    fit = ss.fit(
        "Surv(body_mass_g, sex == 'male') ~ bill_depth_mm + strata(island)", penguins, ties="breslow"
    )
    fit.save(tmp_path / "m.zip")
    assert "so the family is cox." in str(ss.load(tmp_path / "m.zip").summary())
    assert "probit" in repr(ss.fit("sex ~ body_mass_g", penguins, link="probit", measure="auc"))
    fit = ss.fit("ordered(island, levels=c('Dream', 'Biscoe', 'Torgersen')) ~ body_mass_g", penguins)
    assert fit.thresholds is not None
    assert "multinomial" in repr(fit.update("species ~ ."))
    assert repr(ss.fit("factor(year) ~ body_mass_g", penguins)).startswith("<Fit: Lasso regression")


@pytest.mark.parametrize(
    "y",
    [
        [*map(str, range(59)), "n/a"],
        ["0", "1"] * 20 + ["unknown"] * 20,
        ["1.5", "2.5", "3.5"] + ["n/a"] * 57,
        [*range(59), "n/a"],
        pd.Categorical([*map(str, np.arange(59) % 4), "n/a"]),
        ["0", "1"] * 30,
    ],
)
def test_numbers_with_a_stray_word_are_an_error(y):
    for arguments in ((X, y), ("y ~ x", {"x": X[:, 0], "y": y})):
        with pytest.raises((TypeError, ValueError), match=r"n/a|unknown|text, such as '0'"):
            ss.fit(*arguments)


def test_a_named_family_is_never_replaced():
    with pytest.raises(TypeError, match="must hold real numbers"):
        ss.fit(X, TWO, family="gaussian")

"""Formulas that no one wrote: well-formed ones predict row by row, and the rest are refused in our words."""

import random
import traceback
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sparsestat as ss

_RNG, N = np.random.default_rng(0), 48
DATA = pd.DataFrame(
    {
        "y": _RNG.normal(size=N),
        "x": _RNG.uniform(1, 5, N),
        "z": _RNG.normal(size=N),
        "k": _RNG.integers(1, 5, N),
        "g": _RNG.choice(list("abc"), N),
        "h": pd.Categorical(_RNG.choice(["lo", "hi"], N), ["none", "lo", "hi"]),
        "p": _RNG.random(N) < 0.5,
    }
)


def filled(templates, *parts):
    return st.builds(str.format, st.sampled_from(templates.split(";")), *parts)


STATISTICS = "mean({0});median({0});sd({0});min({0});max({0});quantile({0}, 0.3);np.mean({0});x.std();2"
ONE = "abs({0});log(abs({0}) + 1, 3);scale({0} + z);rank({0});-({0});({0})^2;as.integer({0} * 3);({0}) %% 2"
TWO = "({0}) + ({1});({0}) * ({1});pmax({0}, {1});ifelse(({0}) > ({1}), x, z);(({0}) > 1 & !({1}) < 0)"
NUMBERS = st.recursive(
    st.sampled_from(["x", "z", "k", "p", "as.integer(g)", "(g %in% c('a', 'c'))"]),
    lambda inner: st.one_of(
        filled(ONE, inner),
        filled(TWO, inner, inner),
        filled("({0}) - {1};pmin({0}, {1});(({0}) > {1})", inner, filled(STATISTICS, inner)),
    ),
    max_leaves=4,
)
FACTORS = st.sampled_from(
    ["g", "h", "factor(k)", "ordered(k)", "relevel(g, 'b')", "interaction(g, p)", "C(h, contr.sum)"]
)
BASES = (
    "poly({0} + z / 7, 2);ns({0} + z / 7, 3);bs({0} + z / 7, df=4);cut({0} + z / 7, 3);cr({0} + z / 7, df=3)"
)
VARIABLES = st.one_of(filled("I({0})", NUMBERS), FACTORS, filled(BASES, NUMBERS))
TERMS = st.recursive(
    VARIABLES,
    lambda inner: filled("{0} + {1};({0}):({1});({0}) * ({1});({0}) / ({1})", inner, inner),
    max_leaves=3,
)


@settings(max_examples=60)
@given(terms=TERMS, intercept=st.booleans(), rows=st.sets(st.integers(0, N - 1), min_size=1, max_size=9))
def test_a_subset_of_the_rows_is_predicted_as_it_was_fitted(terms, intercept, rows, tmp_path_factory):
    fit = ss.fit(f"y ~ x + {terms}{'' if intercept else ' - 1'}", DATA, method="ridge", lam=0.1)
    fit.save(file := tmp_path_factory.getbasetemp() / "generated.zip")
    for model in (fit, ss.load(file)):
        assert_allclose(model.predict(DATA.iloc[list(rows)]), fit.fitted()[list(rows)], rtol=1e-9, atol=1e-12)


_PIECES = r"""
y x z k g h p . ~ + + - * / : ^ ** %in% %% %/% ! & | && < > == = , , ( ( ) ) ) [ ] { } ` ' " $ # @ \ ; 0 1 2 9
1e9 0.5 1L 'a' `x` TRUE NA NULL Inf I( log( poly( bs( ns( cr( cut( C( factor( ordered( relevel( interaction(
c( seq( mean( quantile( pmax( ifelse( scale( rank( as.integer( offset( strata( Surv( cbind( Q( lag( df=
levels= knots= np. .mean() contr.sum lambda not if é
"""
PIECES = [*_PIECES.split(), "\0", "\n", " "]
WHOLE = [
    "y ~ ns(x, df = 3) * relevel(g, 'b') + offset(log(k))",
    "y > 0 ~ (x + z + h)^2 - x:z + I(k %in% c(1, 2) & !p)",
    "log(x) ~ cut(z, quantile(z, 0:2 / 2), include.lowest = TRUE) + poly(k, 2) / ordered(g)",
    "cbind(y, z) ~ . + C(k, contr.sum) + bs(x, knots = c(2, 3), degree = 1)",
]


def garbled(rng):
    if rng.random() < 0.3:
        return "y ~ " + " ".join(rng.choices(PIECES, k=rng.randint(0, 8)))
    text = rng.choice(WHOLE)
    for _ in range(rng.randint(1, 2)):
        at = rng.randrange(len(text))
        text = text[:at] + rng.choice([*PIECES, *[""] * 20]) + text[at + rng.choice([0, 0, 1, 1, 2, 6]) :]
    return text


def outcome(text):
    """True for a model. An error must be one that this package raised itself."""
    try:
        ss.fit(text, DATA, lam=0.5, max_iter=50)
    except (ValueError, TypeError) as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        if not (Path(ss.__file__).parent in Path(last.filename).parents and last.line.startswith("raise")):
            raise
        return False
    return True


@pytest.mark.filterwarnings("ignore")
def test_any_text_gives_a_model_or_one_of_our_errors():
    rng = random.Random(0)
    assert 50 < sum(outcome(garbled(rng)) for _ in range(1500)) < 1000


@pytest.mark.parametrize(
    "terms",
    [
        "I(" + " + ".join("x" * 5000) + ")",
        "I(" + "-" * 50_000 + "x)",
        "I(" + "!" * 5000 + "p)",
        "log(" * 5000 + "x" + ")" * 5000,
        "(" * 50_000 + "x > 1" + ")" * 50_000,
        "I(x" + " %% 2" * 5000 + ")",
        "x^" + "9" * 5000,
        "I(x + " + "9" * 5000 + ")",
        "I(x + '" * 5001,
        ":".join(f"factor(x > {1 + i / 10})" for i in range(25)),
        "poly(x, 1e9)",
        "bs(x, df=1e9)",
        "cut(x, 1e9)",
    ],
    ids=lambda terms: terms[:12],
)
def test_an_enormous_formula_is_refused(terms):
    assert not outcome(f"y ~ {terms}")

"""Spellings that Python would read in another way than R. Numbers that are written out came from R 4.5."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from test_formula_values import copies
from test_formulas import model_matrix

import sparsestat as ss


@pytest.fixture
def data():
    rng, n = np.random.default_rng(0), 60
    frame = pd.DataFrame(rng.normal(size=(n, 4)), columns=["x", "z", "w", "y"])
    return frame.assign(
        k=np.tile([10, 20, 30], 20),
        g=pd.Categorical(list("abc") * 20, ["none", "a", "b", "c"]),
        t=rng.exponential(size=n),
        e=rng.random(n) < 0.7,
        id=np.arange(n) // 2,
    )


@pytest.mark.parametrize(
    ("terms", "plainly"),
    [
        ("x %in% z", "x:z"),
        ("(x + w) %in% z", "x:z + w:z"),
        ("x %in% (z + w)", "x:z:w"),
        ("w * x %in% z", "w + x:z + w:x:z"),
        ("I(x - quantile(x)[2])", "I(x - x.quantile(0.25))"),
        ("I(x - range(x)[1])", "I(x - x.min())"),
        ("I(x - (2 * range(x))[2])", "I(x - 2 * x.max())"),
        ("ns(x, knots=quantile(x)[c(2, 4)])", "ns(x, knots=np.percentile(x, [25, 75]))"),
        ("I(x * c(3, 5)[1])", "I(x * 3)"),
        ("plogis(x, z, 2)", "I(1 / (1 + exp((z - x) / 2)))"),
        ("plogis(x, lower.tail=FALSE, log.p=TRUE)", "I(-log(1 + exp(x)))"),
        ("qlogis(plogis(x), 1, scale=2)", "I(1 + 2 * x)"),
        ("C(k, contr.treatment(3))", "C(k)"),
        ("C(k, contr.treatment(3, base=2))", "C(k, Treatment(20))"),
        ("C(g, contr.treatment('b'))", "C(g, Treatment('b'))"),
        ("C(g, contr.SAS(3))", "C(g, Treatment('c'))"),
        ("C(g, contr.sum(3)) + x", "C(g, Sum) + x"),
        ("C(g, contr.poly(n=3))", "C(g, Poly)"),
        ("as.integer(factor(g))", "I(k / 10)"),
        ("as.numeric(droplevels(g))", "I(k / 10)"),
        ("as.integer(as.factor(g))", "I(k / 10 + 1)"),
        ("relevel(factor(g), 2)", "C(g, Treatment('b'))"),
    ],
)
def test_a_term_means_what_it_does_in_r(terms, plainly, data, tmp_path):
    expected, fit = ss.fit(f"y ~ {plainly}", data, lam=0), ss.fit(f"y ~ {terms}", data, lam=0)
    assert_allclose(np.sort(fit.coef()), np.sort(expected.coef()), rtol=1e-7)
    for model in copies(fit, tmp_path):
        assert_allclose(model.predict(data[2:3]), expected.fitted()[2:3], rtol=1e-7)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("I(x - quantile(x)[0])", "counts from 1"),
        ("I(x - range(x)[-1])", "counts from 1"),
        ("ns(x, knots=quantile(x)[2:4])", "List the places"),
        ("I(x / x[1])", r"iloc\[0\]"),
        ("sqrt(t, z)", "takes 1 argument"),
        ("np.maximum(x, z, w)", "takes 2 arguments"),
        ("I(x / var(x, z))", "of one column"),
        ("C(k, contr.treatment(20))", "count its levels"),
        ("bs(x, knots=c(-1, 0), Boundary.knots=c(-0.5, 1))", "knots must lie between"),
    ],
)
def test_what_would_differ_from_r_is_refused(term, message, data):
    with pytest.raises(ValueError, match=message):
        ss.fit(f"y ~ {term}", data, lam=0)


def test_round_takes_the_nearer_decimal(tmp_path):
    frame = pd.DataFrame({"x": [0.15, 0.25, -0.35, 0.45, 1.15, 0.65], "y": range(6)})
    assert_array_equal(model_matrix("y ~ round(x, 1)", frame)[0].iloc[:, 0], [0.1, 0.2, -0.3, 0.4, 1.1, 0.7])
    fit = ss.fit("y ~ factor(round(x, digits=1))", frame, lam=0.01)
    assert_allclose(copies(fit, tmp_path)[1].predict(frame), fit.fitted())


def test_bs_moves_a_tied_knot_inside():
    frame = pd.DataFrame({"x": [0.0] * 6 + [1, 2, 3, 4, 6, 9], "y": range(12)})
    inner = np.quantile(frame["x"], 2 / 3)
    expected, _ = model_matrix(f"y ~ bs(x, knots=c({inner / 8}, {inner}))", frame)
    assert_allclose(model_matrix("y ~ bs(x, df=5)", frame)[0], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("term", "right"),
    [
        ("x.fillna(median(x))", lambda x: x.fillna(x.median())),
        ("x.fillna(np.median(x))", lambda x: x.fillna(x.median())),
        ("x.fillna(quantile(x, 0.1))", lambda x: x.fillna(x.quantile(0.1))),
        ("ifelse(is.na(x), mean(x), x / sd(x))", lambda x: (x / x.std()).fillna(x.mean())),
        ("ifelse(is.na(x), 0, scale(x))", lambda x: ((x - x.mean()) / x.std()).fillna(0)),
        ("x.interpolate()", lambda x: x.interpolate()),
    ],
)
def test_statistics_ignore_gaps(term, right, data):
    data.loc[[3, 20], "x"] = np.nan
    assert_allclose(model_matrix(f"y ~ {term}", data)[0].iloc[:, 0], right(data["x"]))


def test_the_survival_outcome_is_no_predictor(data):
    data = data.assign(start=data["id"] / 100, stop=data["id"] / 100 + data["t"])
    with pytest.raises(ValueError, match="'e' is part of the response"):
        ss.fit("Surv(t, e) ~ x + e", data, family="cox", lam=0.1)
    for formula in ("Surv(t, e) ~ x:log(t)", "Surv(start, stop, e) ~ x:stop", "Surv(t, 1 - e) ~ x:e"):
        with pytest.warns(UserWarning, match="on both sides"):
            ss.fit(formula, data, family="cox", lam=0.1)
    for formula in ("Surv(start, stop, e) ~ x:start", "Surv(stop - start, e) ~ start"):
        ss.fit(formula, data, family="cox", lam=0.1)


def test_imported_names_do_not_replace_the_survival_syntax(data):
    formula = "Surv(t, e) ~ x + strata(k) + cluster(id) + offset(z)"
    expected = ss.fit(formula, data, family="cox", lam=0).coef()
    Surv = strata = cluster = offset = print  # noqa: F841
    assert_array_equal(ss.fit(formula, data, family="cox", lam=0).coef(), expected)


def test_strata_with_commas_stay_apart(data, tmp_path):
    odd = data.index % 2 == 1
    data = data.assign(a=np.where(odd, "u, v", "u"), b=np.where(odd, "w", "v, w"), odd=odd)
    expected = ss.fit("Surv(t, e) ~ x + strata(odd)", data, family="cox", lam=0).survival(data, times=[0.5])
    data.to_csv(tmp_path / "new.csv", index=False)
    for model in copies(ss.fit("Surv(t, e) ~ x + strata(a, b)", data, family="cox", lam=0), tmp_path):
        for new in (data, tmp_path / "new.csv"):
            assert_allclose(model.survival(new, times=[0.5]), expected)


@pytest.mark.parametrize(
    ("old", "change", "new"),
    [
        ("y - z ~ x", ". / 10 ~ .", "(y - z) / 10 ~ x"),
        ("y - z ~ x", "I(-.) ~ .", "z - y ~ x"),
        ("{y - z} ~ x", "abs(.) ~ .", "abs(y - z) ~ x"),
        ("y ~ x  # the dose", ". ~ . + z", "y ~ x + z"),
        ("y ~ x - 1", ". ~ . * z + 1", "y ~ x * z"),
        ("y ~ x + cluster(id)", ". ~ . - cluster(id)", "y ~ x"),
        ("y ~ cluster(id) + x", ". ~ . * z - cluster( id ) + cluster(k)", "y ~ x * z + cluster(k)"),
        ("y ~ x + offset(z)", ". ~ . - offset(z)", "y ~ x"),
        ("Surv(t, e) ~ . + strata(k)", ". ~ . - strata(k)", "Surv(t, e) ~ . - k"),
    ],
)
def test_update_gives_the_formula_that_was_meant(old, change, new, data):
    options = {"data": data.drop(columns="g"), "lam": 0, "family": "cox" if "Surv" in old else "gaussian"}
    updated, expected = ss.fit(old, **options).update(change), ss.fit(new, **options)
    assert_allclose(updated.coef(), expected.coef())
    assert ("cluster(id)" in str(updated.summary())) == ("cluster(id)" in new)


def test_update_names_what_it_cannot_take_out(data):
    with pytest.raises(ValueError, match=r"cannot take cluster\(k\) out"):
        ss.fit("y ~ x + cluster(id)", data, lam=0).update(". ~ . - cluster(k)")


def test_trying_a_function_on_few_rows_leaves_the_warning_filters_alone(data):
    seen = []

    def standardised(values):
        seen.append(warnings.filters)
        return values / np.std(values.to_numpy(), ddof=1)

    with pytest.warns(UserWarning, match="other rows") as caught:
        ss.fit("y ~ standardised(x)", data, lam=0)
    assert len(caught) == 1
    assert len(seen) > 1
    assert all(filters is seen[0] for filters in seen)

import sys

import formulaic
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import sparsestat as ss
from sparsestat._input.encoder_choice import make_encoder
from sparsestat._input.inputs import Inputs
from sparsestat._input.reading import read_dataset


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    n = 90
    numbers = {name: rng.uniform(1, 5, n) for name in ["y", "x", "z", "w", "unit price"]}
    others = {
        "g": rng.choice(list("abc"), n),
        "h": pd.Categorical(rng.choice(["lo", "hi"], n), categories=["lo", "hi"]),
        "k": rng.integers(1, 4, n),
        "flag": rng.random(n) < 0.5,
    }
    return pd.DataFrame(numbers | others, index=rng.permutation(n) + 100)


def model_matrix(formula, data):
    inputs = Inputs(formula, data, None, None, None, "drop")
    problem = read_dataset(inputs, make_encoder(inputs, True, sys._getframe(1).f_globals))
    sample = problem.sample
    return pd.DataFrame(sample.matrix.to_array()[sample.rows], columns=problem.encoder.names), sample.y


def halve(values):
    return values / 2


WRITTEN = """
x + z; z:x + w + x; x*z*w; g; g + h + flag; g*h; g:h; g:h + g; x:g; x*g; g:x + z; h + x:g + x:z + x:z:g; g/x;
(g + h)/x; g + x %in% g; (x + z + g)**2; (x + z + w + h)^3; (x:z + w + g)**2; (x + z):(g + h); x*z - x;
x + x + z:w + w:z; g - 1; 0 + g + h; -1 + x:g + z; x - 1 + 1; C(k); C(k):x; C(g, Treatment('b'));
C(g, Treatment(reference="c")) * x; C(g, Sum); C(k, Poly); C(g, contr.helmert) + z;
C(g, levels=['c', 'a', 'b']); np.log(x) + log(z); I(x**2) + I(x+z); center(x) + scale(z) + standardize(w);
bs(x, df=5) + z; cr(x, df=4, constraints='center'); 0 + cc(x, df=4);
poly(x, 3):h; poly(x, degree=2) + z; Q('unit price'); I(x > 3) + flag:z;
C(x > 3); C(flag)
"""
FORMULAS = [terms.strip() for terms in WRITTEN.split(";")]


@pytest.mark.parametrize("terms", FORMULAS)
@pytest.mark.parametrize("gaps", [False, True])
def test_columns_equal_those_of_statsmodels(terms, gaps, data, monkeypatch):
    monkeypatch.setattr(statsmodels.formula.options, "formula_engine", "formulaic")
    if gaps:
        data.iloc[[3, 40], 0] = np.nan
    expected = smf.ols(f"np.log(y) ~ {terms}", data).data
    matrix, y = model_matrix(f"np.log(y) ~ {terms}", data)
    columns = pd.DataFrame(expected.exog, columns=expected.xnames).drop(columns="Intercept", errors="ignore")
    # By default statsmodels moves the columns into patsy's order; the next test covers the engine's own.
    assert sorted(matrix.columns) == sorted(columns.columns)
    assert_allclose(matrix[columns.columns], columns.astype(float), atol=1e-12)
    assert_allclose(y, expected.endog)


@pytest.mark.parametrize(
    "terms",
    [*FORMULAS, ".", ". - z", "{x * z} + w", "np.sqrt(`unit price`) + `unit price`:g"],
)
def test_columns_are_in_formulaics_order(terms, data):
    expected = formulaic.model_matrix(f"y ~ {terms}", data).rhs.drop(columns="Intercept", errors="ignore")
    matrix, _ = model_matrix(f"y ~ {terms}", data)
    assert list(matrix.columns) == list(expected.columns)
    assert_allclose(matrix, expected.astype(float), atol=1e-12)


@pytest.mark.parametrize(
    ("in_r", "in_python"),
    [
        ("factor(k) + as.factor(flag)", "C(k) + C(flag)"),
        ("I(x^2) + I(k^3) + log(z^2)", "I(x**2) + I(k**3) + log(z**2)"),
        ("x +  # the dose\n droplevels(g) + I(g == '#')", "x + g + I(g == '#')"),
        (".^2", "(x + z + w + `unit price` + g + h + k + flag)**2"),
        ("sqrt(x) + ifelse(z > 2, 1, 0)", "np.sqrt(x) + I(z > 2)"),
        ("poly(x, 2, raw=TRUE)", "I(x) + I(x**2)"),
    ],
)
def test_r_spellings(in_r, in_python, data):
    assert_allclose(model_matrix(f"y ~ {in_r}", data)[0], model_matrix(f"y ~ {in_python}", data)[0])


def test_r_spellings_keep_their_names(data):
    assert list(model_matrix("y ~ I(x^2) + factor(k)", data)[0]) == [
        "I(x^2)",
        "factor(k)[T.2]",
        "factor(k)[T.3]",
    ]


def test_offsets_in_the_formula_add_to_the_option(data):
    fit = ss.fit("y ~ x + offset(log(z)) + g + offset(w)", data, offset="k", lam=0.01)
    total = np.log(data["z"]) + data["w"] + data["k"]
    expected = ss.fit("y ~ x + g", data, offset=total, lam=0.01)
    assert_allclose(fit.coef(), expected.coef())
    assert_allclose(fit.predict(data[:5]), expected.predict(data[:5], offset=total[:5]))


def test_the_dot_leaves_out_columns_with_another_role(data):
    fit = ss.fit(
        "log(y) ~ . + offset(log(k))", data[["y", "x", "z", "w", "k"]], weights="w", offset="z", lam=0.1
    )
    assert list(fit.coef().index) == ["Intercept", "x"]


def test_awkward_names(data):
    names = [
        "unit price",
        "a.b",
        "il-6",
        "2nd",
        "class",
        "lambda",
        "C",
        "log",
        "1",
        "größe",
        "a:b",
        "1/0",
        "x`y",
    ]
    frame = pd.DataFrame(
        np.random.default_rng(1).uniform(1, 2, (90, len(names))), columns=names, index=data.index
    )
    frame = frame.assign(**{"yield": data["y"], "my group": data["g"]})
    fit = ss.fit("yield ~ .", frame, lam=0.01)
    assert list(fit.coef().index) == ["Intercept", *names, "my group[T.b]", "my group[T.c]"]
    formula = "yield ~ class + a.b + `il-6` + log(log) + I(a.b * lambda) + log(`2nd`) + C + C(`my group`):`1`"
    matrix, _ = model_matrix(formula, frame)
    assert list(matrix)[:7] == ["class", "a.b", "il-6", "log(log)", "I(a.b * lambda)", "log(`2nd`)", "C"]
    assert_allclose(matrix["I(a.b * lambda)"], frame["a.b"] * frame["lambda"])
    assert_allclose(matrix["log(log)"], np.log(frame["log"]))
    assert_allclose(matrix["C(`my group`)[a]:1"], (data["g"] == "a") * frame["1"])


def test_column_names_are_never_run(data, tmp_path):
    name = f"open({str(tmp_path / 'made')!r}, 'w')"
    frame = data[["y", "x", "g"]].rename(columns={"x": name, "g": name + " "})
    ss.fit(f"y ~ .^2 + log(`{name}`)", frame, lam=0.1).predict(frame)
    assert not (tmp_path / "made").exists()


def test_the_callers_functions_and_constants(data):
    cut, scale = 2.5, 7  # noqa: F841
    fit = ss.fit("y ~ halve(x) + I(z > cut) + scale(w) + w.clip(2, 3)", data, lam=0)
    expected = ss.fit("y ~ I(x / 2) + I(z > 2.5) + scale(w) + np.clip(w, 2, 3)", data, lam=0)
    assert_allclose(fit.coef(), expected.coef())
    outside = np.arange(90)  # noqa: F841
    with pytest.raises(ValueError, match="Add it to the data"):
        ss.fit("y ~ I(x * outside)", data)


def test_integer_arithmetic_does_not_wrap():
    frame = pd.DataFrame(
        {"y": [1.0, 2, 4], "a": np.array([100, 120, 90], np.int8), "b": [10**7, 2 * 10**7, 3]}
    )
    matrix, _ = model_matrix("y ~ I(a + a) + I(b^3) + a:b", frame)
    assert_allclose(matrix.iloc[1], [240, 8e21, 2.4e9])


def test_missing_inputs_drop_the_row_unless_the_code_handles_them(data):
    data.iloc[4, 1] = np.nan
    data.iloc[6, 5] = None
    assert len(model_matrix("y ~ I(x > 3) + g", data)[0]) == 88
    assert_allclose(model_matrix("y ~ scale(x)", data)[0].mean(), 0, atol=1e-12)
    assert model_matrix("y ~ x.fillna(0) + is.na(x)", data)[0].iloc[4].tolist() == [0, 1]
    assert_allclose(model_matrix("y ~ x.shift(1)", data)[0].iloc[:, 0], data["x"].shift(1).dropna())
    assert len(model_matrix("y ~ log(z - 2)", data)[0]) == (data["z"] > 2).sum()


def test_nullable_and_object_columns(data):
    expected = ss.fit("y ~ x + g + k + flag + log(z)", data[1:], lam=0.01).coef()
    for frame in (
        data.convert_dtypes(),
        data.astype({"x": object, "flag": object, "g": object, "z": object}),
    ):
        frame.iloc[0, [1, 2, 5, 8]] = pd.NA
        with pytest.warns(UserWarning, match="Dropped 1 row of 90"):
            pd.testing.assert_series_equal(
                ss.fit("y ~ x + g + k + flag + log(z)", frame, lam=0.01).coef(), expected
            )


def test_very_long_formulas():
    rng = np.random.default_rng(2)
    frame = pd.DataFrame(
        rng.standard_normal((20, 20_002)), columns=["y", "id", *(f"v{j}" for j in range(20_000))]
    )
    assert list(ss.fit("y ~ . - id", frame, lam=1).coef().index[1:]) == list(frame.columns[2:])
    assert len(ss.fit("y ~ " + " + ".join(frame.columns[2:2002]), frame, lam=1).coef()) == 2001
    for formula, size in (("y ~ .^3", "1,333,533,360,001"), ("y ~ .^5000", "more than 1e18")):
        with pytest.raises(ValueError, match=f"expand to {size} columns"):
            ss.fit(formula, frame)


def test_factors_that_multiply_past_the_memory_are_refused():
    labels = np.arange(5000).astype(str)
    frame = pd.DataFrame({"y": np.arange(5000.0), "a": labels, "b": labels, "c": labels})
    with pytest.raises(ValueError, match=r"'a:b:c'.* columns of 5,000 rows, which need .* GB"):
        ss.fit("y ~ a:b:c", frame)


def test_the_reference_level_is_shown_and_can_be_set(data):
    assert "g = a" in str(ss.fit("y ~ g", data, lam=0.01).summary())
    assert "')) = c" in str(ss.fit("y ~ C(g, Treatment('c'))", data, lam=0.01).summary())


def test_a_factor_with_all_its_levels_has_no_reference(data):
    fit = ss.fit("y ~ g + big - 1", data.assign(big=np.resize(["no", "yes"], len(data))), lam=0)
    assert "Reference levels: big = no." in str(fit.summary())


def test_penalty_factors_by_term_and_column(data):
    named = ss.fit("y ~ x + g + z", data, penalty_factor={"g[T.c]": 3, "g": 0, "z": 2}, lam=0.02)
    assert_allclose(named.coef(), ss.fit("y ~ x + g + z", data, penalty_factor=[1, 0, 3, 2], lam=0.02).coef())


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ xx", "'xx', which is not a column.*Did you mean 'x'"),
        ("y ~ . - idd", "'idd'"),
        ("y ~ log(q)", "log\\(q\\).*'q'"),
        ("y ~ unit price", "backticks"),
        ("y ~ x z", "unexpected 'z'"),
        ("x + z", "one response"),
        ("~ x", "one response"),
        ("", "one response"),
        ("y z ~ x", "backticks"),
        ("y ~ x ~ z", "unexpected '~'"),
        ("y ~ x + (1 | g)", "no random effects"),
        ("y ~ sqr(x)", r"calls sqr\(\).*Did you mean 'sqrt'.*one of your own"),
        ("y ~ as.facter(g)", r"calls as.facter\(\).*Did you mean '(as.)?factor'"),
        ("y ~ I(zz + 1)", "uses 'zz', which is neither.*Did you mean 'z'"),
        ("y ~ relevel(g, 'd')", "not among the levels.*'a', 'b', 'c'"),
        ("y ~ relevel(factor(k * 2), 6)", "counts the levels.*quotes"),
        ("y ~ cut(k, quantile(k, 0:9 / 9))", "not all different"),
        ("y ~ poly(k, 3)", "less than the 3 different values"),
        ("y ~ I(x == 'high')", "compares numbers or booleans with the text 'high'"),
        ("y ~ ifelse(g, x, z)", "needs true or false"),
        ("y ~ I(x + 9^9^9)", "too large a power"),
        ("y ~ I(x %in% 1:1e12)", "sequence must have"),
        ("y ~ x +", "ends where"),
        ("y ~", "ends where"),
        ("y ~ (x + z", "ends where"),
        ("y ~ log(x", "does not close"),
        ("y ~ log(x,,)", "Cannot read"),
        ("y ~ x | g | z", "Cannot read"),
        ("y ~ x^0.5", "I\\(x\\^2\\)"),
        ("y ~ 2*x", "unexpected '2'"),
        ("y ~ x + (z - 1)", "outside"),
        ("y ~ x:offset(z)", "can only be added"),
        ("y ~ 1", "no predictors"),
        ("y ~ y + x", "also a term"),
        ("y ~ np.mean(x)", "one value per row"),
        ("y ~ log(k - 1)", "infinite values in 'log\\(k - 1\\)'"),
        ("y ~ " + "(" * 500 + "x" + ")" * 500, "nests"),
    ],
)
def test_bad_formulas(formula, message, data):
    with pytest.raises((ValueError, TypeError), match=message):
        ss.fit(formula, data)


def test_bad_frames(data):
    with pytest.raises(TypeError, match="'day' holds datetime"):
        ss.fit("y ~ .", data.assign(day=pd.date_range("2020", periods=90)))
    with pytest.raises(ValueError, match="more than one column named 'x'"):
        ss.fit("y ~ .", data.rename(columns={"z": "x"}))
    with pytest.raises(ValueError, match="two coefficients named 'Intercept'"):
        ss.fit("y ~ .", data.assign(Intercept=1.0))
    with pytest.raises(ValueError, match=r"got 0\. There are missing values in 'z'"):
        ss.fit("y ~ .", data.assign(z=np.nan))
    with pytest.raises(ValueError, match="one length"):
        ss.fit("y ~ x", {"y": [1, 2, 3], "x": [1, 2]})

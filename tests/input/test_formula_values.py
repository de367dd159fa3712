"""What a term learns, how it counts, and that a column means the same however it arrives."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from test_formulas import model_matrix

import sparsestat as ss
from sparsestat._cli.main import main


@pytest.fixture
def data():
    rng, n = np.random.default_rng(0), 60
    frame = pd.DataFrame(
        {
            "x": rng.uniform(1, 5, n),
            "z": rng.normal(size=n),
            "k": rng.integers(1, 5, n),
            "g": rng.choice(list("abc"), n),
            "p": rng.random(n) < 0.5,
            "q": rng.random(n) < 0.5,
        }
    )
    return frame.assign(y=frame["x"] + frame["k"] + 2 * frame["p"] + (frame["g"] == "b") + rng.normal(size=n))


def copies(fit, folder, **options):
    fit.save(folder / "model.zip")
    return [fit, ss.load(folder / "model.zip", **options), pickle.loads(pickle.dumps(fit))]


def middle(values):
    return (values.min() + values.max()) / 2


def centred(values):
    return values - values.mean()


def cubed(values):
    return values**3 / 1e18


def digits(values):
    return values.astype(str).str.len()


LEARNING = """
I(x - x.mean()); I(x / x.std()); I(x > np.median(x)); I((x - min(x)) / (max(x) - min(x))); I(x - middle(x));
x.clip(x.quantile(0.1), x.quantile(0.9)); pmin(x, quantile(x, 0.8)); x.rank(); x.rank(pct=True, method='min');
I(rank(k) / length(k)); pd.qcut(x, 3); pd.cut(x, 3); pd.qcut(x, 3, labels=False); cut(x, 3);
I(x - x[p].mean()); g.map(x.groupby(g).mean()); g.map(g.value_counts()); I(g == g.mode()[0]);
as.integer(g); as.numeric(g);
bs(x, knots=np.percentile(x, [30, 60])); ns(x - mean(x), 3); factor(k, labels=c('a', 'b', 'c', 'd'));
relevel(g, 3); I(x - x.iloc[0]); np.digitize(x, quantile(x, 1:3 / 4)); I(x / sum(x)); scale(k, center=FALSE)
"""


@pytest.mark.parametrize("term", [term.strip() for term in LEARNING.split(";")])
def test_what_a_term_learns_from_a_column_is_remembered(term, data, tmp_path):
    fit = ss.fit(f"y ~ {term}", data, lam=0)
    for model in copies(fit, tmp_path, functions={"middle": middle}):
        for rows in (data[7:8], data[20:26]):
            assert_allclose(model.predict(rows), fit.fitted()[rows.index], rtol=1e-12)


def test_a_statistic_inside_a_lambda_is_remembered(data):
    fit = ss.fit("y ~ x.apply(lambda v: abs(v - x.mean()) if v > 1 and v < 9 else 0)", data, lam=0)
    assert_allclose(fit.predict(data[:2]), fit.fitted()[:2])


def test_a_count_of_rows_that_is_only_a_shape_is_not_remembered(data):
    fit = ss.fit("y ~ np.maximum(z, np.zeros(len(z)))", data, lam=0)
    assert_allclose(fit.predict(data[:2]), fit.fitted()[:2])


def test_a_new_value_is_ranked_among_the_training_values():
    fit = ss.fit("y ~ rank(x)", {"x": [10, 20, 20, 40], "y": [1, 2.5, 2.5, 4]}, lam=0)
    assert_allclose(fit.predict({"x": [0, 15, 20, 99]}), [1, 1.75, 2.5, 4])


@pytest.mark.parametrize(
    "term",
    [
        "centred(x)",
        "x.groupby(g).transform('mean')",
        "np.arange(len(x))",
        "I(g.astype('category').cat.codes)",
    ],
)
def test_a_term_that_cannot_be_remembered_is_named(term, data):
    with pytest.warns(UserWarning, match="changes when other rows are left out") as caught:
        fit = ss.fit(f"y ~ z + {term}", data, lam=0)
    assert len(caught) == 1
    assert term in str(caught[0].message)
    fit.fitted()
    with pytest.warns(UserWarning, match="which rows are predicted together"):
        pickle.loads(pickle.dumps(fit)).predict(data[:5])


def test_a_deliberate_lag_is_not_warned_of(data):
    with pytest.warns(UserWarning, match="Dropped 2 rows"):
        fit = ss.fit("y ~ lag(x) + z.shift(2) + I(k.cumsum() - k.mean())", data, lam=0)
    assert_allclose(fit.predict(data[:9])[2:], fit.fitted()[:7])


@pytest.mark.parametrize(
    ("term", "right"),
    [
        ("I(p + q)", lambda p, q: p + q),
        ("I(p - q)", lambda p, q: p - q),
        ("I(-p)", lambda p, q: -p),
        ("I(p * q + p)", lambda p, q: p * q + p),
        ("exp(p)", lambda p, q: np.exp(p)),
        ("np.add(p, q)", lambda p, q: p + q),
        ("p.add(q)", lambda p, q: p + q),
        ("I(1 - !p)", lambda p, q: p),
        ("I(~p & q | !q && p)", lambda p, q: p != q),
        ("I(!p == q)", lambda p, q: p != q),
        ("I(p + 2 * q & 2 - 2 * p)", lambda p, q: (1 - p) * q),
    ],
)
def test_booleans_are_numbers_in_arithmetic(term, right, data):
    expected = right(data["p"].astype(float), data["q"].astype(float)).astype(float)
    for frame in (data, data.convert_dtypes(), data.astype({"p": object, "q": object})):
        assert_allclose(model_matrix(f"y ~ {term}", frame)[0].iloc[:, 0], expected, rtol=1e-14)


@pytest.mark.parametrize(
    "term",
    [
        "cubed(b)",
        "np.power(b, 3)",
        "b.pow(3)",
        "np.square(b * b)",
        "poly(b, 3, raw=TRUE)",
        "I(b^-1)",
        "cbind(b^3, b)",
    ],
)
def test_no_function_wraps_an_integer_around(term):
    frame = pd.DataFrame({"y": [1.0, 2, 4, 3], "b": [3 * 10**6, 5 * 10**6, 10**7, 3]})
    assert_allclose(
        model_matrix(f"y ~ {term}", frame)[0], model_matrix(f"y ~ {term}", frame.astype(float))[0]
    )


def test_integers_stay_exact_where_floats_would_not_be():
    frame = pd.DataFrame({"y": [1.0, 2, 4], "id": [10**18 + 1, 10**18 + 2, 7], "k": [1, 2, 3]})
    matrix, _ = model_matrix("y ~ I(id %% 10) + digits(id) + I(k & 1 == 0) + factor(k * 2)", frame)
    assert matrix.iloc[:, :3].to_numpy().tolist() == [[1, 19, 0], [2, 19, 1], [7, 1, 0]]
    assert matrix.columns[3] == "factor(k * 2)[T.4]"


@pytest.mark.parametrize(
    "term", ["g", "C(g, Sum)", "factor(g, levels=c('0', 'a', 'b', 'c', 'd'))", "ordered(g)"]
)
def test_a_category_without_rows_is_no_level(term, data):
    padded = data.assign(g=pd.Categorical(data["g"], ["0", "a", "b", "c", "d"]))
    right = ss.fit(f"y ~ x + {term}", data, groups="terms", lam=0.05)
    fit = ss.fit(f"y ~ x + {term}", padded, groups="terms", lam=0.05)
    assert len(fit.coef()) == 4
    pd.testing.assert_series_equal(fit.coef(), right.coef())
    with pytest.raises(ValueError, match=r"has the level '0'.*as the reference, 'a'"):
        fit.predict({"x": [1], "g": ["0"]})
    assert_array_equal(
        fit.predict({"x": [1], "g": ["0"]}, unseen="baseline"), fit.predict({"x": [1], "g": ["a"]})
    )


def test_a_reference_level_needs_rows_with_weight(data):
    fit = ss.fit("y ~ x + g", data, weights=1.0 * (data["g"] != "a"), lam=0.05)
    assert_allclose(
        fit.coef()["g[T.c]"], ss.fit("y ~ x + g", data[data["g"] != "a"], lam=0.05).coef()["g[T.c]"]
    )
    with pytest.raises(ValueError, match="'a', has no rows"):
        ss.fit("y ~ C(g, Treatment('a'))", data.astype({"g": "category"})[data["g"] != "a"])


@pytest.fixture
def labelled(data):
    return data.assign(
        owner=np.where(data["p"], "Yes", "No"),
        site=data["k"].astype(str),
        code=data["k"].map("{:03d}".format),
        grade=pd.Categorical(data["g"], ["c", "a", "b"], ordered=True),
        day=pd.Timestamp("2024-01-01") + pd.to_timedelta(20 * data["k"], unit="D"),
    )


@pytest.mark.parametrize(
    "terms",
    [
        "owner + site",
        "owner * x + C(code)",
        "p:x + C(q) + C(k)",
        "I(owner == 'Yes') + I(site == 2) + I(k == '3')",
        "relevel(owner, 'Yes') + I(site %in% c('1', '4'))",
        "C(owner, Treatment('Yes')) + interaction(site, q)",
        "ifelse(owner, x, 0) + I(owner * z) + I(!q)",
        "owner.isin(['Yes']) + ordered(site)",
    ],
)
def test_a_frame_and_its_file_give_the_same_model(terms, labelled, tmp_path, capsys):
    file = tmp_path / "data.csv"
    labelled.to_csv(file, index=False)
    expected = ss.fit(f"y ~ {terms}", labelled, lam=0).fitted()
    ours, theirs = ss.read(file), pd.read_csv(file)
    for source in (labelled, file, theirs):
        if "owner + site" in terms and source is not labelled:
            terms = "owner + C(site)"  # nothing in a file says that its numbers are labels
        for model in copies(ss.fit(f"y ~ {terms}", source, lam=0), tmp_path):
            for new in (labelled, file, ours, theirs):
                assert_allclose(model.predict(new), expected, rtol=1e-9)
        assert main(["predict", str(tmp_path / "model.zip"), str(file)]) == 0
        assert_allclose(np.array(capsys.readouterr().out.split()[1:], dtype=float), expected, rtol=1e-9)


@pytest.mark.parametrize(
    "terms",
    [
        "code",
        "I(grade > 'c')",
        "as.integer(grade)",
        "code.str.slice(0, 3)",
        "I(day.dt.month)",
        "owner.str.len()",
    ],
)
def test_a_type_that_a_file_loses_is_restored(terms, labelled, tmp_path):
    labelled[:4].to_csv(file := tmp_path / "new.csv", index=False)
    fit = ss.fit(f"y ~ {terms}", labelled, lam=0)
    for model in copies(fit, tmp_path):
        for new in (file, ss.read(file), pd.read_csv(file)):
            assert_allclose(model.predict(new), fit.fitted()[:4])


def test_only_a_column_that_held_booleans_takes_yes_and_no(data):
    fit = ss.fit("y ~ p + k", data, lam=0)
    assert_array_equal(fit.predict({"p": ["yes"], "k": ["2"]}), fit.predict({"p": [True], "k": [2]}))
    with pytest.raises(TypeError, match=r"'k' must be numeric.*'F'"):
        fit.predict({"p": [True], "k": ["F"]})


def test_a_response_is_compared_with_its_files_words(labelled, tmp_path):
    labelled.to_csv(tmp_path / "data.csv", index=False)
    fits = [
        ss.fit("owner == 'No' ~ y", d, family="binomial", lam=0) for d in (labelled, tmp_path / "data.csv")
    ]
    assert_allclose(fits[0].coef(), fits[1].coef())
    assert_allclose(fits[0].coef(), -ss.fit("p ~ y", labelled, family="binomial", lam=0).coef())


def test_splines_extrapolate_with_one_warning(data):
    fit = ss.fit("y ~ bs(x, df=4) + ns(z, 3) + cr(k, df=3)", data, lam=0)
    far = data[:3].assign(x=[0.5, 2, 6], z=9.0, k=7)
    with pytest.warns(UserWarning, match=r"'bs\(x, df=4\)', 'ns\(z, 3\)', 'cr\(k, df=3\)'") as caught:
        assert np.isfinite(fit.predict(far)).all()
    assert len(caught) == 1
    with pytest.raises(ValueError, match="beyond upper"):
        ss.fit("y ~ bs(x, df=4, extrapolation='raise')", data, lam=0).predict(far)
    with warnings.catch_warnings(action="ignore"):
        line = ss.fit("y ~ ns(x, 3)", data, lam=0).predict({"x": [6, 7, 8]})
    assert_allclose(np.diff(line, 2), 0, atol=1e-12)


@pytest.mark.parametrize(
    "terms", ["cr(x, df=4)", "cc(x, df=4)", "cr(x, df=3) + cr(z, df=3)", "g * cr(x, df=3)"]
)
def test_cubic_splines_are_not_collinear_with_the_intercept(terms, data):
    matrix = model_matrix(f"y ~ {terms}", data)[0].assign(one=1.0)
    whole = model_matrix(f"y ~ {terms.replace(')', ', constraints=None)')}", data)[0].assign(one=1.0)
    assert np.linalg.matrix_rank(matrix) == matrix.shape[1] < whole.shape[1]
    assert np.linalg.matrix_rank(np.hstack([matrix, whole])) == matrix.shape[1]


@pytest.mark.parametrize("by_formula", [True, False])
def test_no_exposure_predicts_no_events(by_formula, data):
    data = data.assign(t=data["x"].mask(data.index < 2, 0))
    with np.errstate(divide="ignore"):
        data["log_t"] = np.log(data["t"])
    formula, options = ("k ~ z + offset(log(t))", {}) if by_formula else ("k ~ z", {"offset": "log_t"})
    fit = ss.fit(formula, data, family="poisson", weights=1.0 * (data["t"] > 0), lam=0.01, **options)
    assert_allclose(fit.coef(), ss.fit(formula, data[2:], family="poisson", lam=0.01, **options).coef())
    for values in (fit.predict(data), fit.fitted(), fit.refit().predict(data)):
        assert values[:3].gt(0).tolist() == [False, False, True]
        assert values[0] == 0
    with pytest.raises(ValueError, match=r"row 0.*no exposure.*weight of 0"):
        ss.fit(formula, data, family="poisson", **options)
    with pytest.raises(ValueError, match="infinite values"):
        ss.fit(formula, data[2:], lam=0.01, **options).predict(data)

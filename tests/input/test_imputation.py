"""missing="impute", against medians and indicators that are made by hand."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import sparsestat as ss
from sparsestat._cli.main import main
from sparsestat.estimators import SparseClassifier, SparseRegressor

EXACT = {"lam": 0.01, "tol": 1e-10}


def table(seed, n=120):
    """a and b share 20 gaps, c has 5, d none, and the factor g has 15."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.gamma(3, size=(n, 4)), columns=list("abcd"))
    data["g"] = rng.choice(["u", "v", "w"], n)
    data["k"] = rng.choice([4.0, 6.0, 8.0], n)
    data["y"] = data["a"] - data["c"] + data["d"] + (data["g"] == "v") + rng.normal(size=n)
    for names, count in ((["a", "b"], 20), (["c"], 5), (["g"], 15), (["k"], 12)):
        rows = rng.choice(n, count, replace=False)
        data.loc[rows, names] = np.nan
        data.loc[rows, "y"] += 1
    return data


@pytest.fixture
def train():
    return table(0)


@pytest.fixture
def new():
    return table(1, 40).assign(d=lambda data: data["d"].mask(data.index < 3))


def by_hand(data, train):
    numbers = ["a", "b", "c", "d", "k"]
    filled = data.fillna(train[numbers].median()).fillna({"g": "zz"})
    marks = {f"{name}_gap": data[name].isna() for name in numbers}
    return filled.assign(**marks, raw=data["a"], level=data["k"].fillna(99))


@pytest.mark.parametrize(
    ("formula", "same"),
    [
        ("y ~ .", "y ~ a + b + c + d + g + k + a_gap + k_gap"),
        ("y ~ b + c", "y ~ b + c + b_gap"),
        ("y ~ log(a) + ns(c, df=3) + d", "y ~ log(a) + ns(c, df=3) + d + a_gap"),
        ("y ~ a * g + c:d", "y ~ a * g + c:d + a_gap"),
        ("y ~ a.fillna(0) + c", "y ~ raw.fillna(0) + c"),
        ("y ~ a + is.na(a) + c", "y ~ a + a_gap + c"),
        (
            "y ~ I(a.fillna(0) * c) + ifelse(is.na(a), k, a)",
            "y ~ I(raw.fillna(0) * c) + ifelse(a_gap, k, a) + k_gap",
        ),
        ("y ~ factor(k) + I(g == 'v') + d", "y ~ factor(level) + I(g == 'v') + d"),
        ("y ~ cut(a, c(0, 2, 4, Inf))", "y ~ cut(a, c(0, 2, 4, Inf)) + a_gap"),
        ("y ~ a + offset(log(y - y + 2))", "y ~ a + a_gap + offset(log(y - y + 2))"),
    ],
)
@pytest.mark.filterwarnings("ignore:Some rows lie past")
def test_a_formula_equals_one_on_a_table_filled_by_hand(formula, same, train, new, tmp_path):
    before = train.copy()
    fit = ss.fit(formula, train, missing="impute", **EXACT)
    expected = ss.fit(same, by_hand(train, train), **EXACT)
    assert fit.n_obs == 120
    assert_allclose(np.sort(fit.coef()), np.sort(expected.coef()), atol=1e-7)
    assert_allclose(fit.fitted(), expected.fitted(), atol=1e-7)
    fit.save(tmp_path / "m.zip")
    for model in (fit, ss.load(tmp_path / "m.zip"), pickle.loads(pickle.dumps(fit))):
        assert_allclose(model.predict(new), expected.predict(by_hand(new, train)), atol=1e-7)
        alone = [model.predict(new[k : k + 1]).item() for k in range(0, 40, 4)]
        assert_allclose(alone, fit.predict(new)[::4])
    pd.testing.assert_frame_equal(train, before)


def test_the_names_and_the_summary(train):
    fit = ss.fit("y ~ .", train, missing="impute")
    factor = ["g[T.v]", "g[T.w]", "g[T.(missing)]"]
    assert list(fit.coef().index[1:]) == ["a", "b", "c", "d", *factor, "k", "is.na(a)", "is.na(k)"]
    assert "Filled 72 gaps: 20 in a, 20 in b, 15 in g, 12 in k, 5 in c." in " ".join(
        str(fit.summary()).split()
    )
    fit.plot("effect", term="is.na(a)")
    with pytest.warns(UserWarning, match=r"too narrow.*\[d1, d2"):
        fit.infer()


@pytest.mark.parametrize(
    "store",
    [
        np.ascontiguousarray,
        np.asfortranarray,
        sparse.csr_array,
        sparse.csc_matrix,
        lambda X: da.from_array(X, chunks=(50, 3)),
        lambda X: pd.DataFrame(X).add_prefix("v"),
        lambda X: pd.DataFrame(X).add_prefix("v").astype({"v0": pd.SparseDtype(float, 0), "v2": "Float64"}),
    ],
)
def test_a_matrix_equals_one_filled_by_hand(store, train, new, tmp_path):
    X, Z = (data[list("abcdk")].to_numpy().copy() for data in (train, new))
    X[X[:, 1] < 4, 1] = 0  # its median is then among the zeros that are not stored
    medians = np.nanmedian(X, axis=0)

    def completed(M):
        return np.column_stack([np.where(np.isnan(M), medians, M), np.isnan(M[:, [0, 4]])])

    given = store(X)
    fit = ss.fit(given, train["y"].to_numpy(), missing="impute", **EXACT)
    expected = ss.fit(completed(X), train["y"].to_numpy(), **EXACT)
    assert_allclose(fit.coef(), expected.coef(), atol=1e-7)
    assert_allclose(fit.fitted(), expected.fitted(), atol=1e-7)
    fit.save(tmp_path / "m.zip")
    for model in (fit, ss.load(tmp_path / "m.zip")):
        for rows in (store(Z), Z):
            assert_allclose(model.predict(rows), expected.predict(completed(Z)), atol=1e-7)
    after = given.toarray() if sparse.issparse(given) else pd.DataFrame(given).astype(float)
    assert np.isnan(np.asarray(after, dtype=float)).sum() == 57


def test_only_the_rows_that_are_fitted_teach_it(train):
    train["y"] = train["y"].mask(train["a"] > 4)
    weights = 1.0 * ~(train["a"] < 1.5)
    with pytest.warns(UserWarning, match=r"missing values in 'y'\.$"):
        fit = ss.fit("y ~ a + c", train, weights=weights, missing="impute", **EXACT)
    expected = ss.fit("y ~ a + c", train[train["y"].notna() & (weights > 0)], missing="impute", **EXACT)
    assert_allclose(fit.predict(train), expected.predict(train))


@pytest.mark.parametrize(("count", "names"), [(9, ["d"]), (10, ["d", "is.na(d)"])])
def test_an_indicator_needs_ten_gaps(count, names, train):
    train["d"] = train["d"].mask(train.index < count)
    assert list(ss.fit("y ~ d", train, missing="impute").coef().index[1:]) == names


def test_options_may_name_an_empty_column_in_a_validation(diabetes):
    data, options = diabetes[:60].assign(empty=np.nan), {"lam": 1, "missing": "impute"}
    with pytest.warns(UserWarning, match="Left out 'empty'"):
        fit = ss.fit("progression ~ bmi + empty", data, penalty_factor={"empty": 0}, **options)
    without = ss.fit("progression ~ bmi", data, **options)
    assert str(fit.validate(folds=2)) == str(without.validate(folds=2))


def test_a_column_without_values_is_left_out(train, new):
    data = train.assign(none=np.nan, words=pd.Series([None] * 120, dtype="category"))
    with pytest.warns(UserWarning, match="Left out 'none', 'words'"):
        fit = ss.fit("y ~ . + log(none) + none:d", data, missing="impute", **EXACT)
    assert_allclose(fit.predict(new), ss.fit("y ~ .", train, missing="impute", **EXACT).predict(new))
    for X in (data[["none", "d"]], data[["none", "d"]].to_numpy()):
        with pytest.warns(UserWarning, match="no observed value"):
            assert_array_equal(ss.fit(X, data["y"], missing="impute").coef() != 0, [True, False, True])


def test_a_gap_in_a_factor_that_had_none_is_its_reference_level(train):
    fit = ss.fit("y ~ g + factor(k)", train.dropna(), missing="impute", lam=0)
    assert_allclose(fit.predict({"g": [None, "u"], "k": [np.nan, 4]}), fit.coef()["Intercept"])
    assert_allclose(fit.predict({"g": [None], "k": [None]}), fit.coef()["Intercept"])


def test_dates_booleans_and_ordered_levels_in_code(train, tmp_path):
    gaps = train["c"].isna()
    day = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(120), "D")
    grade = pd.Categorical.from_codes(np.arange(120) % 3, ["low", "mid", "high"], ordered=True)
    data = train.assign(day=day, grade=grade, ill=pd.array(np.arange(120) % 3 > 0))
    data.loc[gaps, ["day", "grade", "ill"]] = None
    formula = "y ~ as.numeric(day) + as.integer(grade) + ill + ill:d"
    filled = data.fillna({"day": data["day"].median(), "grade": "mid", "ill": True})
    fit = ss.fit(formula, data, missing="impute", **EXACT)
    fit.save(tmp_path / "m.zip")
    assert_allclose(ss.load(tmp_path / "m.zip").predict(data), ss.fit(formula, filled, **EXACT).fitted())


def test_a_vector_for_each_column_may_leave_out_the_indicators(train):
    fit = ss.fit(
        train[["a", "d"]], train["y"], missing="impute", penalty_factor=[0, 2], upper=[0.5, 9], lam=0.01
    )
    assert fit.penalty_factor.to_dict() == {"a": 0, "d": 2, "is.na(a)": 1}
    assert ss.fit(train[["a", "d"]], train["y"], missing="impute", groups=[1, 1], lam=0.01).coef().all()


def test_infinite_values_are_still_refused(train):
    train.loc[3, "d"] = np.inf
    for arguments in (("y ~ .", train), (train[["a", "d"]].to_numpy(), train["y"])):
        with pytest.raises(ValueError, match=r"infinite values in '(d|x2)', first in row 3"):
            ss.fit(*arguments, missing="impute")


@pytest.mark.parametrize(
    ("formula", "ending"), [("y ~ c", r"'c'\.$"), ("y ~ a", r"missing='impute'\.$"), ("a ~ d", r"'a'\.$")]
)
def test_the_warning_names_it_where_it_would_save_many_rows(formula, ending, train):
    with pytest.warns(UserWarning, match=ending):
        ss.fit(formula, train)


def test_the_estimators_and_the_command(train, new, tmp_path, capsys):
    X, Z = train[list("abcd")], new[list("abcd")]
    model = SparseRegressor(missing="impute", lam=0.01).fit(X, train["y"])
    fit = ss.fit(X, train["y"], missing="impute", lam=0.01)
    assert_allclose(model.predict(Z), fit.predict(Z))
    assert_allclose(model.coef_, fit.coef()[1:5])
    assert np.isfinite(SparseClassifier(missing="impute").fit(X, train["y"] > 3).predict_proba(Z)).all()
    with pytest.raises(ValueError, match="NaN"):
        SparseRegressor().fit(X, train["y"])
    train.to_csv(tmp_path / "train.csv", index=False)
    new.to_csv(tmp_path / "new.csv", index=False)
    saved = str(tmp_path / "m.zip")
    main(
        ["fit", "y ~ .", str(tmp_path / "train.csv"), "--missing", "impute", "--lam", "0.01", "--save", saved]
    )
    capsys.readouterr()
    main(["predict", saved, str(tmp_path / "new.csv")])
    printed = np.array(capsys.readouterr().out.split()[1:], dtype=float)
    assert_allclose(printed, ss.fit("y ~ .", train, missing="impute", lam=0.01).predict(new))


def test_a_formula_can_fill_with_the_median_itself(train, new):
    fit = ss.fit("y ~ a.fillna(median(a))", train, lam=0)
    assert_allclose(
        fit.predict(new), ss.fit("y ~ a", by_hand(train, train), lam=0).predict(by_hand(new, train))
    )


@pytest.mark.parametrize(
    ("formula", "same"),
    [
        ("ordered(k)", "ordered(k) + k_gap"),
        ("C(k, contr.sum(3))", "C(k, contr.sum(3)) + k_gap"),
        ("g.map({'u': 1, 'v': 2, 'w': 5})", "g.map({'u': 1, 'v': 2, 'w': 5, 'zz': 2})"),
        ("I(~t)", "I(~t.fillna(False).astype(bool))"),
        ("`a b` + is.na(`a b`)", "a + a_gap"),
    ],
)
def test_code_never_takes_a_gap_for_a_value(formula, same, train, tmp_path):
    train = train.assign(t=(train["d"] > 4).astype("boolean").mask(train["c"].isna()), **{"a b": train["a"]})
    ss.fit(f"y ~ {formula}", train, missing="impute", lam=0).save(tmp_path / "m.zip")
    fit, expected = ss.load(tmp_path / "m.zip"), ss.fit(f"y ~ {same}", by_hand(train, train), lam=0)
    assert len(fit.coef()) == len(expected.coef())
    assert_allclose(fit.predict(train), expected.fitted(), atol=1e-7)
    for name in "kgc":
        row = train[train[name].isna()][:1]
        assert_allclose(fit.predict(row), fit.predict(train)[row.index])
        assert_allclose(fit.predict(row.iloc[0]), fit.predict(row))


def test_code_on_text_never_reads_the_level_of_gaps(train):
    fit = ss.fit("y ~ I(g.str.contains('[su]'))", train, missing="impute", lam=0)
    assert_allclose(fit.fitted(), ss.fit("y ~ I(g == 'u')", by_hand(train, train), lam=0).fitted())


def test_options_and_code_that_name_an_empty_column(train):
    data = train.assign(e=np.nan)
    with pytest.warns(UserWarning, match="Left out 'e'"):
        fit = ss.fit("y ~ e + a + e.fillna(d)", data, missing="impute", penalty_factor={"e": 0}, lam=0)
    assert fit.support() == ["a", "e.fillna(d)", "is.na(a)"]
    with pytest.warns(UserWarning, match="Left out"), pytest.raises(ValueError, match="dict by name"):
        ss.fit("y ~ e + d + a", data, missing="impute", penalty_factor=[np.inf, 1, 1])

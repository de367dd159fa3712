"""What users write for groups, classes, survival times, bounds and tuning, and what they are told."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sparsestat as ss
from sparsestat.estimators import SparseRegressor

TERMS = 'y ~ poly(b,2) + g*a + I(g=="q"):b'


@pytest.fixture
def data():
    rng, n = np.random.default_rng(0), 120
    frame = pd.DataFrame({"a": rng.normal(size=n), "b": rng.normal(size=n), "g": rng.choice(list("pqr"), n)})
    eta = frame["a"] - 0.5 * frame["b"] + (frame["g"] == "q")
    y, times = eta + rng.normal(size=n), np.ceil(10 * rng.exponential(np.exp(-eta)))
    return frame.assign(y=y, k=np.digitize(y, [-0.5, 1]), t=times, e=rng.random(n) < 0.7)


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("poly(b,2)", ["poly(b, 2)[1]", "poly(b, 2)[2]"]),
        ("a:g", ["g[T.q]:a", "g[T.r]:a"]),
        ('I(g=="q"):b', ["I(g == 'q'):b"]),
    ],
)
def test_a_term_can_be_named_as_the_formula_spells_it(name, columns, data):
    fit = ss.fit(TERMS, data, lam=100, groups="terms", penalty_factor={name: 0})
    assert fit.support() == columns
    assert fit.infer(variables=name).index.tolist() == columns


def test_a_plain_column_must_be_spelt_exactly(data):
    with pytest.raises(ValueError, match="lower names 'ab', which is neither"):
        ss.fit("y ~ `a b`", data.rename(columns={"a": "a b"}), lower={"ab": 0})


def test_a_bound_may_be_an_array_of_no_dimensions(data):
    coefs = ss.fit("y ~ a + b", data, lam=0, lower=np.array(-0.125)).coef()
    assert coefs["b"] == pytest.approx(-0.125)


def test_bounds_that_leave_nothing_to_fit_are_named(data):
    with pytest.warns(UserWarning, match="held at zero by its bound"):
        assert ss.fit("y ~ b", data, lower=0).support() == []


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ a + b", {"lower": [0, None]}, "lower is missing for 'b'; for no bound, give -inf"),
        ("y ~ a", {"alpha": [[0.5], [1, 0]]}, r"alpha must be one number; got \[0.5\]"),
        ("Surv(duration, date, e) ~ a", {"family": "cox"}, "only one of its start and stop is a date"),
        ("Surv(date, e) ~ a", {"family": "cox"}, "dates; subtract the date of entry"),
        ("Surv(t, e, type='left') ~ a", {"family": "cox"}, "only right censoring"),
        ("Surv(t, time2=t, event=e) ~ a", {"family": "cox"}, "not before its stop"),
        ("Surv(t, e) ~ a + strata()", {"family": "cox"}, r"needs a column, as in strata\(x\)"),
        ("Surv(t, e) ~ a + strata(b)", {"family": "cox"}, "Every row is a stratum of its own"),
        ("t ~ a", {"family": "cox"}, "^The response 't' must have a time and an event"),
        ("endless ~ a", {"family": "multinomial"}, "infinite values in 'endless'"),
        ("stage ~ a", {"family": "multinomial"}, r"except for '2b'.*write C\(stage\) ~"),
        ("half ~ a", {}, "text, such as 'high'"),
    ],
)
def test_a_mistake_is_explained(formula, options, message, data):
    duration, codes = pd.to_timedelta(data["t"], "D"), data["k"].astype(str)
    data = data.assign(
        duration=duration,
        date=pd.Timestamp("2020-01-01") + duration,
        endless=data["k"].astype(float).where(data.index > 5, np.inf),
        stage=codes.where(data.index > 5, "2b"),
        half=codes.where(data.index % 2 == 0, "high"),
    )
    with pytest.raises((ValueError, TypeError), match=message):
        ss.fit(formula, data, **options)


def test_classes_that_are_mostly_numbers_can_be_declared(data):
    stage = data["k"].astype(str).where(data.index > 5, "2b")
    fit = ss.fit("C(stage) ~ a", data.assign(stage=stage), family="multinomial", lam=0.01)
    assert fit.coef().columns.tolist() == ["0", "1", "2", "2b"]


def test_dates_can_be_classes(data, tmp_path):
    dates = pd.DatetimeIndex(["2020-01-01", "2021-01-01", "2022-01-01"]).as_unit("ns")
    numbers = ss.fit("k ~ a", data, family="multinomial", lam=0.01).predict(data, type="class")
    ss.fit("k ~ a", data.assign(k=dates[data["k"]]), family="multinomial", lam=0.01).save(tmp_path / "m.zip")
    labels = ss.load(tmp_path / "m.zip").predict(data.assign(a=data["a"].where(data.index > 0)), type="class")
    assert pd.isna(labels[0])
    assert labels[1:].tolist() == dates[numbers[1:]].tolist()


def test_right_censoring_may_be_spelt_out(data):
    plain, spelt = (
        ss.fit(f"Surv(t, e{more}) ~ a", data, family="cox", lam=0.1) for more in ("", ", type='right'")
    )
    assert spelt.coef().equals(plain.coef())


def test_a_loaded_cox_model_keeps_its_curves_when_the_same_point_is_selected(data, tmp_path):
    fit = ss.fit("Surv(t, e) ~ a + strata(g)", data, family="cox", nlambda=5, folds=3)
    fit.save(tmp_path / "m.zip")
    loaded = ss.load(tmp_path / "m.zip")
    assert loaded.select("cv").survival(data).equals(fit.survival(data))
    with pytest.raises(ValueError, match="needs the training data"):
        loaded.select(lam=fit.path["lam"][0]).survival(data)


def test_candidates_that_are_the_same_model_are_not_tuned(data):
    assert ss.fit("y ~ a + b", data, alpha=[1, None]).tuning is None


def test_the_adaptive_note_mentions_folds_only_if_there_were_some(data):
    def text(**options):
        return " ".join(ss.fit("y ~ a + b", data, method="adaptive", **options).summary().as_text().split())

    assert "each fold" in text(folds=3)
    assert "each fold" not in text(lam=0.1)


def test_stability_counts_a_forced_group_of_a_subset_once(data):
    options = {"method": "subset", "groups": "terms", "size": 2, "penalty_factor": {"g": 0}}
    frequency = ss.fit("y ~ g + a + b + I(b^3)", data, **options).infer("stability", resamples=3)["frequency"]
    assert frequency.sum() == pytest.approx(3)  # the two columns of g, and one other


def test_an_estimator_keeps_the_names_of_a_sparse_frame(data):
    X, model = data[["a", "b"]], SparseRegressor(lower={"b": 0}, lam=0.01)
    expected, predictions = model.fit(X, data["y"]).coef_, model.predict(X)
    X = X.astype(pd.SparseDtype(float, 0))
    assert_allclose(model.fit(X, data["y"]).coef_, expected)
    assert_allclose(model.predict(X), predictions)
    assert not model.__sklearn_tags__().target_tags.multi_output


def test_a_groups_curves_share_a_colour_and_a_label(data):
    fit = ss.fit("y ~ a + g + poly(b, 3)", data, groups="terms", select=None)
    ax = fit.plot("path")
    colours = {text.get_text(): text.get_color() for text in ax.texts}
    counts = {name: sum(line.get_color() == colour for line in ax.lines) for name, colour in colours.items()}
    assert counts == {"a": 1, "g": 2, "poly(b, 3)": 3}


def test_residuals_of_several_responses_are_drawn_without_their_units(data):
    ax = ss.fit("cbind(y, big) ~ a", data.assign(big=1000 * data["y"] + 5), lam=0).plot("residuals")
    assert_allclose(ax.collections[0].get_offsets(), ax.collections[1].get_offsets(), atol=1e-6)
    classes = ss.fit("k ~ a", data, family="multinomial", lam=0.1)
    assert classes.plot("residuals").get_xlabel() == "Fitted probability"

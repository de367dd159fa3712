"""Smooth terms, and results by term."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

import sparsestat as ss


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.uniform(-2, 2, (400, 3)), columns=["bent", "straight", "idle"])
    table = table.assign(few=rng.integers(0, 9, 400), g=rng.choice(list("abc"), 400))
    signal = np.sin(2 * table["bent"]) + table["straight"] + table["g"].map({"a": 0, "b": 1, "c": -1})
    return table.assign(y=signal + rng.normal(size=400) / 2)


@pytest.fixture(scope="module")
def fit(data):
    return ss.fit("y ~ s(.)", data, select="cv_1se")


def test_the_shapes_are_found(fit):
    shapes = {"s(bent)": "curved", "s(straight)": "linear", "s(idle)": "none", "few": "none", "g": ""}
    assert fit.terms()["shape"].to_dict() == shapes
    assert fit.terms()["columns"].tolist() == [9, 9, 9, 1, 2]
    assert fit.terms()["selected"].tolist() == [True, True, False, False, True]


def test_importance_is_the_spread_of_a_terms_part(fit, data):
    for term, variable in [("s(bent)", "bent"), ("s(straight)", "straight"), ("g", "g")]:
        part = fit.predict(data) - fit.predict(data.assign(**{variable: data[variable][0]}))
        assert fit.terms()["importance"][term] == pytest.approx(np.std(part))


def test_the_summary_lists_terms_and_no_basis(fit):
    text = fit.summary().as_text()
    assert all(word in text for word in ["s(bent)", "curved", "s(straight)", "linear"])
    assert "curve1" not in text


def test_without_a_penalty_it_is_the_natural_spline(data):
    x = data["bent"].to_numpy()
    knots = np.sort(x)[np.linspace(0, 399, 6).round().astype(int)]
    basis = CubicSpline(knots, np.eye(6), bc_type="natural")(x)
    expected = basis @ np.linalg.lstsq(basis, data["y"])[0]
    assert_allclose(ss.fit("y ~ s(bent, k=6)", data, lam=0).predict(data), expected, atol=1e-6)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_curve_goes_on_straight(fit, data, side):
    edge = side * (side * data["bent"]).max()
    at = edge + side * np.array([-1e-5, 0, 1, 50])
    slopes = np.diff(fit.predict(data.iloc[[0] * 4].assign(bent=at))) / np.diff(at)
    assert_allclose(slopes, slopes[0], rtol=1e-6)


def test_units_and_origins_do_not_matter(fit, data):
    moved = data.assign(bent=1e6 * data["bent"] + 1e9)
    assert_allclose(ss.fit("y ~ s(.)", moved, select="cv_1se").predict(moved), fit.predict(data), atol=1e-5)


@pytest.mark.parametrize("family", ["binomial", "multinomial", "ordinal", "poisson", "cox", "sqrt", "huber"])
@pytest.mark.parametrize("method", ["lasso", "mcp"])
def test_other_families(data, family, method):
    classes = np.digitize(data["y"], [-1, 1])
    y = {"binomial": data["y"] > 0, "sqrt": data["y"], "huber": data["y"], "cox": np.exp(data["y"])}
    formula = f"{'Surv(y, few > 0)' if family == 'cox' else 'y'} ~ s(bent) + s(straight) + g"
    fit = ss.fit(formula, data.assign(y=y.get(family, classes)), family=family, method=method, folds=3)
    assert fit.terms()["shape"]["s(bent)"] == "curved"
    assert fit.path["converged"].all()


@pytest.mark.parametrize(
    "options",
    [
        {"method": "subset"},
        {"method": "adaptive"},
        {"relax": True},
        {"groups": "terms"},
        {"standardize": False},
    ],
    ids=str,
)
def test_other_options(data, options):
    terms = ss.fit("y ~ s(.) - few", data, folds=3, **options).terms()
    assert terms["shape"]["s(bent)"] == "curved"
    assert "few" not in terms.index


def test_the_dot_leaves_out_what_the_formula_removes_or_smooths_itself(data):
    terms = ss.fit("y ~ s(., k=5) - idle", data, lam=0.1).terms()
    assert terms["columns"].tolist() == [4, 4, 1, 2]


def test_a_saved_model_predicts_and_plots(fit, data, tmp_path):
    fit.save(tmp_path / "model.zip")
    loaded, new = (
        ss.load(tmp_path / "model.zip"),
        data[["bent", "straight", "g"]].assign(bent=data["bent"] * 2),
    )
    assert_allclose(loaded.predict(new), fit.predict(new))
    pd.testing.assert_frame_equal(loaded.terms(), fit.terms())


def test_a_function_of_ones_own_comes_first(data):
    def s(x):
        return x**3

    assert ss.fit("y ~ s(bent)", data, lam=0.01).coef().index.tolist() == ["Intercept", "s(bent)"]


def test_another_librarys_s_does_not_hide_ours(data):
    class s:
        def __init__(self, feature):
            self.feature = feature

    assert ss.fit("y ~ s(bent)", data, lam=0.01).terms()["shape"]["s(bent)"] == "curved"


def test_the_effect_plot_has_a_panel_for_each_selected_term(fit, data):
    panels = {ax.get_xlabel() or ax.get_ylabel(): ax for ax in fit.plot("effect").figure.axes}
    assert len(panels) == 3
    x, drawn = panels["bent"].lines[0].get_data()
    predicted = fit.predict(data.iloc[[0] * len(x)].assign(bent=x))
    assert_allclose(np.diff(drawn), np.diff(predicted), atol=1e-9)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ s(bent, k=2)", {}, "from 3 to 100"),
        ("y ~ s(bent, straight)", {}, "one column"),
        ("y ~ s(g)", {}, "s\\(g\\)"),
        ("y ~ s(bent)", {"family": "lad"}, "s\\(.*not smooth"),
        ("y ~ s(bent)", {"solver": "picasso"}, "s\\(.*only to 'auto'"),
        ("y ~ s(bent)", {"lower": 0}, "s\\("),
    ],
)
def test_refusals(data, formula, options, message):
    with pytest.raises(ValueError, match=message):
        ss.fit(formula, data, **options)


def test_rows_that_are_not_used_teach_it_nothing(data):
    extra = data.assign(bent=data["bent"] * 20, w=0.0)
    options = {"weights": "w", "lam": 0.02}
    expected = ss.fit("y ~ s(bent) + g", data.assign(w=1.0), **options).predict(data)
    with pytest.warns(UserWarning, match="Dropped"):
        fit = ss.fit(
            "y ~ s(bent) + g", pd.concat([data.assign(w=1.0), extra, extra.assign(w=1.0, g=None)]), **options
        )
    assert_allclose(fit.predict(data), expected)


def test_the_residual_sd_allows_for_the_shrinkage_of_curves():
    sigmas = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        table = pd.DataFrame(rng.uniform(-2, 2, (100, 8))).add_prefix("x")
        y = np.sin(2 * table["x0"]) + table["x1"] ** 2 + table["x2"] + rng.normal(size=100)
        sigmas.append(ss.fit("y ~ s(.)", table.assign(y=y), lam=0.06).sigma)
    assert np.mean(sigmas) == pytest.approx(1, abs=0.06)


def test_a_smooth_term_goes_by_its_variable_and_is_validated_whole(fit):
    assert fit.update(penalty_factor={"idle": 0}).terms()["shape"]["s(idle)"] == "curved"
    shares = fit.validate(3).selected
    assert sorted(shares.index) == sorted(fit.terms().index)
    assert shares["s(bent)"] == 1

"""A treatment's effect by double selection."""

import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import sparsestat as ss


def study(seed=0, n=180, p=30):
    """x0 drives the treatment, x1 the outcome, and x2 both."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, p))).add_prefix("x")
    data["d"] = data["x0"] + data["x2"] + rng.normal(size=n)
    data["y"] = data["d"] - data["x0"] + 1.5 * data["x1"] + data["x2"] + rng.normal(size=n)
    return data


def with_groups(data):
    rng, n = np.random.default_rng(1), len(data)
    return data.assign(g=rng.integers(0, 25, n), h=rng.integers(0, 12, n), w=rng.uniform(0.5, 2, n))


def deleting(formula, data, clusters):
    """The jackknife's variance, by refitting."""
    model = smf.wls(formula, data, weights=data["w"])

    def estimate(rows):
        return np.linalg.lstsq(model.wexog[rows], model.wendog[rows], rcond=None)[0]

    estimates = np.array([estimate(clusters != one) for one in clusters.unique()])
    shifts = estimates[:, model.exog_names.index("d")] - model.fit().params["d"]
    return (1 - 1 / len(shifts)) * shifts @ shifts


def test_the_controls_and_the_estimate():
    data = study()
    effect = ss.treatment_effect("y ~ .", data, "d")
    expected = {"x0": [False, True, False], "x1": [True, False, False], "x2": [True, True, False]}
    assert effect.controls.T.to_dict("list") == expected
    theirs = smf.ols("y ~ d + x0 + x1 + x2", data).fit(cov_type="HC3")
    assert effect.table["estimate"]["d"] == pytest.approx(theirs.params["d"])
    assert effect.table["se"]["d"] == pytest.approx(theirs.bse["d"] * np.sqrt(179 / 180))
    assert effect.table.columns.tolist() == ss.fit("y ~ d", data, lam=0).infer().columns.tolist()


def test_the_selection_is_a_fixed_point_of_the_plugin_lasso():
    data = study(2).assign(y=lambda rows: rows["y"] + rows.iloc[:, 3:12] @ np.linspace(0.2, 1.4, 9))
    controls = ss.treatment_effect("y ~ .", data, "d").controls
    X, y = data.iloc[:, :30] - data.iloc[:, :30].mean(), data["y"] - data["y"].mean()
    chosen = controls.index[controls["outcome"]]
    residuals = y - X[chosen] @ np.linalg.lstsq(X[chosen], y)[0]
    loadings = np.sqrt(X.mul(residuals, axis=0).pow(2).mean()).to_numpy()
    lams, b = 1.1 * stats.norm.isf(0.1 / np.log(180) / 60) * loadings / np.sqrt(180), cp.Variable(30)
    cp.Problem(cp.Minimize(cp.sum_squares(y.to_numpy() - X.to_numpy() @ b) / 360 + lams @ cp.abs(b))).solve(
        cp.CLARABEL
    )
    assert X.columns[np.abs(b.value) > 1e-6].tolist() == chosen.tolist()
    assert 4 < len(chosen) < 11


@pytest.mark.parametrize("absorbed", [False, True])
def test_clusters_have_the_jackknife_and_a_t_distribution(absorbed):
    data = with_groups(study())
    effect = ss.treatment_effect(
        f"y ~ . - h + cluster(g){' | g' * absorbed}", data, "d", keep="x9", weights="w"
    )
    formula = f"y ~ d + {' + '.join(effect.controls.index)}{' + C(g)' * absorbed}"
    row = effect.table.loc["d"]
    assert row["se"] ** 2 == pytest.approx(deleting(formula, data, data["g"]))
    assert row["upper"] - row["estimate"] == pytest.approx(stats.t.ppf(0.975, 24) * row["se"])
    assert effect.controls["kept"]["x9"]


def test_two_ways_of_clustering():
    data = with_groups(study())
    effect = ss.treatment_effect("y ~ d + x0 + cluster(g, h)", data, "d", keep="x0", weights="w")
    first, second, both = (
        deleting("y ~ d + x0", data, one) for one in (data["g"], data["h"], 12 * data["g"] + data["h"])
    )
    row = effect.table.loc["d"]
    assert row["se"] ** 2 == pytest.approx(max(first + second - both, first, second))
    assert row["p_value"] == pytest.approx(2 * stats.t.sf(row["estimate"] / row["se"], 11))


def test_effects_that_cross_the_clusters_take_their_freedom():
    data = with_groups(study()).assign(pair=np.arange(180) // 2)
    formula = "y ~ d + x0 | pair + cluster(g)"
    within = data - data.groupby("pair").transform("mean")
    variance = deleting("y ~ d + x0", within.assign(w=1), data["g"]) * 180 / (180 - 89)
    assert ss.treatment_effect(formula, data, "d", keep="x0").table["se"]["d"] ** 2 == pytest.approx(variance)


def test_units_of_one_row_are_not_clusters():
    data = study().assign(g=np.append(np.arange(60) // 10, 6 + np.arange(120)))
    row = ss.treatment_effect("y ~ d + x0 | g + cluster(g)", data, "d", keep="x0").table.loc["d"]
    assert row["upper"] - row["estimate"] == pytest.approx(stats.t.ppf(0.975, 5) * row["se"])


def test_a_factor_and_a_number_together():
    data = study()
    data["arm"] = pd.cut(
        data["x5"] + np.random.default_rng(3).normal(size=180) / 2, [-9, -0.5, 0.5, 9], labels=list("abc")
    )
    effect = ss.treatment_effect("y ~ .", data, ["arm", "d"])
    assert effect.controls["treatment"][["x0", "x5"]].all()
    theirs = smf.ols(f"y ~ arm + d + {' + '.join(effect.controls.index)}", data).fit()
    assert_allclose(effect.table["estimate"], theirs.params[["arm[T.b]", "arm[T.c]", "d"]])


def test_units_do_not_matter():
    data = study()
    scaled = data.assign(y=1e6 * data["y"] + 1e9, x1=data["x1"] / 1e8, d=data["d"] / 100)
    one, other = (ss.treatment_effect("y ~ .", rows, "d").table for rows in (data, scaled))
    assert_allclose(other[["estimate", "se"]], 1e8 * one[["estimate", "se"]], rtol=1e-7)


def test_the_summary_and_the_plot_have_the_estimates_that_exist():
    data = study()
    effect = pickle.loads(pickle.dumps(ss.treatment_effect("y ~ .", data, "d")))
    estimates = effect.summary().table["estimate"]
    assert estimates["d, with no controls"] == pytest.approx(smf.ols("y ~ d", data).fit().params["d"])
    everything = smf.ols(f"y ~ {' + '.join(data.columns[:-1])}", data).fit().params["d"]
    assert estimates["d, with all controls"] == pytest.approx(everything)
    assert_allclose([bars.lines[0].get_xdata()[0] for bars in effect.plot().containers], estimates)
    wide = ss.treatment_effect("y ~ .", study(n=60, p=100), "d")
    assert wide.summary().table.index.tolist() == ["d", "d, with no controls"]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ d * x0", "'d:x0' is made from the treatment"),
        ("y ~ d + x0 + cluster(g)", "One cluster has most"),
    ],
)
def test_warnings(formula, message):
    data = with_groups(study())
    data["d"] = data["d"] if "*" in formula else 1 * (data["g"] == 3)
    with pytest.warns(UserWarning, match=message):
        ss.treatment_effect(formula, data, "d")


@pytest.mark.parametrize(
    ("formula", "treatment", "message"),
    [
        ("y ~ . + I(x3 - x4 + x5 / 1e4)", "x3", "explained almost entirely"),
        ("y ~ I(g %% 2) + x0 | g", "I(g %% 2)", "explained almost entirely"),
        ("y ~ x0 + x1", "d", "neither a column nor a term"),
        ("y ~ d - 1", "d", "always fits an intercept"),
        ("y ~ d", [], "at least one term"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is made from the treatment")
def test_refusals(formula, treatment, message):
    with pytest.raises(ValueError, match=message):
        ss.treatment_effect(formula, with_groups(study()), treatment)


@pytest.mark.parametrize("effects", ["| unit + year", "+ factor(year) | unit"])
@pytest.mark.parametrize("weights", [None, "w"])
def test_an_effect_that_rests_on_one_cluster_has_no_standard_error(effects, weights):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"unit": np.arange(120) // 6, "year": np.arange(120) % 6, "w": 0.5 + rng.random(120)})
    data = data.assign(y=rng.normal(size=120), x=rng.normal(size=120), d=1.0 * (data.index < 3))
    keep = None if effects.startswith("|") else "factor(year)"
    with pytest.warns(UserWarning, match="One cluster has most"):
        found = ss.treatment_effect(
            f"y ~ d + x {effects}", data, ["d", "x"], keep=keep, weights=weights, cluster="unit"
        )
    assert found.table["se"].isna().to_dict() == {"d": True, "x": False}
    assert "cannot be trusted" in " ".join(str(found.summary()).split())


def test_nor_has_one_that_rests_on_a_cluster_with_most_of_the_weight():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"unit": np.arange(120) // 6, "year": np.arange(120) % 6, "y": rng.normal(size=120)})
    data = data.assign(d=1.0 * (data.index < 3), w=np.where(data["unit"] == 0, 40, 1))
    found = ss.treatment_effect("y ~ d | unit + year", data, "d", weights="w", cluster="unit")
    assert found.table["se"].isna().all()

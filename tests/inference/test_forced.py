"""Variables that are forced in, and panels whose intercepts are far from sparse."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import sparsestat as ss


def panel(units, periods, controls=0, effect=1.0):
    rng, unit = np.random.default_rng(3), np.repeat(np.arange(units), periods)
    level, c = rng.normal(size=units)[unit], rng.normal(size=len(unit))
    d = level + c + rng.normal(size=len(unit))
    data = pd.DataFrame({"y": effect * d + c + 2 * level + rng.normal(size=len(unit)), "d": d, "c": c})
    others = pd.DataFrame(rng.normal(size=(len(unit), controls))).add_prefix("v")
    return data.assign(unit=[f"u{k}" for k in unit]).join(others)


@pytest.mark.parametrize(
    "options", [{"lam": 0}, {"lam": 0.05}, {"lam": 0.05, "penalty_factor": {"d": 0, "unit": 0}}]
)
@pytest.mark.parametrize("controls", [0, 50])
def test_two_periods_give_least_squares(options, controls):
    data = panel(120, 2, controls)
    expected = smf.ols(f"y ~ {' + '.join(data.columns[1:])}", data).fit().conf_int().loc["d"]
    assert_allclose(
        ss.fit("y ~ .", data, **options).infer().loc["d", ["lower", "upper"]], expected, rtol=1e-6
    )


def test_forced_intercepts_do_not_count_against_sparsity():
    data = panel(120, 2, 300)
    table = ss.fit("y ~ .", data, lam=0.2, penalty_factor={"d": 0, "unit": 0}).infer(variables="d")
    oracle = smf.ols("y ~ d + c + unit", data).fit()
    assert abs(table.loc["d", "estimate"] - oracle.params["d"]) < oracle.bse["d"] / 2


def test_an_unpenalised_likelihood_with_few_rows_says_what_it_assumes():
    data = panel(40, 2)
    counts = np.random.default_rng(0).poisson(np.exp(4 + data["y"] / 20))
    with pytest.warns(UserWarning, match="few columns have an effect"):
        ss.fit("y ~ .", data.assign(y=counts), family="poisson", lam=0).infer()


@pytest.mark.parametrize("by_hand", [False, True])
def test_a_weak_treatment_is_shown_beside_hundreds_of_forced_intercepts(by_hand):
    data = panel(200, 6)
    data["y"] -= 0.999 * smf.ols("y ~ d + c + unit", data).fit().params["d"] * data["d"]
    if by_hand:
        data = pd.get_dummies(data, drop_first=True, dtype=float)
    fit = ss.fit("y ~ .", data, lam=0.001, penalty_factor=dict.fromkeys(data.columns.drop(["y", "c"]), 0))
    lines = str(fit.summary()).splitlines()
    assert any(line.startswith("d ") for line in lines)
    assert by_hand or len(lines) < 80
    labels = [text.get_text() for text in fit.plot("coef", Figure().subplots()).get_yticklabels()]
    assert {"c", "d"} <= set(labels)
    assert len(labels) <= 60


@pytest.mark.parametrize(("method", "options"), [("debiased", {}), ("split", {"resamples": 3})])
def test_only_what_the_data_selected_is_widened(method, options):
    fit = ss.fit("y ~ . - unit", panel(100, 3, 19), lam=0.1, penalty_factor={"d": 0})
    level, ends = 1 - 0.05 * (len(fit.support()) - 1) / 20, ["lower", "upper"]
    other = fit.support()[1]
    shown = fit.infer(method, selected=True, **options)
    assert_allclose(shown.loc["d", ends], fit.infer(method, **options).loc["d", ends])
    assert_allclose(shown.loc[other, ends], fit.infer(method, level=level, **options).loc[other, ends])
    assert "forced in keep their 95%" in shown.attrs["note"]

"""One test for all the columns of a term."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from statsmodels.stats.anova import anova_lm
from statsmodels.stats.multitest import multipletests

import sparsestat as ss


def table(seed=0, n=2000):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 2)), columns=["x", "z"]).assign(h=rng.choice(list("uvw"), n))
    data["g"] = pd.qcut(data["x"] + 2 * rng.normal(size=n), 4, labels=list("abcd")).astype(str)
    return data.assign(y=data["x"] / 10 + 0.15 * (data["h"] == "u") + rng.normal(size=n))


def test_without_a_penalty_it_is_the_f_test():
    data, formula = table(), "y ~ x + z + g + h"
    ours = ss.fit(formula, data, lam=0).infer(by="term")
    theirs = anova_lm(smf.ols(formula, data).fit(), typ=2).loc[ours.index]
    assert ours.columns.tolist() == ["statistic", "df", "p_value", "p_adjusted"]
    assert_allclose(ours[["statistic", "df", "p_value"]], theirs[["F", "df", "PR(>F)"]], rtol=1e-6)
    assert_allclose(ours["p_adjusted"], multipletests(ours["p_value"], method="holm")[1])


def test_a_likelihood_has_walds_test():
    data, formula = table().assign(y=lambda rows: 1 * (rows["y"] > 0)), "y ~ x + z + g + h"
    ours = ss.fit(formula, data, family="binomial", lam=0).infer(by="term")
    expected = smf.logit(formula, data).fit(disp=0).wald_test_terms(scalar=True).table
    assert_allclose(ours["statistic"], expected.loc[ours.index, "statistic"].astype(float), rtol=1e-5)


def test_robust_tests_are_by_the_jackknife_and_need_enough_clusters():
    fit = ss.fit("y ~ s(x) + g", table(n=200), lam=0.05)
    assert fit.infer(by="term", robust=True).equals(fit.infer(by="term", robust="jackknife"))
    with pytest.warns(UserWarning, match="too few clusters|tests leave them out"):
        tests = fit.update(cluster=np.arange(200) % 8).infer(by="term")
    assert tests["p_value"].isna().tolist() == [True, False]


def test_a_term_of_one_column_has_that_columns_p_value():
    fit = ss.fit("y ~ .", table(n=200), lam=0.05)
    assert_allclose(fit.infer(by="term")["p_value"][["x", "z"]], fit.infer()["p_value"][["x", "z"]])


def test_equal_imputations_give_the_test_of_one():
    data = table()
    one, several = (ss.fit("y ~ .", rows, lam=0.01).infer(by="term") for rows in (data, [data] * 3))
    assert_allclose(several["statistic"], one["statistic"], rtol=1e-4)


def test_a_smooth_term_is_tested_whole():
    data = table(n=300)
    tests = ss.fit("y ~ s(x) + s(z, k=5)", data.assign(y=data["y"] + data["z"] ** 2)).infer(by="term")
    assert tests["df"].tolist() == [9, 4]
    assert tests["p_value"].iloc[1] < 1e-20


@pytest.mark.parametrize("options", [{"by": "terms"}, {"by": "term", "method": "stability"}], ids=str)
def test_refusals(options):
    with pytest.raises(ValueError, match="by"):
        ss.fit("y ~ .", table(n=100), lam=0.05).infer(**options)

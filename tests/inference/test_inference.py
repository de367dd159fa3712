"""Splitting, stability, the marginal FDR, refits, and how inference is reported."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from test_debiased import draw

import sparsestat as ss


def test_split_controls_the_family_wise_error_and_has_power():
    def smallest(seed, effect):
        fit = ss.fit(*draw(seed, 60, 80, effects=[effect])[:2], lam=0.3, n_jobs=1)
        return fit.infer("split", resamples=5)["p_adjusted"]

    assert np.mean([smallest(seed, 0).min() < 0.05 for seed in range(40)]) <= 0.07
    assert np.mean([smallest(seed, 1.5)["x1"] < 0.05 for seed in range(10)]) >= 0.9


def test_one_split_is_least_squares_on_a_half():
    from sparsestat._inference.halves import draw_halves

    X, y, _ = draw(0, 100, 10, effects=[3, 0, 0, -3])
    fit = ss.fit(X, y, method="subset", size=2)
    table = fit.infer("split", resamples=1).loc[["x1", "x4"]]
    half = draw_halves(fit._result.recall("").sample, fit._result.model, 1)[0][1]
    ols, cost = sm.OLS(y[half], sm.add_constant(X[half][:, [0, 3]])).fit(), 1 - np.log(0.05)
    np.testing.assert_allclose(table[["estimate", "se"]].T, [ols.params[1:], ols.bse[1:]])
    np.testing.assert_allclose(table[["p_value", "p_adjusted"]], np.outer(ols.pvalues[1:], [cost, 2 * cost]))
    np.testing.assert_allclose(table[["lower", "upper"]], ols.conf_int(0.05 / cost)[1:])


@pytest.mark.parametrize(
    "options",
    [
        {"select": "cv_1se"},
        {"method": "mcp", "select": "ebic"},
        {"method": "subset", "select": "bic"},
        {"method": "dantzig", "lam": 0.2},
        {"family": "sqrt", "select": "pivotal"},
        {"family": "huber", "select": "bic"},
        {"family": "quantile", "quantile": 0.3, "lam": 0.05},
        {"family": "binomial", "measure": "auc", "nlambda": 20},
        {"family": "poisson", "select": "bic"},
    ],
    ids=str,
)
def test_resampling_finds_the_true_effects(options):
    X, y, beta = draw(0, 300, 20, options.get("family"), effects=[1.5, 0, 0, 0, -1.5])
    fit, true = ss.fit(X, y, n_jobs=1, **options), beta != 0
    table = fit.infer("split", resamples=6)
    assert ((table["p_adjusted"] < 0.05) == true).all()
    assert ((table["lower"] < beta) & (beta < table["upper"]))[true].all()
    assert ((table["p_value"] < 0.05) == ((table["lower"] > 0) | (table["upper"] < 0))).all()
    assert (fit.infer("split", resamples=6, adjust="bh")["p_adjusted"] <= table["p_adjusted"]).all()
    frequency = fit.infer("stability", resamples=5)["frequency"]
    assert (frequency[true] == 1).all()
    assert frequency.sum() <= len(fit.support()) + 1e-9


@pytest.mark.parametrize("method", ["split", "stability"])
def test_resampling_is_seeded_wherever_it_runs(method, capsys):
    X, y, _ = draw(0, 80, 30)
    submitted = []

    class Counting(ThreadPoolExecutor):
        def submit(self, *arguments):
            submitted.append(arguments)
            return super().submit(*arguments)

    serial = ss.fit(X, y, lam=0.1, n_jobs=1).infer(method, resamples=4)
    assert serial.equals(ss.fit(X, y, lam=0.1, n_jobs=2, progress=True).infer(method, resamples=4))
    assert "%|" in capsys.readouterr().err
    with Counting(2) as executor:
        fit = ss.fit(X, y, lam=0.1, executor=executor)
        assert serial.equals(fit.infer(method, resamples=4))
    assert len(submitted) >= 4
    assert serial.equals(fit.infer(method, resamples=4))
    assert not serial.equals(ss.fit(X, y, lam=0.1, seed=1).infer(method, resamples=4))


def test_the_stability_bound_holds():
    false, bounds = [], []
    for seed in range(8):
        table = ss.fit(*draw(seed, 80, 100)[:2], lam=0.2, n_jobs=1).infer("stability", resamples=10)
        size = table["frequency"].sum()
        assert table.attrs["expected_false"] == pytest.approx(size**2 / 80)
        assert (table["expected_false"].isna() == (table["frequency"] <= 0.5)).all()
        false.append((table["frequency"].iloc[3:] >= 0.9).sum())
        bounds.append(table.attrs["expected_false"])
    assert np.mean(false) <= np.mean(bounds)


def test_mfdr_is_brehenys_formula():
    X, y, _ = draw(0, 100, 60, effects=[1, 1, 1])
    fit = ss.fit(X, y, lam=[0.3, 0.2, 0.1], select="bic", penalty_factor={"x1": 0, "x2": 2})
    table = fit.infer("mfdr")
    for lam, size, expected, rate in pd.DataFrame(table.attrs["path"]).to_numpy():
        sigma = np.sqrt((fit.residuals(lam) ** 2).sum() / (100 - size - 1))
        count = 2 * stats.norm.cdf(-10 * lam * np.append(2, np.ones(58)) / sigma).sum()
        assert expected == pytest.approx(min(count, size - 1))
        assert rate == pytest.approx(expected / (size - 1))
    assert np.isnan(table.loc["x1", "mfdr"])
    assert table.loc["x3", "mfdr"] < 1e-3
    assert table["mfdr"].iloc[3:].median() > 0.9


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_mfdr_sees_variables_that_share_one_signal(family):
    rng = np.random.default_rng(0)
    common, X = rng.standard_normal(80), rng.standard_normal((80, 1000))
    X[:, :100] += 2 * common[:, None]
    y = common + 0.2 * rng.standard_normal(80)
    rates = ss.fit(X, y if family == "gaussian" else y > 0, family=family).infer("mfdr")["mfdr"]
    assert rates.iloc[:100].max() < 0.05
    assert rates.iloc[100:].median() > 0.9


def test_the_larger_of_two_z_scores_becomes_one_standard_normal():
    from sparsestat._inference.mfdr import _as_one_normal

    for correlation in (0, 0.6, 0.99):
        pairs = np.random.default_rng(0).multivariate_normal(
            [0, 0], [[1, correlation], [correlation, 1]], 5000
        )
        assert stats.kstest(_as_one_normal(np.abs(pairs).max(axis=1), correlation), "halfnorm").pvalue > 0.01


@pytest.mark.parametrize(
    ("family", "lam"), [("gaussian", 0.15), ("sqrt", 0.15), ("binomial", 0.07), ("poisson", 0.27)]
)
def test_mfdr_predicts_the_number_of_noise_variables(family, lam):
    counts = []
    for seed in range(30):
        X, y, _ = draw(seed, 200, 100, family)
        X[:, 3:] = np.random.default_rng([seed, 1]).standard_normal((200, 97))
        fit = ss.fit(X, y, family=family, method="mcp", gamma=8, lam=lam)
        counts.append([np.count_nonzero(fit.coef().iloc[4:]), fit.infer("mfdr").attrs["expected_false"]])
    seen, expected = np.mean(counts, axis=0)
    assert 0.6 * expected < seen < 1.25 * expected


@pytest.mark.parametrize(
    ("options", "kind"),
    [
        ({}, sm.OLS),
        ({"family": "sqrt", "weights": "w"}, sm.WLS),
        ({"family": "binomial", "weights": "w"}, sm.GLM),
        ({"family": "poisson", "weights": "w"}, sm.GLM),
        ({"family": "huber", "tau": 0.8}, sm.RLM),
        ({"family": "quartic_huber", "tau": 0.8}, sm.RLM),
        ({"family": "quantile", "quantile": 0.3, "weights": "w"}, sm.QuantReg),
    ],
    ids=str,
)
def test_a_refit_is_the_unpenalised_fit_of_the_support(options, kind):
    X, y, _ = draw(0, 200, 8, options.get("family"))
    data = pd.DataFrame(X, np.arange(200) + 10, list("abcdefgh")).assign(
        y=y, o=X[:, 7] / 9, w=1 + np.arange(200) % 3
    )
    fit = ss.fit("y ~ . - w - h + offset(o)", data, lam=0.04, **options)
    refit = fit.refit()
    free = ss.fit(f"y ~ {' + '.join(fit.support())} + offset(o)", data, lam=0, **options)
    assert type(refit.model) is kind
    assert refit.fittedvalues.index.equals(data.index)
    pd.testing.assert_series_equal(refit.params, free.coef(), check_names=False, atol=1e-4)
    for summary in (refit.summary(), refit.summary2(), pickle.loads(pickle.dumps(refit)).summary()):
        assert "ignore the selection" in " ".join(str(summary).split())


@pytest.mark.parametrize("family", ["gaussian", "gamma", "multinomial", "ordinal", "cox", "lad"])
def test_every_summary_of_a_refit_has_the_caveat_and_keeps_names_as_text(family, diabetes):
    X, y = diabetes[["bmi", "bp"]].rename(columns={"bmi": "<b>bmi"}), diabetes["progression"]
    thirds = np.digitize(y, [100, 180])
    y = {"multinomial": thirds, "ordinal": thirds, "cox": np.column_stack([y, diabetes["age"] > 40])}.get(
        family, y
    )
    refit = ss.fit(X, y, family=family, lam=0.01).refit()
    for summary in (getattr(refit, name)() for name in ("summary", "summary2") if hasattr(refit, name)):
        assert "<b>bmi" in str(summary)
        html = summary._repr_html_()
        assert "&lt;b&gt;bmi" in html
        assert "<b>bmi" not in html
        assert "ignore the selection" in " ".join(html.replace("<br/>", " ").split())


def test_refits_of_awkward_models(diabetes):
    empty = ss.fit("progression ~ .", diabetes, lam=1e3).refit()
    assert empty.params.to_dict() == pytest.approx({"Intercept": diabetes["progression"].mean()})
    with pytest.raises(ValueError, match="at least one coefficient"):
        ss.fit("progression ~ . - 1", diabetes, lam=1e6).refit()
    assert list(ss.fit("cbind(bmi, bp) ~ .", diabetes, lam=1).refit()) == ["bmi", "bp"]
    with pytest.raises(ValueError, match="no Lq regression"):
        ss.fit("progression ~ .", diabetes, family="lq", lam=0.1).refit()
    x = np.linspace(-1, 1, 30)
    with pytest.warns(Warning) as caught:  # noqa: PT030  (statsmodels adds its own)
        ss.fit(x, x > 0, family="binomial", lam=0.1).refit()
    assert "separate the classes" in str(caught[0].message)


@pytest.mark.parametrize(
    ("fitting", "call", "message"),
    [
        ({"family": "huber", "tau": 50}, {}, "'debiased' is not valid.*takes 'split', 'stability'"),
        ({"family": "lq"}, {"method": "split"}, "no Lq regression.*takes 'stability'"),
        ({"method": "dantzig"}, {"method": "mfdr"}, "takes 'debiased', 'split', 'stability'"),
        ({"method": "ridge"}, {"method": "stability"}, "ridge selects every variable"),
        ({}, {"method": "debias"}, "Did you mean 'debiased'"),
        ({}, {"variables": ["bmii"]}, "Did you mean 'bmi'"),
        ({}, {"level": 95}, "level must lie between 0 and 1"),
        ({}, {"adjust": "sidak"}, "adjust must be one of"),
        ({}, {"resamples": 10}, "resamples does not apply"),
        ({}, {"method": "stability", "robust": True}, "robust does not apply"),
        ({}, {"method": "split", "resamples": 0}, "resamples must be between"),
    ],
)
def test_refusals(diabetes, fitting, call, message):
    with pytest.raises(ValueError, match=message):
        ss.fit("progression ~ .", diabetes, lam=0.1, **fitting).infer(**call)


def test_it_needs_the_training_data_as_it_was(diabetes):
    fit = ss.fit("progression ~ .", diabetes, lam=1)
    for call in (ss.Fit.infer, ss.Fit.refit):
        with pytest.raises(ValueError, match="needs the training data"):
            call(pickle.loads(pickle.dumps(fit)))
    diabetes["bmi"] *= 2
    with pytest.raises(ValueError, match="has changed"):
        fit.infer()


def test_the_summary_gains_the_columns_and_ratios(penguins):
    fit = ss.fit("sex ~ species + bill_length_mm + bill_depth_mm", penguins, family="binomial", lam=0.005)
    inferred, plain = fit.infer(level=0.9), fit.summary().table
    assert fit.infer(variables="species").index.tolist() == ["species[T.Chinstrap]", "species[T.Gentoo]"]
    summary = fit.summary(inference="debiased", level=0.9)
    assert summary.table.columns.tolist() == [*plain.columns, *inferred.columns]
    np.testing.assert_array_equal(summary.table[inferred.columns].iloc[1:], inferred.loc[fit.support()])
    assert all(
        "90" in text and "assume" in text for text in (str(summary), summary.as_html(), summary.as_latex())
    )
    ratios = fit.summary(inference=inferred, exponentiate=True).table
    np.testing.assert_allclose(ratios[["odds_ratio", "lower"]], np.exp(summary.table[["coef", "lower"]]))
    with pytest.raises(ValueError, match="does not apply to family='gaussian'"):
        ss.fit("body_mass_g ~ .", penguins, lam=1).summary(exponentiate=True)


def test_the_summary_names_a_significant_variable_that_was_not_selected(diabetes):
    text = str(ss.fit("progression ~ .", diabetes, lam=25).summary(inference="debiased"))
    assert "Not selected, but with p_adjusted below 0.05: 'sex', 'bp'" in text


def test_the_plots(diabetes):
    fit = ss.fit("progression ~ .", diabetes, select="bic")
    ax = fit.plot("coef")
    names = [tick.get_text() for tick in ax.get_yticklabels()]
    ends = fit.infer(selected=True).loc[names, ["lower", "upper"]].mul(diabetes[names].std(ddof=0), axis=0)
    ends = ends.clip(*ax.get_xlim())
    np.testing.assert_allclose([segment[:, 0] for segment in ax.collections[0].get_segments()], ends)
    assert fit.plot("coef", inference=None).get_legend() is None
    np.testing.assert_allclose(fit.plot("mfdr").lines[0].get_ydata(), fit.infer("mfdr").attrs["path"]["mfdr"])


@pytest.mark.parametrize(("method", "options"), [("debiased", {}), ("split", {"resamples": 5})])
def test_intervals_for_a_selection_are_at_benjamini_and_yekutielis_level(method, options, diabetes):
    fit = ss.fit("progression ~ .", diabetes, lam=12)
    k, whole = len(fit.support()), fit.infer(method, level=0.9, **options)
    selected = fit.infer(method, level=0.9, selected=True, **options)
    expected = fit.infer(method, level=1 - 0.1 * k / 10, **options).loc[fit.support()]
    pd.testing.assert_frame_equal(selected, expected)
    for table in (whole, selected):
        summary = fit.summary(inference=table)
        np.testing.assert_allclose(summary.table.loc[fit.support(), expected.columns], expected)
        assert f"these {k} out of 10 are widened to {100 - k}%" in " ".join(str(summary).split())


def test_few_of_the_intervals_that_a_summary_shows_miss():
    missed = []
    for seed in range(10):
        rng = np.random.default_rng([seed, 20])
        X = rng.normal(size=(150, 200))
        table = (
            ss.fit(X, X[:, :4].sum(axis=1) + 2 * rng.normal(size=150)).summary(inference="debiased").table[1:]
        )
        truth = table.index.isin(["x1", "x2", "x3", "x4"])
        missed.append(((table["lower"] > truth) | (table["upper"] < truth)).mean())
    assert np.mean(missed) < 0.1


def test_the_note_on_the_false_discovery_rate_agrees_with_its_table(diabetes):
    summary = ss.fit("progression ~ .^2", diabetes).summary(inference="mfdr")
    assert f"about {summary.table['mfdr'].sum():.2g} of the {len(summary.table) - 1}" in " ".join(
        str(summary).split()
    )

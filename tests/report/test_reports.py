"""Summaries and plots."""

import re
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from oracle import problem

import sparsestat as ss

KINDS = ["path", "cv", "criterion", "coef", "residuals"]
NAMES = ["<script>alert(1)</script>", r"$\bad{x$", "50% & #1_a", "two\nlines"]


@pytest.fixture
def awkward():
    X, y = problem(0, 60, 4)
    return ss.fit(pd.DataFrame(X, columns=NAMES), pd.Series(y, name="<b>$\\y$</b>"))


def fact(summary, label):
    return re.search(rf"{label}: +(\S+(?: \S+)*)", str(summary))[1]


def test_the_summary_states_the_fit():
    with pytest.warns(UserWarning, match="Dropped 11 rows"):
        fit = ss.fit("body_mass_g ~ .", ss.datasets.load("penguins"), method="mcp")
    summary = fit.summary()
    facts = {"Rows used": "333", "Rows dropped": "11", "Chosen by": "10-fold CV", "Penalty": "MCP, gamma = 3"}
    assert {label: fact(summary, label) for label in facts} == facts
    assert float(fact(summary, "Lambda")) == pytest.approx(fit.lam, rel=1e-4)
    assert float(fact(summary, "KKT violation")) <= 1e-6
    assert summary.table["coef"].to_dict() == fit.coef()[["Intercept", *fit.support()]].to_dict()
    assert not re.search(r"p.value|P>", str(summary))
    assert max(map(len, str(summary).splitlines())) <= 80


def test_quality_at_lambda_zero_is_that_of_least_squares(diabetes):
    X, y, weights = diabetes.iloc[:, :10], diabetes["progression"], np.linspace(0.5, 1.5, 442)
    expected = sm.WLS(y, sm.add_constant(X), weights).fit()
    fit = ss.fit(X, y, lam=0, weights=weights)
    assert_allclose([fit.sigma**2, fit.path["deviance_ratio"][0]], [expected.scale, expected.rsquared])
    assert fact(fit.summary(), "R-squared") == f"{expected.rsquared:.4f}"


def test_names_stay_text_in_html(awkward):
    tags, text = set(), []
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), text.append
    parser.feed(awkward.summary()._repr_html_())
    assert tags == {"div", "table", "caption", "thead", "tr", "th", "td", "p"}
    assert set(NAMES[:3]) <= set(text)


def test_names_stay_text_in_latex(awkward):
    latex = awkward.summary().as_latex()
    assert r"\$\textbackslash{}bad\{x\$ &" in latex
    assert r"50\% \& \#1\_a &" in latex
    assert r"two\textbackslash{}nlines &" in latex


@pytest.mark.parametrize("kind", KINDS)
def test_plots_have_labels_and_names_stay_text(kind, awkward):
    ax = awkward.plot(kind)
    ax.figure.canvas.draw()  # would raise on the names, if they were parsed as mathematics
    assert ax.get_xlabel()
    assert ax.get_ylabel()


def test_the_path_plot(diabetes):
    fit = ss.fit("progression ~ .", diabetes)
    _, given = plt.subplots()
    assert fit.plot(ax=given) is given
    assert {text.get_text() for text in given.texts} == set(diabetes.columns[:10])
    assert any(list(line.get_xdata()) == [fit.lam] * 2 for line in given.lines)
    bmi = fit.coef_path()["bmi"] * diabetes["bmi"].std(ddof=0)
    assert any(len(line.get_ydata()) == 100 and np.allclose(line.get_ydata(), bmi) for line in given.lines)
    top = given.child_axes[0]
    sizes = fit.path.set_index("lam")["n_selected"][top.get_xticks()]
    assert [label.get_text() for label in top.get_xticklabels()] == list(map(str, sizes))


@pytest.mark.parametrize("options", [{}, {"lam": [1, 0.1, 0]}, {"lam": [1e3, 1e4]}])
@pytest.mark.parametrize("p", [1, 80])
def test_every_report_works_at_the_extremes(options, p):
    fit = ss.fit(*problem(1, 30, p), **options)
    assert fact(fit.summary(), "Selected") == str(len(fit.support()))
    for kind in KINDS:
        fit.plot(kind).figure.canvas.draw()


def test_one_lambda_can_be_plotted_but_has_no_cv():
    fit = ss.fit(*problem(), lam=0.1)
    fit.plot().figure.canvas.draw()
    with pytest.raises(ValueError, match="not cross-validated"):
        fit.plot("cv")


def test_a_long_table_is_cut_in_print_only():
    summary = ss.fit(*problem(2, 20, 300), method="ridge", lam=1).summary()
    assert len(summary.table) == 301
    assert "261 more coefficients" in str(summary)


def test_a_long_table_keeps_its_largest_effect_and_comes_after_the_notes():
    X, y = problem(0, 600, 150, rho=0)
    text = str(ss.fit(X, y + 0.2 * X.sum(axis=1) + 9 * X[:, -1], lam=0.001).summary())
    assert text.index("more coefficients") < text.index("KKT violation is") + 200 < text.index("\nx150 ")


def test_a_caution_comes_before_the_table(diabetes):
    text = str(ss.fit("progression ~ bmi", diabetes, family="poisson").summary())
    assert text.index("The dispersion is") < text.index("Intercept")


@pytest.mark.parametrize("scale", [1e-7, 1, 1e3, 1e7])
def test_a_number_and_its_error_share_their_notation(scale, diabetes):
    fit = ss.fit("I(progression * scale) ~ bmi + bp", diabetes)
    mean, error = fact(fit.summary(), r"CV mean squared error \(SE\)").strip(")").split(" (")
    assert mean.partition("e")[2] == error.partition("e")[2]
    assert_allclose(
        [float(mean), float(error)], fit.path.set_index("lam").loc[fit.lam, ["cv_mean", "cv_se"]], 5e-3
    )


def test_a_printed_row_of_ratios_has_no_logarithm(penguins):
    fit = ss.fit("sex ~ bill_depth_mm + body_mass_g", penguins, family="binomial", measure="class")
    summary = fit.summary(inference="debiased", exponentiate=True)
    row = summary.table.loc["bill_depth_mm"]
    printed = re.search(r"\nbill_depth_mm(.*)", str(summary))[1].split()[:5]
    expected = [*np.exp(row[["coef", "std_coef"]]), *row[["estimate", "lower", "upper"]]]
    assert_allclose(np.array(printed, dtype=float), expected, rtol=1e-4)
    assert "CV misclassification rate (SE)" in str(summary)


def test_a_group_fit_counts_groups(penguins):
    fit = ss.fit("body_mass_g ~ species + island + sex + year", penguins, groups="terms", lam=60)
    assert len(fit.support()) == 3
    assert fact(fit.summary(), "Selected") == "2 of 4 groups"
    assert "2 of 4 groups selected" in repr(fit)


@pytest.mark.parametrize(
    ("options", "title"),
    [
        ({"family": "quasipoisson"}, "Lasso quasi-Poisson regression"),
        ({"family": "lad"}, "Lasso median regression"),
        ({"method": "dantzig", "relax": 0.5}, "Relaxed Dantzig regression"),
    ],
)
def test_titles_name_the_model(options, title):
    fit = ss.fit("progression ~ .", ss.datasets.load("diabetes"), lam=2, **options)
    assert str(fit.summary()).splitlines()[0].strip() == title


def test_a_ratio_in_a_model_with_pairs_is_at_the_means_of_its_partners():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"dose": rng.normal(size=300), "age": rng.normal(60, 5, 300)})
    data["y"] = data["dose"] * (1 + (data["age"] - 60) / 4) + rng.logistic(size=300) > 0
    fit = ss.fit("y ~ .", data, family="binomial", interactions=True, lam=0.01)
    eta = fit.predict({"dose": [0, 1], "age": [data["age"].mean()] * 2}, type="link")
    ratio = fit.summary(exponentiate=True).table.loc["dose", "odds_ratio"]
    assert ratio == pytest.approx(np.exp(np.diff(eta)[0]))

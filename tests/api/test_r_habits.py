"""Calls as an R user types them work, or are answered with the right name."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_series_equal

import sparsestat as ss
from sparsestat._cli.main import main


@pytest.fixture(scope="module")
def birds():
    return (
        ss.datasets.load("penguins")
        .dropna()
        .rename(columns={"body_mass_g": "mass", "bill_depth_mm": "depth"})
    )


def test_formula_data_and_newdata_by_name(birds):
    expected = ss.fit("mass ~ species + depth", birds, lam=1).predict(birds[:3])
    for fit in (
        ss.fit(formula="mass ~ species + depth", data=birds, lam=1),
        ss.fit(birds, formula="mass ~ species + depth", lam=1),
    ):
        assert_series_equal(fit.predict(newdata=birds[:3]), expected)
    with pytest.raises(TypeError, match="pass one of them"):
        fit.predict(birds, newdata=birds)


def test_without_new_rows_the_training_rows_are_predicted(birds):
    fit = ss.fit("sex ~ species + mass + offset(depth / 9)", birds, family="binomial", select="bic")
    for options in ({}, {"type": "class"}, {"type": "link", "lam": [0.1, 0.01]}):
        assert fit.predict(**options).equals(fit.predict(birds, **options))
    X = birds[["depth", "mass"]].to_numpy()
    fit = ss.fit(X, birds["year"], lam=0.01)
    assert_allclose(fit.predict(), fit.predict(X))
    with pytest.raises(ValueError, match="without new rows needs the training data"):
        pickle.loads(pickle.dumps(fit)).predict()
    fit = ss.fit("Surv(mass) ~ depth + strata(sex)", birds, family="cox", lam=0.01)
    assert_allclose(fit.survival(times=[4000]), fit.survival(newdata=birds, times=[4000]))


@pytest.mark.parametrize(
    ("response", "family"),
    [
        ("mass", "gaussian"),
        ("mass", "poisson"),
        ("sex", "binomial"),
        ("mass", "quantile"),
        ("Surv(mass)", "cox"),
    ],
)
def test_a_refit_predicts_for_the_frames_that_the_fit_takes(response, family, birds):
    formula = f"{response} ~ island + ns(depth, 2) + offset(year / 1000)"
    fit = ss.fit(formula, birds, family=family, lam=0)
    new = birds[::60].assign(depth=[18, np.nan, 15, 16, 17, 18])
    for refit in (fit.refit(), pickle.loads(pickle.dumps(fit.refit()))):
        predicted = np.exp(refit.predict(new).predicted_values) if family == "cox" else refit.predict(new)
        # A median is not unique, and statsmodels finds one by iterating.
        assert_allclose(predicted, fit.predict(new), rtol=0.02 if family == "quantile" else 1e-5)


def test_a_refit_still_takes_its_own_matrix_and_gives_intervals(birds):
    fit = ss.fit("mass ~ depth + year + offset(depth)", birds, lam=0)
    refit, own = fit.refit(), sm.add_constant(birds[["depth", "year"]])
    for matrix in (own, own.to_numpy()):
        assert_allclose(refit.predict(matrix), refit.fittedvalues)
    interval = refit.get_prediction(birds[["mass", "depth", "year"]]).summary_frame()
    assert_allclose((interval["mean_ci_lower"] + interval["mean_ci_upper"]) / 2, fit.fitted())
    X = birds[["depth", "year", "flipper_length_mm"]].to_numpy()
    refit = ss.fit(X, birds["mass"], method="subset", size=2).refit()
    assert_allclose(refit.predict(X), refit.fittedvalues)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nfolds": 5}, "Did you mean 'folds'"),
        ({"foldid": [1]}, "Did you mean 'folds'"),
        ({"penalty": "MCP"}, "Did you mean 'method'"),
        ({"type.measure": "mae"}, "Did you mean 'measure'"),
        ({"penalty.factor": 1}, "Did you mean 'penalty_factor'"),
        ({"lambda": 1}, "Did you mean 'lam'"),
        ({"lambda.min": 1}, "Did you mean 'lambda_min_ratio'"),
        ({"methd": 1}, "Did you mean 'method'"),
        ({"exposure": "year"}, r"'exposure'\. Pass its logarithm as offset="),
        ({"keep": True}, r"'keep'\. See help"),
        ({"family": "quantile", "tau": 0.9}, "level of the quantile loss is quantile="),
        ({"select": "lambda.1se"}, "Did you mean 'cv_1se'"),
        ({"family": "gompertz"}, r"got 'gompertz'\.$"),
    ],
)
def test_another_packages_option_is_answered_with_ours(options, message, birds):
    with pytest.raises((TypeError, ValueError), match=message):
        ss.fit("mass ~ depth", birds, **options)


def test_hints_for_methods_for_the_order_of_arguments_and_for_the_command(birds, capsys):
    fit = ss.fit("mass ~ depth", birds, lam=1)
    with pytest.raises(TypeError, match=r"coef\(\) has no option 's'\. Did you mean 'lam'"):
        fit.coef(s=1)
    with pytest.raises(TypeError, match="Did you mean 'new'"):
        fit.predict(newx=pd.DataFrame())
    with pytest.raises(TypeError, match=r"formula comes first.*fit\('mass ~ \.', data\)"):
        ss.fit(birds, "mass ~ .")
    for flag, hint in (
        ("--lambda=1", "'--lam'"),
        ("--type.measure", "'--measure'"),
        ("--exposure", "as --offset"),
    ):
        assert main(["fit", "y ~ .", "data.csv", flag]) == 2
        assert hint in capsys.readouterr().err

"""The scikit-learn estimators."""

import importlib
import inspect
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, special
from sklearn.base import clone
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import Lasso
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import sparsestat as ss
from sparsestat.estimators import SparseClassifier, SparseRegressor

CHEAP = {"nlambda": 4, "lambda_min_ratio": 0.001, "cv": 2, "n_jobs": 1}


@pytest.fixture
def table(diabetes):
    return diabetes.drop(columns="progression"), diabetes["progression"]


@parametrize_with_checks([SparseRegressor(**CHEAP), SparseClassifier(**CHEAP)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("estimator", "own", "absent"),
    [
        (SparseRegressor, {"family": "gaussian"}, {"link"}),
        (
            SparseClassifier,
            {"family": None},
            {"tau", "q", "quantile", "power", "theta", "standardize_response"},
        ),
    ],
)
def test_the_parameters_are_fits_options(estimator, own, absent):
    per_row = {"formula", "data", "cluster", "ties", "weights", "offset"}
    options = {
        "cv" if name == "folds" else name: parameter.default
        for name, parameter in inspect.signature(ss.fit).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY and name not in per_row | absent
    }
    assert estimator().get_params() == options | own | {"nlambda": 100, "missing": "raise"}  # as released


def test_the_regressor_is_fit(table):
    X, y = table
    options, weights = {"method": "mcp", "penalty_factor": {"age": 0}, "nlambda": 10}, np.arange(len(y)) % 3
    model = SparseRegressor(cv=3, **options).fit(X, y, sample_weight=weights)
    fit = ss.fit(X, y, folds=3, weights=weights, **options)
    assert_allclose([model.intercept_, *model.coef_], fit.coef())
    assert model.lam_ == pytest.approx(fit.lam)
    assert model.result_.support() == fit.support()
    assert_allclose(pickle.loads(pickle.dumps(model)).predict(X), fit.predict(X))


def test_it_agrees_with_scikit_learns_lasso_on_sparse_input(table):
    X, y = StandardScaler().fit_transform(table[0]), table[1]
    model = SparseRegressor(lam=2, standardize=False).fit(sparse.csr_array(X), y)
    assert_allclose(model.coef_, Lasso(2, tol=1e-12).fit(X, y).coef_, atol=1e-4)


def test_several_responses_have_a_row_each(table):
    X, Y = table[0].iloc[:, :4], table[0].iloc[:, 4:7]
    model = SparseRegressor(lam=0.5).fit(X, Y)
    assert_allclose(model.predict(X), X @ model.coef_.T + model.intercept_)


def test_the_classifier_gives_the_odds_of_its_second_class(table):
    X, y = table[0], np.where(table[1] > 140, "high", "low")
    model = SparseClassifier(lam=0.01).fit(X, y)
    odds = X.to_numpy() @ model.coef_[0] + model.intercept_
    assert model.classes_.tolist() == ["high", "low"]
    assert model.coef_[0, X.columns.get_loc("bmi")] < 0
    assert_allclose(model.decision_function(X), odds)
    assert_allclose(model.predict_proba(X)[:, 1], special.expit(odds))
    assert_array_equal(model.predict(X), np.where(odds > 0, "low", "high"))


def test_splits_name_the_datas_rows_even_if_some_have_no_weight(table):
    X, y = table
    labels, weights = np.sort(np.arange(len(y)) % 3), np.arange(len(y)) % 4
    expected = ss.fit(X, y, folds=labels, weights=weights, nlambda=5).path["cv_mean"]
    for cv in (KFold(3), list(KFold(3).split(X)), KFold(3).split(X), labels, labels.tolist()):
        model = SparseRegressor(cv=cv, nlambda=5).fit(X, y, sample_weight=weights)
        assert_allclose(model.result_.path["cv_mean"], expected)


def test_it_works_in_pipelines_searches_and_selection(table):
    X, y = table
    pipeline = make_pipeline(StandardScaler(), SparseClassifier(lam=1))
    search = GridSearchCV(pipeline, {"sparseclassifier__lam": [1, 0.01]}, cv=2).fit(X, y > 140)
    assert search.best_params_ == {"sparseclassifier__lam": 0.01}
    selector = SelectFromModel(clone(SparseRegressor("subset", size=2)), threshold=1e-12).fit(X, y)
    assert selector.get_feature_names_out().tolist() == ["bmi", "ltg"]


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (SparseRegressor(family="binomial"), "use SparseClassifier"),
        (SparseClassifier(family="poisson"), "family must be one of"),
        (SparseClassifier(family="binomial"), "Only binary.*OneVsRestClassifier"),
        (SparseRegressor(select=None), "needs one model"),
        (SparseRegressor(cv=[([0, 1], [999])] * 2), "positions among the 442 rows"),
        (SparseRegressor(cv=[([0, 1], [1])] * 2), "repeats a row"),
        (SparseRegressor(gamma=3), "gamma does not apply"),
    ],
)
def test_bad_parameters_are_explained(estimator, message, table):
    with pytest.raises(ValueError, match=message):
        estimator.fit(table[0], table[1] % 3)


def test_a_missing_scikit_learn_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    monkeypatch.delitem(sys.modules, "sparsestat.estimators")
    with pytest.raises(ImportError, match=r"sparsestat\[sklearn\]"):
        importlib.import_module("sparsestat.estimators")


def test_rows_are_matched_by_position_whatever_their_labels(diabetes):
    rows = diabetes.sample(frac=1, random_state=0)

    def fitted(rows):
        y, sites = pd.qcut(rows["progression"], 3, ["low", "mid", "high"]), rows["age"] % 4
        model = SparseClassifier(family="ordinal", nlambda=3, cv=sites)
        return model.fit(rows[["bmi", "bp"]], y, cluster=sites).coef_

    assert_array_equal(fitted(rows), fitted(rows.reset_index(drop=True)))


@pytest.mark.parametrize("family", [None, "ordinal"])
@pytest.mark.parametrize(("count", "absent"), [(3, [0]), (4, [2]), (2, [0]), (2, [1]), (3, [0, 2])])
def test_a_class_without_weight_is_as_good_as_left_out(table, family, count, absent):
    X, y = table[0][["bmi", "bp"]], pd.qcut(table[1], count, labels=False).to_numpy()
    kept, others = ~np.isin(y, absent), np.setdiff1d(range(count), absent)
    model = SparseClassifier(family=family, lam=0.01).fit(X, y, sample_weight=1.0 * kept)
    expected = np.zeros((len(y), count))
    expected[:, others] = 1
    if len(others) > 1:
        expected[:, others] = ss.fit(X[kept], y[kept], family=family or "multinomial", lam=0.01).predict(X)
    assert_allclose(model.predict_proba(X), expected, atol=1e-5)
    assert_array_equal(model.predict(X), expected.argmax(axis=1))
    scores = model.decision_function(X)
    assert_array_equal(scores > 0 if count == 2 else scores.argmax(axis=1), expected.argmax(axis=1))


@pytest.mark.parametrize("family", [None, "ordinal", "binomial"])
@pytest.mark.parametrize(
    "options",
    [{"link": link} for link in ("logit", "probit")]
    + [{"method": name} for name in ("dantzig", "mcp", "adaptive")]
    + [{"method": "subset", "lam": None, "size": 1}, {"lower": 0}, {"solver": "picasso"}, {"relax": 0.5}],
    ids=str,
)
def test_the_tag_says_whether_three_classes_can_be_fitted(table, family, options):
    X, y = table[0][["bmi", "bp"]], pd.qcut(table[1], 3, labels=False)
    model = SparseClassifier(family=family, **{"lam": 0.05} | options)
    if model.__sklearn_tags__().classifier_tags.multi_class:
        assert model.fit(X, y).predict_proba(X).shape == (len(y), 3)
    else:
        with pytest.raises(ValueError):  # noqa: PT011  (each option has its own message)
            ss.fit(X, y, family=family or "multinomial", **{"lam": 0.05} | options)


def test_an_ordinal_model_of_two_classes_is_the_logistic_one(table):
    X, y = table[0][["bmi", "bp"]], pd.qcut(table[1], 2, ["low", "high"])
    ordinal, logistic = (SparseClassifier(family=name, lam=0.01).fit(X, y) for name in ("ordinal", None))
    assert_allclose(ordinal.coef_, logistic.coef_, rtol=1e-4)
    assert_allclose(ordinal.intercept_, logistic.intercept_, rtol=1e-4)

"""Groups, classes, survival times, bounds and adaptive weights, through the reports, files and glmnet."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sparsestat as ss

MASS = "body_mass_g ~ species + island + flipper_length_mm + bill_depth_mm"
MODELS = {
    "groups": (MASS, {"groups": "terms", "method": "scad"}),
    "subset of groups": (MASS, {"groups": "terms", "method": "subset"}),
    "bounds": (MASS, {"lower": 0, "upper": {"flipper_length_mm": 10}}),
    "adaptive": (MASS, {"method": "adaptive"}),
    "tuned": (MASS, {"alpha": [0.5, 1]}),
    "multinomial": ("species ~ bill_depth_mm + sex + body_mass_g", {"family": "multinomial"}),
    "cox": ("Surv(body_mass_g, year > 2007) ~ species + bill_depth_mm + strata(sex)", {"family": "cox"}),
}


@pytest.mark.parametrize("name", MODELS)
def test_reports_and_files(name, penguins, tmp_path):
    formula, options = MODELS[name]
    fit = ss.fit(formula, penguins, folds=3, weights=1 + np.arange(333) % 2, **options)
    fit.save(tmp_path / "model.zip")
    for copy in (ss.load(tmp_path / "model.zip"), pickle.loads(pickle.dumps(fit))):
        assert copy.predict(penguins).equals(fit.predict(penguins))
        assert copy.summary().as_text() == fit.summary().as_text()
        assert copy.penalty_factor.equals(fit.penalty_factor)
        assert name != "cox" or copy.survival(penguins).equals(fit.survival(penguins))
        assert name != "tuned" or copy.tuning.equals(fit.tuning)
    assert fit.support()[0] in fit.summary().as_html()
    assert "tabular" in fit.summary().as_latex()
    assert fit.select("bic").support()
    assert fit.infer("stability", resamples=2)["frequency"].max() == 1
    for kind in ("path", "cv", "criterion", "coef", "residuals"):
        assert fit.plot(kind).has_data()


@pytest.mark.parametrize("case", ["multinomial", "cox", "bounds", "binomial_bounds"])
def test_glmnet(case, diabetes):
    stored = pd.read_csv(Path(__file__).parents[1] / "reference" / "glmnet.csv", comment="#")
    stored = stored[stored["case"].str.startswith(f"structured_{case}")]
    X, y, rows = diabetes.iloc[:, :10].to_numpy(), diabetes["progression"].to_numpy(), np.arange(1, 443)
    y, options = {
        "multinomial": (np.digitize(y, [100, 200]), {"family": "multinomial"}),
        "cox": (np.column_stack([y + rows / 1000, rows % 4 > 0]), {"family": "cox"}),
        "bounds": (y, {"lower": -0.5, "upper": 4}),
        "binomial_bounds": (y > 140, {"family": "binomial", "lower": 0}),
    }[case]
    fit = ss.fit(X, y, lam=stored["lam"], weights=1 + rows % 3, select=None, tol=1e-9, **options)
    coefs = fit.coef_path().to_numpy()
    coefs = np.vstack(np.hsplit(coefs, 3)) if case == "multinomial" else coefs
    assert_allclose(coefs, stored.iloc[:, 2 + (case == "cox") :], rtol=1e-6, atol=1e-8)

"""Factors that are kept as sparse columns give the fit of their dense dummies."""

import tracemalloc
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

import sparsestat as ss
from sparsestat._cli.main import main
from sparsestat._design.storage.base import Storage
from sparsestat._design.storage.patterns import sparse_row_labels
from sparsestat._input import assembly
from sparsestat._path.datafit import LeastSquaresOnGram


def table(seed, n, levels, signal=1.0):
    rng = np.random.default_rng(seed)
    a, b = rng.integers(0, levels, n), rng.integers(0, 4, n)
    x = rng.normal(size=n)
    eta = signal * (rng.normal(size=levels)[a] * 0.7 + 0.4 * x * (b == 1) + 0.3 * (b == 2))
    return pd.DataFrame(
        {
            "a": np.char.add("L", a.astype(str)),
            "b": b,
            "x": x,
            "year": 2000 + rng.normal(size=n),
            "rare": pd.arrays.SparseArray(rng.normal(size=n) * (rng.random(n) < 0.1), fill_value=0.0),
            "y": eta + rng.normal(size=n),
            "count": rng.poisson(np.exp(eta / 2)),
            "time": rng.exponential(np.exp(-eta)),
        }
    )


def stored(as_sparse):
    return mock.patch.multiple(assembly, _ALWAYS_DENSE=0 if as_sparse else np.inf, INDEXED_READ=0)


TERMS = [
    "a + x",
    "year + a + rare",
    "a:C(b) + x",
    "x:a + C(b) + x:rare",
    "C(a, Sum) + bs(x, df=4):C(b)",
    "0 + a + year",
]
MODELS = [
    ("y", {}),
    ("y", {"method": "enet", "weights": np.arange(240) % 3}),
    ("y", {"method": "ridge"}),
    ("y", {"groups": "terms"}),
    ("y", {"method": "dantzig"}),
    ("y", {"family": "huber", "tau": 1.0}),
    ("y", {"family": "sqrt"}),
    ("y", {"family": "lad"}),
    ("y > 0", {"family": "binomial"}),
    ("count", {"family": "poisson", "offset": np.linspace(-1, 0, 240)}),
    ("pmin(count, 2)", {"family": "multinomial"}),
    ("Surv(time)", {"family": "cox"}),
]


@settings(max_examples=80)
@given(st.integers(0, 99), st.integers(3, 25), st.sampled_from(TERMS), st.sampled_from(MODELS))
def test_sparse_columns_give_the_fit_of_dense_dummies(seed, levels, terms, model):
    data, (response, options), fits = table(seed, 240, levels), model, []
    for as_sparse in (False, True):
        with stored(as_sparse):
            fit = ss.fit(f"{response} ~ {terms}", data, lam=[0.2, 0.05], select=None, tol=1e-8, **options)
            assert fit._result.recall("").sample.matrix.is_dense != as_sparse
            fits.append((fit, fit.predict(data, lam=0.05, type="link", offset=options.get("offset"))))
    (dense, expected), (found, predicted) = fits
    assert found.coef_path().columns.equals(dense.coef_path().columns)
    assert found.path["converged"].all()
    assert_allclose(found.path["objective"], dense.path["objective"], rtol=1e-7)
    if (
        options.get("family") != "lad" and options.get("method") != "dantzig"
    ):  # their optima may not be unique
        assert_allclose(predicted, expected, atol=1e-4)


@pytest.mark.parametrize("options", [{"method": "mcp"}, {"method": "subset", "size": [1, 2, 3]}], ids=str)
def test_folds_and_inference_do_not_depend_on_the_storage(options):
    results = []
    for as_sparse in (False, True):
        with stored(as_sparse):
            fit = ss.fit("y ~ a + year + x:C(b)", table(0, 400, 8), folds=4, **options)
            results.append((fit.path["cv_mean"], fit.infer()[["estimate", "se"]], fit.refit().params))
    for dense, found in zip(*results, strict=True):
        assert_allclose(found, dense, rtol=1e-5)


def test_thousands_of_levels_take_little_memory_and_stay_readable(tmp_path, capsys):
    data = table(0, 30_000, 5000)[["y", "a", "x", "rare"]]
    data.loc[3, "x"] = np.nan
    tracemalloc.start()
    with pytest.warns(UserWarning, match="Dropped 1 row"):
        fit = ss.fit("y ~ .", data, lam=[0.02, 0.008], select="aic")
    predicted = fit.predict(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30_000 * 5000 * 8 / 20
    text, largest = str(fit.summary()), fit.summary().table["std_coef"].abs().idxmax()
    assert len(text.splitlines()) < 70
    assert largest in text
    assert f"of {data['a'].nunique() - 1:,} in a" in text
    assert len(fit.plot("coef").get_yticks()) < 50
    plt.close("all")
    fit.save(tmp_path / "model.zip")
    data.to_csv(tmp_path / "new.csv", index=False)
    assert main(["predict", str(tmp_path / "model.zip"), str(tmp_path / "new.csv")]) == 0
    assert_allclose(np.array(capsys.readouterr().out.split()[5:], dtype=float), predicted[4:])
    with mock.patch("psutil.virtual_memory", return_value=mock.Mock(available=1e8)):
        with pytest.raises(ValueError, match=r"refit needs dense columns.*GB.*smaller model"):
            fit.refit()
        with pytest.raises(ValueError, match=r"needs dense columns.*GB"):
            fit._result.recall("").sample.matrix.to_array()


def test_only_equal_sparse_rows_share_a_label():
    dense = np.random.default_rng(0).integers(0, 2, (2000, 6)).astype(float)
    dense[:2] = [[1e20, 0, 0, 0, 0, 0], [1e20, 1, 0, 0, 0, 0]]  # their hashes collide
    labels = sparse_row_labels(sparse.csc_array(dense))
    assert (
        len(np.unique(labels))
        == len(np.unique(dense, axis=0))
        == len(np.unique(np.c_[dense, labels], axis=0))
    )


@pytest.mark.parametrize(("signal", "strata"), [(1, ""), (4, ""), (1, " + strata(pair)")])
def test_cox_on_a_large_factor_meets_its_conditions(signal, strata):
    data = table(1, 4000, 300, signal).assign(pair=np.arange(4000) // 2 if strata else 0)
    fit = ss.fit(
        f"Surv(time) ~ a + x{strata}", data, family="cox", nlambda=12, lambda_min_ratio=0.02, select=None
    )
    assert fit.path["n_selected"].iloc[-3] > 100
    lam, X = (
        fit.path["lam"].iloc[-1],
        pd.get_dummies(data[["a"]], drop_first=True, dtype=float).assign(x=data["x"]),
    )
    beta = fit.coef(lam).to_numpy()
    ordered = data.assign(risk=np.exp(X @ beta)).sort_values("time", ascending=False)
    ordered["jump"] = 1 / ordered.groupby("pair")["risk"].cumsum()
    residuals = 1 - ordered["risk"] * ordered[::-1].groupby("pair")["jump"].cumsum()
    gradient = (X.T @ residuals.sort_index() / 4000 / X.std(ddof=0)).to_numpy()
    assert (
        np.where(beta == 0, np.abs(gradient) - lam, np.abs(gradient - lam * np.sign(beta))).max() < 1e-6 * lam
    )


@pytest.mark.parametrize("select", ["cv", "bic"])
def test_a_costly_path_ends_after_the_model_that_the_whole_path_gives(select):
    data = table(2, 3000, 600)
    whole = ss.fit("y ~ a + x", data, select=select, nlambda=100)
    with mock.patch.multiple(Storage, costly_work=1e5, large_entries=0):
        fit = ss.fit("y ~ a + x", data, select=select)
    assert len(fit.path) < 60
    assert "nlambda=100" in fit.stop_reason
    assert_allclose(fit.coef(), whole.coef(), atol=1e-5)


def test_the_folds_of_a_costly_path_wait_fewer_points_for_the_error_to_rise():
    data = table(2, 3000, 600)
    with (
        mock.patch.multiple(Storage, costly_work=1.4e7, large_entries=0),
        mock.patch.multiple("sparsestat._path.base", _LEAST_SAVING=0, _LEAST_PASSES=0),
    ):
        fit = ss.fit("y ~ a + x", data)
    errors = fit.path["cv_mean"]
    assert 5 <= errors.last_valid_index() - errors.idxmin() < 12 < len(errors) - errors.idxmin()
    assert_allclose(fit.coef(), ss.fit("y ~ a + x", data, nlambda=100).coef(), atol=1e-5)


def test_a_tall_sparse_matrix_is_solved_from_the_same_cross_products():
    data, fits = table(3, 25_000, 200), []
    for as_sparse in (False, True):
        with stored(as_sparse):
            fits.append(ss.fit("y ~ a + year + rare", data, folds=3, nlambda=10))
            assert isinstance(fits[-1]._result.training.recall()[1], LeastSquaresOnGram)
    assert_allclose(fits[1].path["cv_mean"], fits[0].path["cv_mean"], rtol=1e-9)
    assert_allclose(fits[1].coef(), fits[0].coef(), atol=1e-8)

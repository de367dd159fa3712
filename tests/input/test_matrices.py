"""Matrices of every type and layout, and missing values in them."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from oracle import Oracle, problem

import sparsestat as ss

SHAPES = [(70, 9), (37, 611)]
QUICK = {"nlambda": 15, "folds": 3, "lambda_min_ratio": 0.05}


def assert_same_fit(fit, expected):
    assert_allclose(fit.coef_path(), expected.coef_path(), atol=1e-8)
    assert_allclose(fit.path[["lam", "cv_mean"]], expected.path[["lam", "cv_mean"]], rtol=1e-8)


@pytest.mark.parametrize(
    "dtype", ["int8", "uint16", "int64", "bool", "float16", "float32", ">f8", "longdouble", "O"]
)
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("shape", SHAPES)
def test_any_numeric_type(dtype, order, shape):
    X, y = problem(0, *shape)
    X = np.abs(np.round(X)).astype(dtype, order=order)
    fit, expected = ss.fit(X, y, method="enet", **QUICK), ss.fit(X.astype(float), y, method="enet", **QUICK)
    assert_same_fit(fit, expected)
    assert_allclose(fit.predict(X), expected.predict(X.astype(float)))


@pytest.mark.parametrize("shape", SHAPES)
def test_views_read_only_arrays_and_memory_maps(shape, tmp_path):
    X, y = problem(1, *shape)
    np.save(tmp_path / "X.npy", X)
    unaligned = np.frombuffer(b"\0" + X.tobytes(), offset=1).reshape(shape)
    views = [np.repeat(X, 2, axis=1)[:, ::2], X[::-1].copy()[::-1], X[:, ::-1].copy()[:, ::-1], unaligned]
    expected = ss.fit(X, y, **QUICK)
    for same in [*views, np.load(tmp_path / "X.npy", mmap_mode="r"), X.tolist(), pd.DataFrame(X)]:
        assert_same_fit(ss.fit(same, y, **QUICK), expected)


@pytest.mark.parametrize(("n", "p"), [(4500, 70), (70, 4500), (2100, 2101)])
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("dtype", ["float64", "int16"])
def test_matrices_larger_than_one_tile(n, p, order, dtype):
    X, y = problem(2, n, p)
    X, weights = np.round(10 * X).astype(dtype, order=order), np.arange(n) % 5
    fit = ss.fit(X, y, weights=weights, select=None, nlambda=14, lambda_min_ratio=0.1)
    assert Oracle(X, y, weights=weights).kkt(fit).max() <= 1e-6


@pytest.mark.parametrize("convert", [sp.csc_array, sp.csr_matrix, sp.coo_array, sp.lil_matrix])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("intercept", [True, False])
def test_sparse_equals_dense(convert, shape, intercept):
    X, y = problem(3, *shape)
    X[:, 1:] *= np.random.default_rng(0).random((shape[0], shape[1] - 1)) < 0.4
    options = {"weights": np.arange(len(y)) % 4, "intercept": intercept, "tol": 1e-10, **QUICK}
    fit, expected = ss.fit(convert(X), y, **options), ss.fit(X, y, **options)
    assert_same_fit(fit, expected)
    assert_allclose(fit.predict(convert(X)), expected.predict(X), atol=1e-8)


def test_repeated_sparse_entries_add_up_and_the_matrix_is_untouched():
    X = sp.csc_array(([1.0, 2, 5, 1, 4], [2, 0, 2, 1, 3], [0, 3, 5]), shape=(4, 2))
    y = [1.0, 2, 7, 3]
    fit = ss.fit(X, y, lam=0.1)
    assert_array_equal(X.indices, [2, 0, 2, 1, 3])
    assert_allclose(fit.coef(), ss.fit(X.toarray(), y, lam=0.1).coef())


@pytest.mark.parametrize("as_frame", [False, True])
def test_sparse_input_is_never_made_dense(as_frame):
    rng = np.random.default_rng(4)
    X = sp.random(20_000, 2_000, density=0.001, format="csc", random_state=rng)
    y = X[:, :5] @ np.full(5, 30.0) + rng.standard_normal(20_000)
    if as_frame:
        X = pd.DataFrame({f"v{j}": pd.arrays.SparseArray.from_spmatrix(X[:, [j]]) for j in range(2000)})
    tracemalloc.start()
    fit = ss.fit(X, y, nlambda=10, lambda_min_ratio=0.3, folds=2, n_jobs=1)
    fit.predict(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.1 * 8 * 20_000 * 2_000
    assert len(fit.support()) >= 4


@pytest.mark.parametrize(
    "convert", [np.asarray, np.asfortranarray, sp.csr_array, pd.DataFrame, np.ma.masked_invalid]
)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("in_response", [True, False])
def test_one_mask_serves_every_input(convert, shape, in_response):
    X, y = problem(5, *shape)
    n = len(y)
    extras = {"weights": np.linspace(1, 2, n), "offset": np.sin(np.arange(n)), "folds": np.arange(n) % 3}
    expected = ss.fit(X[2:], y[2:], nlambda=15, **{name: values[2:] for name, values in extras.items()})
    X[1, 4] = np.nan
    (y if in_response else X[:, 0])[0] = np.nan
    with pytest.warns(UserWarning, match="Dropped 2 rows") as caught:
        fit = ss.fit(convert(X), y, nlambda=15, **extras)
    assert len(caught) == 1
    assert_allclose(fit.path["cv_mean"], expected.path["cv_mean"], rtol=1e-6)
    assert_allclose(fit.fitted(), expected.fitted(), atol=1e-6)
    assert fit.n_obs == len(fit.folds) == n - 2
    with pytest.raises(ValueError, match=r"missing values in .*'(x5|4)'"):
        ss.fit(convert(X), y, missing="raise")


@pytest.mark.parametrize("convert", [np.asarray, sp.csr_array, pd.DataFrame])
@pytest.mark.parametrize("row_is_unused", [True, False])
def test_infinity_is_always_an_error(convert, row_is_unused):
    X, y = problem(6)
    X[3, 1] = -np.inf
    y[3] = np.nan if row_is_unused else 0
    with pytest.raises(ValueError, match=r"infinite values in '(x2|1)', first in row 3"):
        ss.fit(convert(X), y)


@pytest.mark.parametrize("unit", [1e200, 1e-200])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("convert", [np.asarray, sp.csc_array])
def test_scales_beyond_double_precision_are_refused(unit, shape, convert):
    X, y = problem(7, *shape)
    with pytest.raises(ValueError, match=r"'y'.*rescale"):
        ss.fit(convert(X), y * unit)
    X[:, 2] *= unit
    with pytest.raises(ValueError, match=r"'x3'.*rescale"):
        ss.fit(convert(X), y)


def test_a_shuffled_series_is_not_matched_by_position(diabetes):
    X, y = diabetes.iloc[:, :10], diabetes["progression"]
    with pytest.raises(ValueError, match="another order"):
        ss.fit(X, y.sort_values())


def test_a_frame_with_factors_is_coded_like_the_dot(penguins):
    fit = ss.fit(penguins.drop(columns="body_mass_g"), penguins["body_mass_g"], lam=5)
    pd.testing.assert_series_equal(fit.coef(), ss.fit("body_mass_g ~ .", penguins, lam=5).coef())

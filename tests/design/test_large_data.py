"""Memory maps and Dask arrays as X."""

import pickle
import tracemalloc
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from oracle import problem

import sparsestat as ss
from sparsestat._design.sample import Sample
from sparsestat._design.storage.array import ArrayStorage


class Counted:
    """Stands for a file: it counts how often each entry is read."""

    def __init__(self, X):
        self._X, self.shape, self.dtype, self.ndim, self.reads = X, X.shape, X.dtype, 2, Counter()

    def __getitem__(self, where):
        self.reads[str(where)] += 1
        return self._X[where]

    def lazily(self, chunks):
        return da.from_array(self, chunks, name=False, meta=np.empty((0, 0), self.dtype))


def assert_same(ours, expected):
    np.testing.assert_allclose(ours.coef_path(), expected.coef_path(), rtol=1e-5, atol=1e-6)
    assert ours.path["converged"].all()
    if "cv_mean" in expected.path:
        np.testing.assert_allclose(ours.path["cv_mean"], expected.path["cv_mean"], rtol=1e-5)


@pytest.mark.parametrize(
    ("n", "p", "chunks"), [(200, 12, (45, 12)), (200, 12, (70, 5)), (40, 600, (15, 250))]
)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "ridge"},
        {"family": "binomial"},
        {"method": "subset", "size": [1, 2]},
        {"measure": "mae"},
    ],
    ids=str,
)
def test_a_dask_array_gives_the_same_fit(n, p, chunks, options):
    X, y = problem(0, n, p)
    X[:, 3], X[:, 4] = 0.1, X[:, 4] + 1e4
    y = y > np.median(y) if "family" in options else y
    options = {
        "folds": 3,
        **({} if "size" in options else {"nlambda": 8, "lambda_min_ratio": 0.1}),
        **options,
    }
    assert_same(ss.fit(da.from_array(X, chunks), y, **options), ss.fit(X, y, **options))


def test_a_dask_array_with_gaps_weights_and_everything_after_the_fit():
    X, y = problem(0, 120, 9)
    X = X.astype(np.float32)
    X[7, 2], y[:30] = np.nan, np.nan
    lazy, options = da.from_array(X, (30, 4)), {"weights": np.arange(120) % 3, "lam": [0.3, 0.1], "folds": 3}
    with pytest.warns(UserWarning, match="Dropped 30 rows.*'x3'"):
        ours, expected = ss.fit(lazy, da.from_array(y, 50), **options), ss.fit(X, y, **options)
    assert_same(ours, expected)
    np.testing.assert_allclose(ours.predict(lazy, 0.2), expected.predict(X, 0.2))
    np.testing.assert_allclose(ours.residuals(), expected.residuals())
    pd.testing.assert_frame_equal(ours.infer(robust=True), expected.infer(robust=True))
    pd.testing.assert_frame_equal(ours.infer("split", resamples=2), expected.infer("split", resamples=2))


@pytest.mark.parametrize(
    ("n", "p", "select", "most"),
    [(400, 8, None, 1), (400, 8, "cv", 2), (50, 2000, None, 20), (50, 2000, "cv", 50)],
)
def test_the_number_of_passes(n, p, select, most):
    X, y = problem(0, n, p)
    source = Counted(X)
    ss.fit(source.lazily((n // 2, p)), y, select=select)
    assert 1 <= max(source.reads.values()) <= most


def test_a_graph_reads_a_dask_array_once():
    X, _ = problem(0, 80, 6)
    source = Counted(X)
    ours, expected = (ss.graph(data, select="pivotal") for data in (source.lazily((30, 4)), X))
    pd.testing.assert_frame_equal(ours.precision(), expected.precision())
    assert set(source.reads.values()) == {1}
    with pytest.raises(ValueError, match="memory"):
        ss.graph(da.zeros((10**9, 10**4), chunks=(10**8, -1)))


def test_a_failing_chunk_ends_every_fold():
    X, y = problem(0, 40, 600)

    class Failing(Counted):
        def __getitem__(self, where):
            if self.reads.total() > passes:
                raise OSError("the disk is gone")
            return super().__getitem__(where)

    source = Counted(X)
    ss.fit(source.lazily(-1), y, nlambda=5, select=None)
    passes = source.reads.total() + 2
    with pytest.raises(OSError, match="the disk is gone"):
        ss.fit(Failing(X).lazily(-1), y, nlambda=5)


def test_unusable_dask_arrays_are_explained():
    X, y = problem()
    lazy = da.from_array(X, (20, -1))
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        ss.fit(lazy[lazy[:, 0] > -100], y)
    with pytest.raises(TypeError, match="plain NumPy arrays"):
        ss.fit(da.ma.masked_greater(lazy, 2), y)
    X[25, 1] = np.inf
    with pytest.raises(ValueError, match="infinite values in 'x2', first in row 25"):
        ss.fit(da.from_array(X, (20, 1)), y)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(("n", "p"), [(40_000, 300), (600, 20_000)])
def test_the_matrix_is_never_held_whole(tmp_path, n, p, lazy):
    X = np.lib.format.open_memmap(tmp_path / "X.npy", "w+", np.float64, (n, p))
    np.random.default_rng(0).random(out=X)
    y, source = X[:, :3].sum(axis=1), Counted(X).lazily((n // 10, p)).map_blocks(np.copy) if lazy else X
    ss.fit(source[:30, :3], y[:30], select="bic")  # so that the modules that a fit imports are not counted
    tracemalloc.start()
    fit = ss.fit(source, y, nlambda=5, lambda_min_ratio=0.1, select="bic", n_jobs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fit.support() == ["x1", "x2", "x3"]
    assert peak < X.nbytes / 3


def test_a_memory_map_reaches_workers_by_its_name(tmp_path):
    X, y = problem(0, 60, 700)
    np.save(tmp_path / "X.npy", np.asfortranarray(X))
    view, y = np.load(tmp_path / "X.npy", mmap_mode="r")[5:, ::-2], y[5:]
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert_same(ss.fit(view, y, nlambda=9, executor=pool), ss.fit(np.array(view), y, nlambda=9))
    message = pickle.dumps(Sample(ArrayStorage(np.asarray(view)), np.arange(55), y, y, y))
    assert len(message) < view.nbytes / 20
    with pytest.raises(ValueError, match="does not have that file"):
        pickle.loads(message.replace(b"X.npy", b"Y.npy"))

"""Threads, progress, Ctrl-C, and the package as installed."""

import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from oracle import problem
from threadpoolctl import threadpool_info, threadpool_limits

import sparsestat as ss


def python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture
def two_blas_threads():
    """Set by a thread that ends, since threadpoolctl ignores the others while it lives."""
    if not blas_threads():
        pytest.skip("threadpoolctl cannot control this BLAS, as with Apple's Accelerate")
    with ThreadPoolExecutor(1) as pool:
        limit = pool.submit(threadpool_limits, 2, "blas").result()
    yield
    with limit:
        pass


@pytest.mark.usefixtures("two_blas_threads")
def test_overlapping_fits_hold_blas_at_one_thread_and_then_restore_it():
    X, y = problem(0, 50, 600)
    seen = []

    class Watching(ThreadPoolExecutor):
        def submit(self, *arguments):
            seen.append(min(blas_threads()))
            return super().submit(*arguments)

    before = blas_threads()
    ss.fit(X, y, lam=1)  # a fit on this thread must not keep the limit from the others
    with ThreadPoolExecutor(4) as callers, Watching(1) as folds:
        paths = list(callers.map(lambda _: ss.fit(X, y, executor=folds).path, range(4)))
        assert blas_threads() == before
    assert set(seen) == {1}
    assert all(path.equals(paths[0]) for path in paths)


@pytest.fixture
def interruptible():
    """A shell's background job ignores SIGINT, and a fit that waits for it would run for ever."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("in_folds", [False, True])
def test_ctrl_c_stops_a_fit_that_would_not_end(n_jobs, in_folds):
    X, y = problem(1, 60, 40 if in_folds else 400, rho=0.999)
    # Coordinate descent cannot reach this tolerance, but needs no step where nothing is selected.
    endless = {"solver": "picasso", "tol": 1e-30, "max_iter": 2**31 - 1, "n_jobs": n_jobs}
    lams = [0.01, 0.001]
    if in_folds:  # two halves with opposite effects, so that only a fold selects anything
        X, y = X[[*range(60)] * 2], [*(y - y.mean()), *(y.mean() - y)]
        endless |= {"folds": [0] * 60 + [1] * 60, "intercept": False}
    threads = threading.active_count()
    timer = threading.Timer(0.5, signal.raise_signal, [signal.SIGINT])
    timer.start()
    with pytest.raises(KeyboardInterrupt) as caught:
        ss.fit(X, y, lam=lams, **endless)
    timer.join()
    assert ("cross_validation.py" in {Path(entry.path).name for entry in caught.traceback}) == in_folds
    assert threading.active_count() == threads
    assert ss.fit(*problem()).path["converged"].all()


def test_progress_shows_on_request_and_not_otherwise(capsys):
    ss.fit(*problem())
    assert capsys.readouterr() == ("", "")
    ss.fit(*problem(), progress=True)
    assert "%|" in capsys.readouterr().err


def test_heavy_libraries_load_on_first_use(tmp_path):
    code = (
        "import sys, sparsestat as ss;"
        "str(ss.fit('progression ~ .', ss.datasets.load('diabetes')).summary());"
        "print({'matplotlib', 'statsmodels', 'formulaic', 'tqdm'} & set(sys.modules))"
    )
    assert python(code, tmp_path).stdout == "set()\n"


def test_importing_loads_no_solver_and_no_part_of_scipy(tmp_path):
    code = """
import sys, sparsestat
heavy = {"scipy.linalg", "sparsestat._path.lambda_path", "sparsestat._core.solvers.base"}
print(len(heavy & set(sys.modules)))
sparsestat.fit
print(len(heavy & set(sys.modules)))
"""
    assert python(code, tmp_path).stdout.split() == ["0", "3"]


def test_an_unbuilt_checkout_says_how_to_build(tmp_path):
    shutil.copytree(
        Path(ss.__file__).parent, tmp_path / "sparsestat", ignore=shutil.ignore_patterns("*.so", "*.pyd")
    )
    code = (  # an editable install would supply the extensions from elsewhere
        "import sys; sys.meta_path[:] = [f for f in sys.meta_path if 'editable' not in repr(f).lower()];"
        "import sparsestat"
    )
    assert "pip install -e ." in python(code, tmp_path).stderr


def test_the_public_names():
    names = {name for name in dir(ss) if not name.startswith("_")}
    assert names - {"estimators"} == set(ss.__all__)  # that one is there once someone has imported it
    assert [getattr(ss, name).__name__.rpartition(".")[2] for name in ss.__all__] == ss.__all__
    assert not hasattr(ss, "fitt")


def test_bundled_data():
    shapes = {
        "diabetes": (442, 11),
        "penguins": (344, 8),
        "fermentation": (21, 1048),
        "breast_cancer": (569, 31),
        "khan": (83, 2310),
        "meats": (215, 103),
    }
    assert {name: ss.datasets.load(name).shape for name in shapes} == shapes
    with pytest.raises(ValueError, match="Did you mean 'penguins'"):
        ss.datasets.load("penguin")


def test_the_tumours_have_the_published_classes_and_split():
    khan = ss.datasets.load("khan")
    assert khan.groupby(["tumour", "split"]).size().unstack().to_dict("index") == {
        "Burkitt lymphoma": {"train": 8, "test": 3},
        "Ewing sarcoma": {"train": 23, "test": 6},
        "neuroblastoma": {"train": 12, "test": 6},
        "rhabdomyosarcoma": {"train": 20, "test": 5},
    }
    assert khan.select_dtypes(float).dropna(axis=1).shape == (83, 2308)

"""What the package assumes about other libraries and about the system that it runs on."""

import logging
import shutil
import subprocess
import sys
from unittest import mock

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sklearn
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.model_selection import GroupKFold, cross_validate

import sparsestat as ss
from sparsestat._base import memory
from sparsestat._base.checks import make_job
from sparsestat.estimators import SparseClassifier, SparseRegressor

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(120, 4))).add_prefix("v")
Y = 3 * X["v0"] + RNG.normal(size=120)
REVERSED = X[X.columns[::-1]]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's limits")


def run(code, *arguments):
    command = [sys.executable, "-B", "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


class Named:
    columns = REVERSED.columns

    def __array__(self, dtype=None, copy=None):
        return REVERSED.to_numpy()


def test_whatever_has_names_is_matched_by_name():
    import dask.dataframe as dd

    fit = ss.fit(X, Y, lam=0.01)
    expected = fit.predict(X)
    assert_allclose(fit.predict(dd.from_pandas(REVERSED, npartitions=2)), expected)
    assert_allclose(fit.predict(Named()), expected)
    assert_allclose(fit.predict(REVERSED.iloc[3]), expected[3])
    assert_allclose(
        ss.fit("y ~ .", dd.from_pandas(X.assign(y=Y), npartitions=2), lam=0.01).coef(), fit.coef()
    )
    with pytest.raises(ValueError, match="no column named 'v1'"):
        fit.predict(X.iloc[3].rename({"v1": "other"}))
    with pytest.raises(TypeError, match="convert it to a pandas DataFrame"):
        fit.predict(type("Query", (), {"columns": ["v0"]})())


@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("form", ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"])
def test_every_sparse_format(form, kind):
    dense, y = X.to_numpy()[:40], Y.to_numpy()[:40]
    matrix = getattr(sparse, f"{form}_{kind}")(dense)
    assert_allclose(ss.fit(matrix, y, lam=0.1).predict(matrix), ss.fit(dense, y, lam=0.1).predict(dense))


def test_an_arrow_nan_is_missing():
    x = np.append(np.nan, X["v0"][1:])
    with pytest.warns(UserWarning, match="Dropped 1 row"):
        ours, plain = (
            ss.fit("y ~ scale(x)", pd.DataFrame({"y": Y, "x": column}), lam=0.1).coef()
            for column in (pd.arrays.ArrowExtensionArray(pa.array(x)), x)
        )
    assert_allclose(ours, plain)


def test_polars_integers_of_128_bits():
    table = pl.DataFrame({"y": [1.0, 2, 4, 3], "k": pl.Series([1, 2, 3, 4], dtype=pl.Int128)})
    assert_allclose(ss.fit("y ~ k", table, lam=0).coef(), [0.5, 0.8])


def test_a_refit_of_counts_has_the_likelihood_of_r():
    events = np.tile(np.arange(9), 4)
    table = pd.DataFrame({"s": events, "f": 9 - events, "x": np.arange(1, 37) % 5})
    refit = ss.fit("cbind(s, f) ~ x", table, family="binomial", lam=1e-6).refit()
    assert_allclose([refit.aic, refit.llf], [208.227104, -102.113552], atol=1e-5)


def test_latex_of_names_that_are_not_ascii(tmp_path):
    odd = "".join(map(chr, [*range(0xA1, 0x180), *range(0x391, 0x3CA), *range(0x2010, 0x2300, 3), 0x4E2D]))
    names = [
        "IL-1\N{GREEK SMALL LETTER ALPHA}",
        "age ≥ 65",
        "m²",
        *(odd[k : k + 9] for k in range(0, len(odd), 9)),
    ]
    wide = pd.DataFrame(np.random.default_rng(1).normal(size=(300, len(names))), columns=names)
    latex = "".join(
        ss.fit(wide[names[k : k + 10]], wide.sum(axis=1), lam=0).summary().as_latex()
        for k in range(0, len(names), 10)
    )
    assert all(part in latex for part in (r"IL-1$\alpha$", r"age $\geq$ 65", r"m\textsuperscript{2}"))
    if shutil.which("pdflatex"):
        document = rf"\documentclass{{article}}\begin{{document}}{latex}\end{{document}}"
        (tmp_path / "t.tex").write_text(document, "utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "t.tex"]
        subprocess.run(command, cwd=tmp_path, check=True, timeout=60, stdout=subprocess.DEVNULL)


@on_linux
def test_a_failed_output_keeps_the_old_file(tmp_path):
    """A limit on the size of files stands in for a full disk."""
    X.assign(y=Y).to_csv(tmp_path / "d.csv", index=False)
    ss.fit(X, Y, lam=0.01).save(tmp_path / "m.zip")
    outputs = {
        "--save": "o.zip",
        "--coef": "o.csv",
        "--report": "o.html",
        "--plot": "o.png",
        "--output": "p.csv",
    }
    for name in outputs.values():
        (tmp_path / name).write_bytes(b"old")
    done = run(
        "import os, resource, sys, matplotlib.pyplot\n"
        "from sparsestat._cli.main import main\n"
        "os.chdir(sys.argv[1]); resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20))\n"
        f"for flag, name in {outputs}.items():\n"
        "    start = ['predict', 'm.zip'] if flag == '--output' else ['fit', '--lam=0.01', 'y ~ .']\n"
        "    assert main([*start, 'd.csv', flag, name]) == 1",
        tmp_path,
    )
    assert (done.returncode, done.stderr.count("File too large")) == (0, 5), done.stderr
    assert {(tmp_path / name).read_bytes() for name in outputs.values()} == {b"old"}
    assert len(list(tmp_path.iterdir())) == 7


@on_linux
def test_memory_under_ulimit():
    done = run(
        "import psutil, resource\n"
        "from sparsestat._base.memory import available_memory\n"
        "resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 10**8, -1))\n"
        "print(available_memory())"
    )
    assert 9e7 < int(done.stdout) <= 1e8


@pytest.mark.parametrize(
    ("membership", "root", "files", "cache"),
    [
        ("0::/job/step", "", ("memory.max", "memory.current", "max"), "inactive_file"),
        (
            "5:cpu:/\n4:memory:/job/step",
            "memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", str(2**63 - 4096)),
            "total_inactive_file",
        ),
    ],
)
def test_memory_under_the_cgroup_of_a_job(membership, root, files, cache, tmp_path, monkeypatch):
    limit, use, unlimited = files
    (tmp_path / root / "job/step").mkdir(parents=True)
    for folder, size in (("job", "5000"), ("job/step", unlimited)):
        for name, text in ((limit, size), (use, "3000"), ("memory.stat", f"anon 2000\n{cache} 1000")):
            (tmp_path / root / folder / name).write_text(f"{text}\n")
    (tmp_path / "membership").write_text(membership)
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "membership")
    assert memory.available_memory() == 3000


@pytest.mark.parametrize(
    ("variables", "n_jobs", "expected"),
    [
        ({}, None, 8),
        ({}, -2, 7),
        ({}, -20, 1),
        ({"OMP_NUM_THREADS": "2,1"}, None, 2),
        ({"OMP_NUM_THREADS": "2"}, 5, 5),
        ({"OMP_NUM_THREADS": "", "SLURM_CPUS_PER_TASK": "3"}, -1, 3),
    ],
)
def test_the_number_of_threads(variables, n_jobs, expected):
    with mock.patch.dict("os.environ", variables, clear=True), mock.patch("joblib.cpu_count", return_value=8):
        assert make_job(n_jobs, None, False).n_jobs == expected


def test_a_cluster_that_starts_from_no_workers(tmp_path):
    import distributed

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    cluster = distributed.LocalCluster(
        n_workers=0, processes=False, protocol="tcp", local_directory=str(tmp_path), **options
    )
    with cluster, distributed.Client(cluster) as client:
        cluster.adapt(minimum=0, maximum=1, interval="200ms")
        there = ss.fit(X, Y > 0, family="binomial", nlambda=10, executor=client.get_executor())
    assert_allclose(there.coef(), ss.fit(X, Y > 0, family="binomial", nlambda=10).coef())


@pytest.mark.parametrize(("estimator", "y"), [(SparseRegressor, Y), (SparseClassifier, Y > 0)])
def test_groups_reach_the_splitter(estimator, y):
    groups = np.arange(120) % 6
    expected = estimator(cv=list(GroupKFold(3).split(X, y, groups))).fit(X, y).result_.path["cv_mean"]
    model = estimator(cv=GroupKFold(3), n_jobs=-2)
    assert_allclose(model.fit(X, y, groups=groups).result_.path["cv_mean"], expected)
    with sklearn.config_context(enable_metadata_routing=True):
        every_row = [(np.arange(120), np.arange(120))]
        runs = cross_validate(model, X, y, cv=every_row, params={"groups": groups}, return_estimator=True)
    assert_allclose(runs["estimator"][0].result_.path["cv_mean"], expected)
    with pytest.raises(ValueError, match="GroupKFold"):
        estimator().fit(X, y, groups=groups)


def test_ctrl_c_while_the_libraries_load():
    done = run(
        "import signal, sys\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "sys.addaudithook(lambda event, details: event == 'import' and details[0] == 'numpy'\n"
        "                 and signal.raise_signal(signal.SIGINT))\n"
        "from sparsestat._cli.main import main\n"
        "main(['graph', 'd.csv'])"
    )
    assert (done.returncode, done.stderr.splitlines()) == (130, ["sparsestat: error: Interrupted."])

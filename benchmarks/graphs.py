"""Graphs beside huge, qgraph and HiGHS, on two threads, at scale, and Ising: python benchmarks/graphs.py"""

import argparse
import os
import subprocess
import tempfile
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import real_workloads
import workloads
from exchange import best_time, write_problem
from scipy.optimize import linprog
from speed import ONE_THREAD
from tables import line, repeat, row

import sparsestat as ss


def flare_grid(X):
    return np.pi * np.sqrt(np.log(X.shape[1]) / len(X)) * np.linspace(1, 0.4, 5)


def timed(X, method, lams, repeats, n_jobs=1):
    seconds, g = best_time(partial(ss.graph, X, method, lam=lams, select=None, n_jobs=n_jobs), repeats)
    return seconds, f"{seconds:.3f} s, violation {g.path['kkt'].max():.0e}"


def in_r(X, method, lams, repeats):
    """The seconds that huge takes, or qgraph for the method EBICglasso."""
    with tempfile.TemporaryDirectory() as name:
        write_problem(Path(name), X, np.zeros(len(X)), lams, {})
        command = ["Rscript", Path(__file__).with_name("huge.R"), name, method, str(repeats)]
        subprocess.run(command, env=os.environ | ONE_THREAD, check=True)
        return np.fromfile(Path(name, "answer"))[0]


def down_from_the_top(X, ratio, count):
    top = np.abs(np.corrcoef(X.T) - np.eye(X.shape[1])).max()
    return np.geomspace(top, ratio * top, count)


def stock_returns():
    """The daily log returns of the 452 stocks in huge's `stockdata`."""
    with tempfile.TemporaryDirectory() as name:
        code = 'data(stockdata, package = "huge"); writeBin(c(diff(log(stockdata$data))), "returns")'
        subprocess.run(["Rscript", "-e", code], cwd=name, check=True)
        return np.fromfile(Path(name, "returns")).reshape(452, -1).T


def real(options):
    """Each peer's default grid. `bfi` has psych's 25 personality items."""
    X = stock_returns()
    lams = down_from_the_top(X, 0.1, 10)
    (ours, report), seconds = (
        timed(X, "glasso", lams, options.repeats),
        in_r(X, "glasso", lams, options.repeats),
    )
    print(f"glasso on stockdata: {report}; huge {seconds:.3f} s, {seconds / ours:.1f}x", flush=True)

    X = real_workloads.table("psych", "bfi").iloc[:, :25].dropna().to_numpy(float)
    lams = down_from_the_top(X, 0.01, 100)
    ours = best_time(partial(ss.graph, X, "glasso", lam=lams, select="ebic", n_jobs=1), options.repeats)[0]
    seconds = in_r(X, "EBICglasso", lams, options.repeats)
    print(f"glasso by EBIC on bfi: {ours:.3f} s; qgraph {seconds:.3f} s, {seconds / ours:.1f}x", flush=True)

    seconds = best_time(partial(ss.graph, np.sign(X - np.median(X, axis=0) + 0.5), "ising", n_jobs=1), 1)[0]
    print(f"ising on bfi, split at the medians: {seconds:.2f} s")


def huge(options):
    X = workloads.make("graph")[0]
    for method, theirs in (("tiger", "tiger"), ("neighborhood", "mb"), ("glasso", "glasso")):
        ours, report = timed(X, method, flare_grid(X), options.repeats)
        seconds = in_r(X, theirs, flare_grid(X), options.repeats)
        print(f"{method}: {report}; huge {seconds:.3f} s, {seconds / ours:.1f}x", flush=True)


def highs(options):
    """HiGHS solves every 40th column, and its time is scaled up."""
    X, lams = workloads.make("graph", d=200)[0], np.geomspace(0.5, 0.2, 5)
    ours, report = timed(X, "clime", lams, options.repeats)
    A = np.corrcoef(X.T) + np.eye(200) / np.sqrt(len(X))
    both = np.block([[A, -A], [-A, A]])
    limits = [lam + np.append(e, -e) for e in np.eye(200)[::40] for lam in lams]
    seconds = 40 * best_time(lambda: [linprog(np.ones(400), both, limit) for limit in limits], 1)[0]
    print(f"clime at d = 200: {report}; HiGHS {seconds:.0f} s, {seconds / ours:.0f}x")


def threads(options):
    X = workloads.make("graph")[0]
    calls = {
        method: partial(ss.graph, X, method, lam=flare_grid(X), select=None) for method in ("tiger", "clime")
    }
    calls["tiger with StARS"] = partial(ss.graph, X, lam=flare_grid(X), select="stars")
    for name, call in calls.items():
        one, two = (best_time(partial(call, n_jobs=n_jobs), options.repeats)[0] for n_jobs in (1, 2))
        print(f"{name}: {one:.3f} s on one thread, and {one / two:.2f}x as fast on two")


def scale(options):
    X = workloads.make("graph", n=200, d=10_000)[0]
    tracemalloc.start()
    report = timed(X, "tiger", flare_grid(X), 1, n_jobs=2)[1]
    print(f"tiger at d = 10,000: {report}, with a peak of {tracemalloc.get_traced_memory()[1] / 1e9:.2f} GB")
    tracemalloc.stop()


def ising(options):
    """Wang et al. (2024), section 6.2: 20 nodes, and 40 edges of strength 0.5. Twenty runs."""

    def one_run(n, seed):
        data, truth = ss.simulate.graph(n, 20, family="ising", edges=40, seed=seed)
        graphs = [ss.graph(data, "ising", size=40, fields=False, solver=name) for name in ("auto", "scope")]
        return [g.roc(truth)["tpr"][0] for g in graphs]

    warnings.filterwarnings("ignore", ".*predicted perfectly")
    line("share of true edges", ["auto", "scope"])
    for n in (100, 200, 400, 800, 1600):
        row(f"n = {n}", *repeat(partial(one_run, n), 20))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (huge, real, highs, threads, scale, ising)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    for name in options.parts or parts:
        parts[name](options)

"""Times sparsestat against itself: python benchmarks/costs.py [MEASURE...]"""

import argparse
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import workloads
from default_call import fold_labels, workload
from exchange import best_time
from threadpoolctl import threadpool_limits

import sparsestat as ss


def peak_bytes(call):
    """tracemalloc sees every array, since the compiled code allocates through NumPy and Python."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def one_path(X, y, **grid):
    return partial(ss.fit, X, y, lam=workloads.grid(X, y, **grid), select=None, n_jobs=1)


def best_in_turn(calls, repeats):
    """Taking turns exposes each call to the same changes in the machine's load."""
    return np.min([[best_time(call, 1)[0] for call in calls] for _ in range(repeats)], axis=0)


def gram(options):
    X, y, _ = workloads.make("tall", options.seed)
    with threadpool_limits(1):
        path, product = best_in_turn([one_path(X, y), lambda: X.T @ X], options.repeats)
    print(f"gram: the path on tall takes {path:.3f} s, or {path / product:.2f} times X'X")


def threads(options):
    X, _, _ = workloads.make("tall", options.seed)
    with threadpool_limits(1), ThreadPoolExecutor(2) as pool:
        calls = [lambda each=each: list(each(lambda part: part.T @ part, [X, X])) for each in (map, pool.map)]
        one, two = best_in_turn(calls, options.repeats)
    print(f"threads: two independent matrix products, for the machine's own limit: {one / two:.2f}x")
    for name in ("all_fusion", "caravan", "ames"):
        X, y, family = workload(name)
        calls = [partial(ss.fit, X, y, family=family, n_jobs=n_jobs) for n_jobs in (1, 2)]
        one, two = best_in_turn(calls, options.repeats)
        print(f"threads: CV on {name} takes {one:.3f} s on one and {two:.3f} s on two: {one / two:.2f}x")


def small(options):
    rng = np.random.default_rng(options.seed)
    frame = pd.DataFrame(rng.standard_normal((100, 10))).add_prefix("x")
    frame["y"] = frame["x0"] - frame["x1"] + rng.standard_normal(100)
    seconds, _ = best_time(lambda: ss.fit("y ~ .", frame), 10 * options.repeats)
    print(f"small: a default fit on a 100 x 10 frame takes {1000 * seconds:.1f} ms")


def growth(options):
    """Twenty true effects and AR(0.5) columns, down to a twentieth of the largest lambda."""
    for shapes in (
        [(300, 5000), (3000, 5000), (300, 50_000)],
        [(20_000, 100), (200_000, 100), (20_000, 1000)],
    ):
        costs = []
        for n, p in shapes:
            rng = np.random.default_rng(options.seed)
            X = workloads.autoregressive(rng, n, p, 0.5)
            y = X @ workloads.scattered(rng, p, workloads.signs(rng, 20)) + rng.standard_normal(n)
            path = one_path(X, y, ratio=0.05)
            costs.append(np.array([best_time(path, options.repeats)[0], peak_bytes(path) / 1e6]))
            (seconds, megabytes), (slower, larger) = costs[-1], costs[-1] / costs[0]
            print(
                f"growth: {n:,} x {p:,} takes {seconds:.3f} s ({slower:.1f}x) "
                f"and {megabytes:.0f} MB ({larger:.1f}x)"
            )


def real_growth(options):
    """The default call on ten copies of each row, which share a fold, or on wide data of each column.

    Noise in a continuous y, or else in X's non-zero entries, keeps the copies from being merged.
    """
    rng = np.random.default_rng(options.seed)
    for name in ("all_fusion", "caravan", "ratings"):
        X, y, family = workload(name)
        is_wide = X.shape[1] > len(y)
        rows = np.tile(np.arange(len(y)), 1 if is_wide else 10)
        more, longer = np.tile(X, 10) if is_wide else X[rows], y[rows]
        if family == "gaussian":
            longer = longer + 0.1 * rng.standard_normal(len(rows))
        else:
            more = more * rng.normal(1, 0.01, more.shape)
        costs = []
        for data, folds in (((X, y), fold_labels(len(y))), ((more, longer), fold_labels(len(y))[rows])):
            call = partial(ss.fit, *data, family=family, folds=folds, n_jobs=1)
            costs.append(np.array([best_time(call, 2)[0], peak_bytes(call) / 1e6]))
        (seconds, megabytes), (slower, larger) = costs[0], costs[1] / costs[0]
        print(
            f"real_growth: {name} takes {seconds:.2f} s and {megabytes:.0f} MB, "
            f"and then {slower:.1f}x and {larger:.1f}x"
        )


def formula(options):
    X, y, _ = workloads.make("correlated", options.seed)
    frame, path = pd.DataFrame(X).add_prefix("x").assign(y=y), one_path(X, y)
    matrix, framed = best_in_turn([path, partial(ss.fit, "y ~ .", frame, **path.keywords)], options.repeats)
    print(f"formula: y ~ . on 300 x 18,000 adds {framed - matrix:.3f} s to the matrix's {matrix:.3f} s")


def tuning(options):
    X, y, _ = workloads.make("heavy", options.seed)
    settings = {"method": "mcp", "family": "huber", "n_jobs": 1}
    whole, fit = best_time(lambda: ss.fit(X, y, **settings), options.repeats)
    path, _ = best_time(lambda: ss.fit(X, y, tau=fit.tau, select=None, **settings), options.repeats)
    print(f"tuning: a default Huber-MCP fit on heavy takes {whole:.2f} s, or {whole / path:.0f} single paths")


def memory(options):
    X, y, _ = workloads.make("wide", options.seed)
    for title, call in (("path", one_path(X, y)), ("default fit", partial(ss.fit, X, y, n_jobs=1))):
        peak = peak_bytes(call)
        print(f"memory: the {title} on wide peaks at {peak / 1e6:.1f} MB more, {peak / X.nbytes:.0%} of X")


def main():
    measures = {
        one.__name__: one for one in (gram, threads, small, growth, real_growth, formula, tuning, memory)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measures", nargs="*", help=", ".join(measures))
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for name in options.measures or measures:
        measures[name](options)


if __name__ == "__main__":
    main()

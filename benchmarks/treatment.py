"""Treatment effects and absorbed effects: python benchmarks/treatment.py [coverage] [panel]

panel compares with pyfixest, if this interpreter or the one named by PEER_PYTHON has it.
"""

import importlib
import os
import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal


def simulated(seed, n_clusters, size, p):
    """The effect is 1. The confounders bear strongly on the treatment, and weakly on the outcome."""
    rng, n = np.random.default_rng(seed), n_clusters * size

    def noise(*shape):
        own, shared = (
            rng.normal(size=(n, *shape)),
            np.repeat(rng.normal(size=(n_clusters, *shape)), size, axis=0),
        )
        return (own + shared) / np.sqrt(2)

    X = signal.lfilter([np.sqrt(0.75)], [1, -0.5], noise(p), axis=1)
    d = X[:, 0] + X[:, 1] + X[:, 2] / 2 + noise()
    y = d + (X[:, 0] + X[:, 1]) / 5 + X[:, 5] + noise() * np.sqrt(0.5 + X[:, 3] ** 2 / 2)
    return pd.DataFrame(X).add_prefix("x").assign(d=d, y=y, g=np.arange(n) // size)


def coverage(runs=1000):
    """Beside least squares on the controls that a lasso selects for the outcome, given the treatment."""
    import sparsestat as ss

    for n_clusters, size, p in ((200, 1, 150), (60, 10, 100), (25, 10, 100)):
        rows, clusters = [], " - g" if size == 1 else " + cluster(g)"
        for seed in range(runs):
            data = simulated(seed, n_clusters, size, p)
            own = ss.treatment_effect(f"y ~ .{clusters}", data, "d").table.loc["d"]
            chosen = ss.fit("y ~ . - g", data, penalty_factor={"d": 0}, select="bic", nlambda=20).support()
            formula, kept = f"y ~ {' + '.join(chosen)}{clusters}", [name for name in chosen if name != "d"]
            naive = ss.treatment_effect(formula, data, "d", keep=kept).table.loc["d"]
            rows.append(
                [
                    own.lower < 1 < own.upper,
                    own.estimate,
                    own.upper - own.lower,
                    naive.lower < 1 < naive.upper,
                ]
            )
        covered, estimates, widths, naively = np.array(rows, dtype=float).T
        needed = 2 * 1.96 * estimates.std()
        print(
            f"| {n_clusters} x {size}, {p} | {covered.mean():.3f} | {widths.mean() / needed:.2f}",
            f"| {naively.mean():.3f} |",
            f"bias {estimates.mean() - 1:.3f}",
            flush=True,
        )


def timed_panel(package):
    rng, n = np.random.default_rng(0), 1_000_000
    unit, period = rng.integers(0, 100_000, n), rng.integers(0, 2000, n)
    effects = rng.normal(size=100_000)[unit] + rng.normal(size=2000)[period]
    data = pd.DataFrame({f"x{j}": rng.normal(size=n) + effects / 2 for j in range(20)}, copy=False)
    formula, times = f"y ~ {' + '.join(data.columns)} | unit + period", []
    data["y"], data["unit"], data["period"] = data.x0 - data.x1 + effects + rng.normal(size=n), unit, period
    fit = getattr(importlib.import_module(package), "fit" if package == "sparsestat" else "feols")
    for _ in range(3):  # the first call may compile
        start = time.perf_counter()
        slope = fit(formula, data).coef()["x0"]
        times.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{package}: {min(times):.1f} s, {peak:.2f} GB, and a slope of {slope:.4f}")


def panel():
    """Each in a process of its own, whose peak memory includes the table."""
    pythons = {"sparsestat": sys.executable, "pyfixest": os.environ.get("PEER_PYTHON", sys.executable)}
    for package, python in pythons.items():
        code = f"from treatment import timed_panel; timed_panel({package!r})"
        subprocess.run([python, "-c", code], cwd=Path(__file__).parent, check=False)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for section in sys.argv[1:] or ["coverage", "panel"]:
        globals()[section]()

"""Times the default call on real data beside cv.glmnet, on one thread and the same ten folds.

    python benchmarks/default_call.py [WORKLOAD ... | real | wide] [--whole-grid] [--no-peer] [--relax]

Each side picks its own grid. Both best CV errors are of our deviance, so glmnet's come from its held-out
linear predictors; its Cox deviance is on another scale, and is left out. Rscript must be on the path.
"""

import argparse
import subprocess
import tempfile
import time
from contextlib import nullcontext
from pathlib import Path
from unittest import mock

import numpy as np
import real_workloads
import wide_workloads
from exchange import write_problem

import sparsestat as ss

LONG = 4  # seconds, after which one run is enough


def workload(name):
    return (wide_workloads if name in wide_workloads.WORKLOADS else real_workloads).make(name)


def named(names):
    """With the sets `real` and `wide` spelt out."""
    sets = {"real": real_workloads.WORKLOADS, "wide": wide_workloads.WORKLOADS}
    return [member for name in names for member in sets.get(name, [name])]


def fold_labels(n):
    return np.random.default_rng(0).permutation(n) % 10


def largest_violation(fit):
    """Over the path and every fold's."""
    return max(fit.path["kkt"].max(), fit._result.validation.kkt.max())


def ours(X, y, family, **options):
    """The seconds and the fit, which must be certified."""
    times = []
    while len(times) < 3 and max(times, default=0) < LONG:
        start = time.perf_counter()
        fit = ss.fit(X, y, family=family, folds=fold_labels(len(y)), n_jobs=1, **options)
        times.append(time.perf_counter() - start)
    if not largest_violation(fit) <= 1e-6:
        raise SystemExit("A point of the path or of a fold is not certified.")
    return min(times), fit


def peer(X, y, family, relax=False):
    """cv.glmnet's seconds and its best CV error."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_problem(folder, X, y, np.empty(0), {})
        (fold_labels(len(y)) + 1.0).tofile(folder / "folds")
        script = Path(__file__).with_name("cv_glmnet.R")
        subprocess.run(
            ["Rscript", script, folder, family, str(LONG), str(relax).upper()],
            check=True,
            capture_output=True,
        )
        return np.fromfile(folder / "answer")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("workloads", nargs="*", default=["real"])
    parser.add_argument("--whole-grid", action="store_true", help="score every fold on the whole grid")
    parser.add_argument("--no-peer", action="store_true")
    parser.add_argument("--relax", action="store_true", help="time the relaxed lasso, and give its cost")
    arguments, leads = parser.parse_args(), []
    never_early = mock.patch("sparsestat._path.base._LEAST_SAVING", np.inf)
    print(
        f"{'workload':14}{'seconds':>9}{'CV error':>10}{'scored':>9}{'glmnet':>9}{'CV error':>10}{'lead':>7}"
    )
    for name in named(arguments.workloads):
        X, y, family = workload(name)
        with never_early if arguments.whole_grid else nullcontext():
            seconds, fit = ours(X, y, family, relax=arguments.relax)
        errors = fit.path["cv_mean"]
        line = f"{name:14}{seconds:9.3f}{errors.min():10.5g}{f'{errors.count()}/{len(errors)}':>9}"
        if not arguments.no_peer:
            theirs, error = peer(X, y, family, arguments.relax)
            leads.append(theirs / seconds)
            line += f"{theirs:9.3f}{error:10.5g}{leads[-1]:7.2f}"
        if arguments.relax:
            line += f"   {seconds / ours(X, y, family)[0]:.2f} plain fits"
        print(line, flush=True)
    if leads:
        print(f"Geometric mean of the leads: {np.exp(np.mean(np.log(leads))):.2f}")


if __name__ == "__main__":
    main()

"""Times other methods and families on the real workloads, as multiples of the default lasso.

    python benchmarks/cliffs.py [WORKLOAD ... | real | wide] [--calls CALL ...] [--patience SECONDS]

A call that takes longer than the patience is interrupted. A star marks one that is not certified.
"""

import argparse
import signal
import time
import warnings

from default_call import fold_labels, largest_violation, named, workload

import sparsestat as ss

METHODS = ("enet", "ridge", "mcp", "scad", "subset")
FAMILIES = ("sqrt", "huber", "lad")  # which take the place of least squares


def give_up(*_):
    raise TimeoutError


def timed(X, y, options, patience):
    """The least seconds of up to three runs, and whether the fit is certified. None if it was too slow."""
    times = []
    while len(times) < 3 and sum(times) < 1:
        signal.alarm(patience)
        start = time.perf_counter()
        try:
            fit = ss.fit(X, y, folds=fold_labels(len(y)), n_jobs=1, **options)
        except TimeoutError:
            return None, True
        finally:
            signal.alarm(0)
        times.append(time.perf_counter() - start)
    return min(times), largest_violation(fit) <= 1e-6


def compare(name, calls, patience):
    X, y, family = workload(name)
    lasso = timed(X, y, {"family": family}, 0)[0]
    print(f"{name}: lasso {lasso:.2f} s", end="", flush=True)
    for call in calls:
        if call in FAMILIES and family != "gaussian":
            continue
        options = {"family": call} if call in FAMILIES else {"family": family, "method": call}
        try:
            seconds, is_certified = timed(X, y, options, patience)
        except ValueError:
            print(f", {call} does not apply", end="", flush=True)
            continue
        if seconds is None:
            print(f", {call} over {patience / lasso:.0f}x", end="", flush=True)
        else:
            print(
                f", {call} {seconds:.2f} s {seconds / lasso:.1f}x{'' if is_certified else '*'}",
                end="",
                flush=True,
            )
    print()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("workloads", nargs="*", default=["real"])
    parser.add_argument("--calls", nargs="+", default=METHODS + FAMILIES, choices=METHODS + FAMILIES)
    parser.add_argument("--patience", type=int, default=120)
    arguments = parser.parse_args()
    signal.signal(signal.SIGALRM, give_up)
    warnings.simplefilter("ignore")
    ss.fit("progression ~ .", ss.datasets.load("diabetes"))  # so that no import is timed
    for name in named(arguments.workloads):
        compare(name, arguments.calls, arguments.patience)

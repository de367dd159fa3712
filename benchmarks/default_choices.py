"""Records what the default call chooses on real data, so that two versions can be compared.

    python benchmarks/default_choices.py record FILE.csv [tables | workloads]
    python benchmarks/default_choices.py compare BEFORE.csv AFTER.csv

The tables are those of real_tables.py, by six methods. The workloads are those of real_workloads.py and
wide_workloads.py, by the lasso. Each fit has one thread and two thirds of the rows, and is scored on the
rest.
"""

import argparse
import csv
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import real_tables
import real_workloads
import wide_workloads

import sparsestat as ss

KEY = ["data", "method"]
SECONDS_PER_WORKLOAD = 2  # a fit is repeated for this long, and the quickest counts


def tables():
    for row in csv.DictReader(Path(real_tables.__file__).with_suffix(".csv").read_text("utf-8").splitlines()):
        parts = real_tables.load(row)
        for method in real_tables.METHODS:
            yield f"{row['package']}::{row['item']}", method, row["family"], parts, 0


def workloads():
    for module in (real_workloads, wide_workloads):
        for name in module.WORKLOADS:
            X, y, family = module.make(name)
            test = np.random.default_rng(0).permutation(len(y)) % 3 == 0
            yield name, "lasso", family, (X[~test], y[~test], X[test], y[test]), SECONDS_PER_WORKLOAD


def choice(name, method, family, parts, seconds):
    X, y, new, truth = parts
    times = []
    while not times or sum(times) < seconds:
        start = time.process_time()
        fit = ss.fit(X, y, family=family, method=method, n_jobs=1)
        times.append(time.process_time() - start)
    null, held_out = fit.assess(new, truth, lam=[fit.path["lam"].iloc[0], fit.lam])["deviance"]
    return {
        "data": name,
        "method": method,
        "lam": fit.lam,
        "alpha": fit.alpha,
        "size": len(fit.support()),
        "points": len(fit.path),
        "scored": fit.path["cv_mean"].count(),
        "cv": fit.path["cv_mean"].min(),
        "held_out": held_out / null,
        "seconds": min(times),
    }


def compare(before, after):
    both = pd.read_csv(before).merge(pd.read_csv(after), on=KEY, suffixes=("", "_new")).set_index(KEY)
    is_same = np.isclose(both["lam"], both["lam_new"], rtol=1e-9, atol=0) & (both["size"] == both["size_new"])
    shown = [f"{name}{age}" for name in ("alpha", "size", "scored", "cv", "held_out") for age in ("", "_new")]
    print(both.loc[~is_same, shown].to_string(float_format="{:.4g}".format))
    print(f"{np.count_nonzero(~is_same)} of {len(both)} choices changed.")
    print(
        "The mean held-out loss, as a share of the first point's:", both[shown[-2:]].mean().round(5).tolist()
    )
    ratios = (both["seconds_new"] / both["seconds"]).sort_values()
    print(
        f"The time is {np.exp(np.log(ratios).mean()):.2f} of what it was, as a geometric mean. The extremes:"
    )
    print(pd.concat([ratios.head(12), ratios[12:].tail(12)]).round(2).to_string())


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("action", choices=["record", "compare"])
    parser.add_argument("first")
    parser.add_argument("second", nargs="?", default="tables")
    given = parser.parse_args()
    if given.action == "compare":
        compare(given.first, given.second)
        return
    warnings.simplefilter("ignore")
    cases = {"tables": tables, "workloads": workloads}[given.second]()
    pd.DataFrame([choice(*case) for case in cases]).to_csv(given.first, index=False)


if __name__ == "__main__":
    main()

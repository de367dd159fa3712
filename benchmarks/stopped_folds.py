"""Checks that stopping the folds early changes no chosen model: python benchmarks/stopped_folds.py

Every method is fitted to every table of real_tables.csv, with the folds on the whole grid, and then as by
default. Most of these tables are too small for a stop to be worth it, so a third fit stops wherever it may.
"""

import csv
import warnings
from collections import Counter
from pathlib import Path
from unittest import mock

import numpy as np
import real_tables

import sparsestat as ss
from sparsestat._path.base import FromNullModel

RULES = {
    "by default": FromNullModel.is_worth_pausing,
    "however little is saved": lambda solver, count: count < len(solver.path),
}


def fit_with(is_worth_pausing, *data, **options):
    with mock.patch.object(FromNullModel, "is_worth_pausing", is_worth_pausing):
        return ss.fit(*data, n_jobs=1, **options)


def main():
    warnings.simplefilter("ignore")
    fits, stopped, changed = 0, Counter(), Counter()
    for row in csv.DictReader(Path(__file__).with_name("real_tables.csv").read_text("utf-8").splitlines()):
        data = real_tables.load(row)[:2]
        for method in (*real_tables.METHODS, "subset"):
            options = {"family": row["family"], "method": method}
            try:
                whole = fit_with(lambda solver, count: False, *data, **options)
            except ValueError:  # the method does not apply to the family
                continue
            fits += 1
            for name, rule in RULES.items():
                fit = fit_with(rule, *data, **options)
                stopped[name] += "skipped" in set(fit.path["cv_status"])
                if not np.allclose(fit.coef(), whole.coef(), rtol=1e-4, atol=0):
                    changed[name] += 1
                    errors = " for ".join(f"{one.path['cv_mean'].min():.5g}" for one in (fit, whole))
                    print(f"{row['item']}, {method}, {name}: a CV error of {errors}", flush=True)
    for name in RULES:
        print(f"Of {fits} fits {name}, {stopped[name]} stopped early and {changed[name]} changed.")


if __name__ == "__main__":
    main()

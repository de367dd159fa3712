"""Times and checks `Fit.validate`: python benchmarks/validation.py [--no-peer]

The peer is cv.glmnet on each of the ten training parts, with its own ten folds. Rscript must be on the path.
"""

import sys
import time
import warnings
from functools import partial

import numpy as np
from default_call import fold_labels, peer, workload
from exchange import best_time

import sparsestat as ss

PERMUTATIONS = 40


def costs(name):
    X, y, family = workload(name)
    labels = fold_labels(len(y))
    one, fit = best_time(partial(ss.fit, X, y, family=family, n_jobs=1), 9)
    ours = best_time(partial(fit.validate, labels), 3)[0]
    print(f"{name}: {ours:.2f} s, which is {ours / one:.1f} fits", flush=True)
    if "--no-peer" not in sys.argv:
        theirs = sum(peer(X[labels != k], y[labels != k], family)[0] for k in range(10))
        print(f"  the loop of cv.glmnet takes {theirs:.1f} s, a ratio of {theirs / ours:.1f}", flush=True)


def without_signal(name):
    X, y, family = workload(name)
    found, start = [], time.perf_counter()
    for seed in range(PERMUTATIONS):
        fit = ss.fit(X, np.random.default_rng(seed).permutation(y), family=family, seed=seed)
        found.append([*fit.validate().scores.loc["auc", ["training", "held_out"]], fit._result.chosen.cv_auc])
    means, errors = np.mean(found, axis=0), np.std(found, axis=0, ddof=1) / np.sqrt(PERMUTATIONS)
    for label, mean, error in zip(("training", "validated", "cross-validated"), means, errors, strict=True):
        print(f"{name} with permuted labels, {label} AUC: {mean:.3f} ({error:.3f})")
    print(f"  in {time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    costs("all_fusion")
    costs("flchain")
    without_signal("all_fusion")

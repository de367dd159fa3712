"""Times sparsestat beside whichever peers are installed, on one thread: python benchmarks/speed.py [CASE...]

A case is named by any part of its title, such as `mcp`; a full stop marks the title's end. Every time is
printed with the largest KKT violation of its answer, as `workloads.kkt` recomputes it.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wide_workloads
import workloads
from exchange import best_time, read_answer, write_problem
from threadpoolctl import threadpool_info

import sparsestat as ss

HERE = Path(__file__).parent
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
FEWEST_POINTS = 90  # a peer that returns fewer has not done the job


@dataclass(frozen=True)
class Case:
    workload: str
    method: str
    ratio: float
    peers: tuple[str, ...]
    family: str = "gaussian"
    cv: bool = False
    tau: float | None = None
    group_size: int = 1
    alpha: float = 1.0

    @property
    def title(self):
        return f"{self.workload} {'group ' * (self.group_size > 1)}{self.method}{' cv' * self.cv}"

    @property
    def has_blocks(self):
        return self.group_size > 1 or self.family in ("multinomial", "cox")


LASSO_PEERS = ("glmnet", "glmstar", "adelie", "pycasso", "sklearn", "skglm")
CASES = [
    *(Case(name, "lasso", 0.01, LASSO_PEERS) for name in ("correlated", "wide", "noisy", "tall")),
    Case("wide", "enet", 0.01, ("glmnet", "glmstar", "adelie", "sklearn"), alpha=0.5),
    Case("sparse", "lasso", 0.05, ("glmnet", "glmstar", "adelie", "skglm")),
    *(Case(name, "mcp", 0.05, ("pycasso", "skglm")) for name in ("correlated", "noisy")),
    *(Case(name, "lasso", 0.01, ("glmnet",), cv=True) for name in ("correlated", "wide", "tall")),
    Case("sqrt", "lasso", 0.15, ("pycasso",), "sqrt"),
    Case("logistic", "lasso", 0.01, ("glmnet", "glmstar", "adelie"), "binomial"),
    Case("logistic", "mcp", 0.2, ("skglm",), "binomial"),
    Case("heavy", "lasso", 0.05, ("skglm",), "huber", tau=2.0),
    *(Case(name, "lasso", 0.01, ("adelie",), group_size=5) for name in ("wide", "all_age")),
    *(Case(name, "lasso", 0.01, ("glmnet", "adelie"), name) for name in ("multinomial", "cox")),
]


def peer_command(peer, case, folder, options):
    """None if the peer is not installed."""
    if peer == "glmnet":
        probe = ["Rscript", "-e", "library(glmnet)"]
        command = [
            "Rscript",
            HERE / "glmnet.R",
            folder,
            case.family,
            *map(str, (options.repeats, case.cv, case.alpha)),
        ]
    else:
        python = options.adelie_python if peer == "adelie" else sys.executable
        module = "glmnet" if peer == "glmstar" else peer
        probe, command = [python, "-c", f"import {module}"], [python, HERE / "peers.py", peer, folder]
    installed = shutil.which(probe[0]) and subprocess.run(probe, capture_output=True).returncode == 0
    return command if installed else None


def run_case(case, options):
    is_real = case.workload in wide_workloads.WORKLOADS
    X, y, _ = wide_workloads.make(case.workload) if is_real else workloads.make(case.workload, options.seed)
    if case.alpha < 1:
        y = y / y.std()  # glmnet does so itself, which would change the objective
    if case.has_blocks:
        lams = workloads.block_grid(X, y, case.family, case.group_size, ratio=case.ratio)
    else:
        lams = workloads.grid(X, y, case.family, ratio=case.ratio, tau=case.tau) / case.alpha
    settings = {"method": case.method, "family": case.family, "tau": case.tau, "curvature": 1}
    settings |= {"alpha": case.alpha} if case.alpha < 1 else {}
    classes = len(np.unique(y)) if case.family == "multinomial" else 1

    def violation(coefs):
        reached = lams[: len(coefs)]
        if case.has_blocks:
            return workloads.block_kkt(X, y, coefs, reached, case.family, case.group_size).max()
        return workloads.kkt(X, y, coefs[:, 0, 0], coefs[:, 0, 1:].T, reached, **settings).max()

    own = {"lam": lams, "select": "cv" if case.cv else None, "n_jobs": 1}
    own["groups"] = np.arange(X.shape[1]) // case.group_size if case.group_size > 1 else None
    ours, fit = best_time(lambda: ss.fit(X, y, **own, **settings), options.repeats)
    coefs = fit.coef_path().to_numpy().reshape(len(fit.path), classes, -1)
    worst = violation(np.insert(coefs, 0, 0, axis=2) if case.family == "cox" else coefs)
    certified = worst <= 1e-6 and len(fit.path) == len(lams)
    print(f"\n{case.title}, down to {case.ratio:g}")
    print(
        f"  {'sparsestat':<11}{ours:8.3f} s   violation {worst:7.1e}{'' if certified else '   NOT CERTIFIED'}"
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_problem(
            folder, X, y, lams, settings | {"repeats": options.repeats, "group_size": case.group_size}
        )
        for peer in case.peers:
            if options.peers and peer not in options.peers:
                continue
            command = peer_command(peer, case, folder, options)
            if command is None:
                print(f"  {peer:<11} not installed")
                continue
            try:
                subprocess.run(command, env=os.environ | ONE_THREAD, timeout=options.timeout, check=True)
            except subprocess.TimeoutExpired:
                print(f"  {peer:<11} took over {options.timeout:g} s for {options.repeats} runs")
                continue
            seconds, coefs = read_answer(folder, X.shape[1])
            coefs = coefs.reshape(-1, classes, X.shape[1] + 1)
            verdict = f"{seconds / ours:.1f}x" if certified else ""
            if len(coefs) < FEWEST_POINTS:
                verdict = f"stopped after {len(coefs)} points"
            print(f"  {peer:<11}{seconds:8.3f} s   violation {violation(coefs):7.1e}   {verdict}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="parts of titles")
    parser.add_argument("--peers", nargs="+", help="run only these")
    parser.add_argument("--adelie-python", default=sys.executable, help="a Python with adelie and NumPy 1")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--timeout", type=float, default=300, help="seconds allowed to each peer")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    def wanted(title):
        return not options.cases or any(part in title + "." for part in options.cases)

    kernels = {pool.get("architecture") for pool in threadpool_info() if pool["user_api"] == "blas"}
    print(f"NumPy {np.__version__}, BLAS kernels {kernels}, best of {options.repeats}")
    for case in CASES:
        if wanted(case.title):
            run_case(case, options)


if __name__ == "__main__":
    main()

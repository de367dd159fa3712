"""The rules that choose a graph, and the bootstrap and polychoric correlations beside R's.

    python benchmarks/networks.py [rules] [peers]

The second part needs Rscript on the path, with qgraph and psych.
"""

import argparse
import os
import subprocess
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import real_workloads
from exchange import best_time
from speed import ONE_THREAD
from tables import line, repeat, row

import sparsestat as ss

RULES = ("refit_ebic", "stars", "ebic", "cv", "pivotal")
ROWS = 200


def rules(runs):
    def f1_scores(shape, d, seed):
        edges = {"edges": d} if shape == "random" else {}
        data, truth = ss.simulate.graph(ROWS, d, shape, seed=seed, **edges)
        is_edge, scores = np.triu(truth != 0, 1), []
        for rule in RULES:
            found = np.triu(ss.graph(data, select=rule, n_jobs=1).adjacency()) != 0
            scores.append(2 * (found & is_edge).sum() / (found.sum() + is_edge.sum()))
        return *scores, scores[0] == 0

    def false_edges(n, d, seed):
        data = np.random.default_rng(seed).standard_normal((n, d))
        return [len(ss.graph(data, select=rule, n_jobs=1).edges()) for rule in RULES]

    warnings.filterwarnings("ignore", "StARS chose the graph with no edges")
    print(f"F1 of TIGER's edges from {ROWS} rows")
    line("", [*RULES, "the default finds none"])
    for shape in ("band", "hub", "random"):
        for d in (4, 10, 50, 200):
            row(f"{shape}, {d} nodes", *repeat(partial(f1_scores, shape, d), runs))
    print("Edges among independent columns")
    for n, d in ((200, 10), (200, 50), (100, 200)):
        row(f"{n} x {d}", *repeat(partial(false_edges, n, d), runs))


def peers(runs):
    """On one thread, and on the complete rows of the 25 personality items in psych's `bfi`."""
    items = real_workloads.table("psych", "bfi").iloc[:, :25].dropna()
    with tempfile.TemporaryDirectory() as name:
        items.to_csv(Path(name, "items.csv"), index=False)
        script = Path(__file__).with_name("networks.R")
        subprocess.run(["Rscript", script], cwd=name, env=os.environ | ONE_THREAD, check=True)
        glasso_seconds, polychoric_seconds = np.fromfile(Path(name, "seconds"))
        weights, rho = np.fromfile(Path(name, "matrices")).reshape(2, 25, 25)
    g = ss.graph(items, "glasso", select="ebic", nlambda=100, lambda_min_ratio=0.01, n_jobs=1)
    gap = np.abs(g.partial_correlations() - np.eye(25) - weights).max(axis=None)
    print(
        f"Edges: {len(g.edges())}, and qgraph's {np.count_nonzero(weights) // 2}; weights differ by {gap:.1e}"
    )
    seconds = best_time(g.bootstrap, 1)[0]
    print(f"1,000 bootstraps: {seconds:.1f} s, or {seconds / glasso_seconds:.2f} of {glasso_seconds:.1f} s")
    unpenalised = partial(ss.graph, items, "glasso", lam=0, correlation="polychoric", n_jobs=1)
    seconds, g = best_time(unpenalised, 5)
    covariance = np.linalg.inv(g.precision())
    gap = np.abs(covariance / np.sqrt(np.outer(*[np.diagonal(covariance)] * 2)) - rho).max()
    print(f"Polychoric: {seconds:.3f} s, {polychoric_seconds / seconds:.0f}x psych; they differ by {gap:.1e}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (rules, peers)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--runs", type=int, default=10)
    arguments = parser.parse_args()
    for part in arguments.parts or parts:
        parts[part](arguments.runs)

"""A lasso path on a matrix that stays on disk: python benchmarks/large.py FOLDER [--gigabytes 8.6]

One file of doubles is written in FOLDER, read as a tall and as a wide matrix, and removed. Memory is the
peak of the process's anonymous pages, which leaves out the system's cache of the file. It needs Linux.
"""

import argparse
import re
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock

import dask.array as da
import numpy as np

import sparsestat as ss
from sparsestat._core.matrix import cross_products, passes
from sparsestat._design.storage import array

CHUNK = 8_000_000  # entries


@contextmanager
def peak_memory():
    peak, done = [0.0], threading.Event()

    def watch():
        while not done.wait(0.01):
            kilobytes = re.search(r"RssAnon:\s*(\d+)", Path("/proc/self/status").read_text())[1]
            peak[0] = max(peak[0], int(kilobytes) * 1024)

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield peak
    finally:
        done.set()
        thread.join()


@contextmanager
def entries_read():
    """By the kernels that pass over the whole matrix. The few columns that are gathered do not count."""
    counts = Counter()

    def counting(name, kernel):
        def call(tile, rows, *rest):
            counts[name] += len(rows) * tile.shape[1]
            return kernel(tile, rows, *rest)

        return call

    with ExitStack() as stack:
        for module, name in ((passes, "add_moments"), (array, "add_products"), (cross_products, "of_rows")):
            stack.enter_context(mock.patch.object(module, name, counting(name, getattr(module, name))))
        yield counts


def violation(X, y, fit):
    """The largest over the path, from NumPy alone."""
    coefs, lams = fit.coef_path(sparse=True), fit.path["lam"].to_numpy()
    slopes, intercepts = coefs[:, 1:].toarray(), coefs[:, [0]].toarray()[:, 0]
    sums, squares, pulls, totals, height = 0, 0, 0, 0, CHUNK // X.shape[1] * 4
    for start in range(0, len(X), height):
        block = X[start : start + height]
        residuals = y[start : start + height, None] - intercepts - block @ slopes.T
        sums, squares = sums + block.sum(axis=0), squares + np.einsum("ij,ij->j", block, block)
        pulls, totals = pulls + residuals.T @ block, totals + residuals.sum(axis=0)
    mean = sums / len(X)
    pulls = (pulls - np.outer(totals, mean)) / len(X) / np.sqrt(squares / len(X) - mean**2) / lams[:, None]
    return np.where(slopes != 0, np.abs(pulls - np.sign(slopes)), np.abs(pulls) - 1).max()


def run(path, n, p):
    X, rng, reads = np.memmap(path, float, "r", shape=(n, p)), np.random.default_rng(1), []
    y, height = X[:, :50] @ rng.uniform(1, 3, 50) + 0.3 * rng.standard_normal(n), CHUNK // p

    def chunk(block_info):
        reads.append(np.prod(block_info[None]["chunk-shape"]))
        own = np.memmap(path, float, "r", shape=(n, p))  # Dask would copy X whole to name this function
        return np.array(own[slice(*block_info[None]["array-location"][0])])

    chunks = da.core.normalize_chunks((height, p), X.shape)
    for title, source in (
        ("memory map", X),
        ("Dask array", da.map_blocks(chunk, chunks=chunks, meta=np.empty((0, 0)))),
    ):
        start = time.perf_counter()
        with peak_memory() as peak, entries_read() as counts:
            fit = ss.fit(source, y, lambda_min_ratio=0.02, select=None)
        seconds = time.perf_counter() - start
        passes = f"{sum(reads) / X.size:.3g} passes"
        if source is X:
            passes = f"{counts.total() / X.size:.3g} passes"
        print(
            f"{n:,} x {p:,} {title}: {len(fit.path)} lambdas in {seconds:.1f} s, {peak[0] / 1e9:.2f} GB, "
            f"{passes}; violation {violation(X, y, fit):.1e}",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--gigabytes", type=float, default=8.6)
    options = parser.parse_args()
    count = int(options.gigabytes * 1e9 / 8 / CHUNK + 0.999)
    with tempfile.NamedTemporaryFile(dir=options.folder) as file:
        generator = np.random.default_rng(0)
        for _ in range(count):
            file.write(generator.random(CHUNK).data)
        file.flush()
        print(f"{count * CHUNK * 8 / 1e9:.2f} GB")
        for columns in (500, 100_000):
            run(file.name, count * CHUNK // columns, columns)

"""The lasso on a simulated PLINK file, on one thread. Each case runs in a process of its own.

    python benchmarks/genotypes.py FOLDER                  # writes 2.5 GB there, once
    python benchmarks/genotypes.py FOLDER --adelie PYTHON  # also adelie, in that environment

Memory is the most that the process held beyond the file's cache, which Linux calls RssAnon.
"""

import argparse
import re
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np

SIZES = {"large": (50_000, 200_000), "small": (20_000, 50_000)}
BLOCK, CAUSAL, HERITABILITY, MISSING = 50, 500, 0.5, 0.002
LARGEST_MODEL = 1000


def simulate(stem, n, p):
    """Within a block of linked variants, each haplotype is a mosaic of a few founders'."""
    rng, score = np.random.default_rng(0), np.zeros(n)
    causal = np.sort(rng.choice(p, CAUSAL, replace=False))
    with open(f"{stem}.bed", "wb") as file:
        file.write(bytes([0x6C, 0x1B, 1]))
        for start in range(0, p, BLOCK):
            founders = (rng.random((BLOCK, 64)) < rng.uniform(0.03, 0.5, (BLOCK, 1))).astype(np.uint8)
            founders[:, 0], founders[:, 1] = 1, 0
            for j in range(1, BLOCK):  # neighbours mostly agree
                same = rng.random(64) < 0.8
                founders[j, same] = founders[j - 1, same]
            pairs = (founders[:, :, None] + founders[:, None, :]).reshape(BLOCK, -1)
            pair = rng.integers(0, 64 * 64, n)
            for j in causal[(causal >= start) & (causal < start + BLOCK)]:
                counts = pairs[j - start, pair]
                score += rng.normal() * (counts - counts.mean()) / counts.std()
            codes = np.array([3, 2, 0], np.uint8)[pairs].take(pair, axis=1)
            codes.flat[rng.integers(0, codes.size, int(MISSING * codes.size))] = 1
            file.write(
                (codes[:, 0::4] | codes[:, 1::4] << 2 | codes[:, 2::4] << 4 | codes[:, 3::4] << 6).tobytes()
            )
    y = score / score.std() * np.sqrt(HERITABILITY) + rng.normal(size=n) * np.sqrt(1 - HERITABILITY)
    Path(f"{stem}.bim").write_text("".join(f"1\trs{j}\t0\t{1000 * j}\tA\tG\n" for j in range(p)))
    Path(f"{stem}.fam").write_text("".join(f"f{i} s{i} 0 0 0 {value:.6f}\n" for i, value in enumerate(y)))


def calls(stem, n, p, missing):
    """As int8, in Fortran's order."""
    packed, X = np.memmap(f"{stem}.bed", np.uint8, "r", 3, (p, n // 4)), np.empty((p, n), np.int8)
    for k in range(4):
        X[:, k::4] = np.array([2, missing, 1, 0], np.int8)[packed >> 2 * k & 3]
    return X.T


def phenotype(stem):
    return np.loadtxt(f"{stem}.fam", usecols=5)


def measured(call):
    peak, done = [0.0], threading.Event()

    def watch():
        while not done.wait(0.01):
            peak[0] = max(
                peak[0], int(re.search(r"RssAnon:\s*(\d+)", Path("/proc/self/status").read_text())[1])
            )

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    result = call()
    print(f"{time.perf_counter() - start:7.2f} s  {peak[0] * 1024 / 1e9:5.2f} GB", end="  ")
    done.set()
    return result


def our_path(X, y, stem, **options):
    import sparsestat as ss

    fit = measured(lambda: ss.fit(X, y, select=None, max_size=LARGEST_MODEL, n_jobs=1, **options))
    path = fit.path
    print(
        f"{len(path)} lambdas, {path['n_selected'].max()} variants, violation {path['kkt'].max():.1e}", end=""
    )
    np.save(f"{stem}.lams.npy", path["lam"])


def packed(stem, n, p, family="gaussian"):
    import sparsestat as ss
    from sparsestat._design.two_bit import TwoBitMatrix

    passes, each_piece = [], TwoBitMatrix._each_piece

    def counting(self, task, n_vectors=1):
        passes.append(n_vectors)
        each_piece(self, task, n_vectors)

    TwoBitMatrix._each_piece = counting
    y = phenotype(stem)
    our_path(ss.read_plink(stem), y if family == "gaussian" else y > 0.5, f"{stem}.{family}", family=family)
    print(f", {len(passes)} passes, of {passes} vectors")


def packed_logistic(stem, n, p):
    packed(stem, n, p, "binomial")


def default_call(stem, n, p):
    import sparsestat as ss

    print(measured(lambda: ss.fit(ss.read_plink(stem), phenotype(stem))))


def bare_pass(stem, n, p):
    """Adding up the file's words, which is all that memory allows; and then one exact product."""
    import sparsestat as ss

    words = np.memmap(f"{stem}.bed", np.uint64, "r", 0, (n * p // 32,))
    words.sum()
    measured(words.sum)
    matrix, tables, vector = ss.read_plink(stem)._calls, np.ones((p, 4)), phenotype(stem)[None]
    matrix.products(tables, vector)
    from sparsestat._base.job import Job

    with Job(n_jobs=1).running():
        measured(lambda: matrix.products(tables, vector))
    print()


def as_int8(stem, n, p):
    """A missing call has to be some whole number here."""
    our_path(calls(stem, n, p, missing=1), phenotype(stem), f"{stem}.int8")
    print()


def by_adelie(stem, n, p):
    """On our lambdas, at its own tolerance. Writing its file and finding the scales are not timed."""
    import adelie

    X, y, lams = calls(stem, n, p, missing=-9), phenotype(stem), np.load(f"{stem}.gaussian.lams.npy")
    file = adelie.io.snp_unphased(f"{stem}.snpdat")
    file.write(X, impute_method="mean")
    centers, scales = np.empty((2, p))  # left to itself, it does not scale a SNP matrix
    for j, column in enumerate(X.T):
        called = column[column >= 0]
        centers[j], scales[j] = called.mean(), np.sqrt(called.var() * len(called) / n) or 1

    def path():
        unscaled = adelie.matrix.snp_unphased(file, n_threads=1)
        matrix = adelie.matrix.standardize(unscaled, centers=centers, scales=scales, n_threads=1)
        options = {"lmda_path": lams, "early_exit": False, "progress_bar": False, "n_threads": 1}
        return matrix, adelie.grpnet(matrix, adelie.glm.gaussian(y), **options)

    del X, column
    matrix, state = measured(path)
    worst = 0
    for lam, beta, intercept in zip(lams, state.betas.toarray(), state.intercepts, strict=True):
        gradient = matrix.T @ (y - intercept - matrix @ beta) / n
        gaps = np.where(beta == 0, np.abs(gradient) - lam, np.abs(gradient - lam * np.sign(beta)))
        worst = max(worst, gaps.max() / lam)
    print(f"{len(state.lmdas)} lambdas, {state.betas[-1].nnz} variants, violation {worst:.1e}")


CASES = {
    "large": [bare_pass, packed, packed_logistic],
    "small": [packed, as_int8, by_adelie, default_call],
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--adelie", help="the Python of an environment that has adelie")
    parser.add_argument("--one", nargs=2, metavar=("SIZE", "CASE"))
    given = parser.parse_args()
    if given.one:
        globals()[given.one[1]](given.folder / given.one[0], *SIZES[given.one[0]])
        sys.exit()
    for size, cases in CASES.items():
        if not (given.folder / f"{size}.fam").exists():
            simulate(given.folder / size, *SIZES[size])
        for case in cases:
            if python := given.adelie if case is by_adelie else sys.executable:
                print(f"{size:6}{case.__name__:16}", end="", flush=True)
                subprocess.run([python, __file__, given.folder, "--one", size, case.__name__], check=True)

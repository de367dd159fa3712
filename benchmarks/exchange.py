"""Passes a problem to a peer's process, and its answer back, as raw arrays that R can read too."""

import json
import time

import numpy as np
import scipy.sparse as sp


def best_time(call, repeats):
    """The shortest time of several calls, and the last one's result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return min(times), result


def write_problem(folder, X, y, lams, settings):
    arrays = {"y": y.T, "lams": lams}
    arrays |= {"values": X.data, "rows": X.indices, "starts": X.indptr} if sp.issparse(X) else {"X": X}
    for name, array in arrays.items():
        np.asarray(array, dtype=float).tofile(folder / name)
    (folder / "settings").write_text(json.dumps(settings | {"n": len(y)}))


def read_problem(folder):
    settings, lams = json.loads((folder / "settings").read_text()), np.fromfile(folder / "lams")
    y = np.fromfile(folder / "y").reshape(-1, settings["n"]).T.squeeze()
    if (folder / "X").exists():
        X = np.fromfile(folder / "X").reshape(len(y), -1)
    else:
        values, rows, starts = (np.fromfile(folder / name) for name in ("values", "rows", "starts"))
        X = sp.csc_matrix((values, rows.astype(int), starts.astype(int)), shape=(len(y), len(starts) - 1))
    return X, y, lams, settings


def write_answer(folder, seconds, intercepts, slopes):
    np.append(seconds, np.insert(slopes, 0, intercepts, axis=-1)).tofile(folder / "answer")


def read_answer(folder, p):
    """The time, and a row of coefficients for each lambda that the peer reached and each class."""
    answer = np.fromfile(folder / "answer")
    return answer[0], answer[1:].reshape(-1, p + 1)

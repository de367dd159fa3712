"""Records what the installed sparsestat promises: python tests/released/write_release.py COMMIT"""

import io
import json
import pickle
import sys
import tempfile
import zipfile
from importlib.metadata import version
from pathlib import Path

import joblib
import numpy as np
import release_cases as cases

PICKLED_LIBRARIES = ["formulaic", "numpy", "pandas", "scikit-learn", "scipy", "statsmodels"]


def packed(arrays):
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def path(name):
    call, (shape, options) = cases.path_call(name), cases.PATHS[name]
    if options.get("method") == "subset":
        grid = {"size": np.array([1, 2, 4])}
    else:
        # On wide data, these reach separation or a zero residual long before least squares is saturated.
        ends_early = options.get("family") in ("binomial", "poisson", "multinomial", "cox", "sqrt", "lq")
        ratio = 0.02 if shape == "tall" else 0.5 if ends_early else 0.15
        count = 3 if (shape, options.get("method")) == ("wide", "ridge") else 6
        certified = call(nlambda=count, lambda_min_ratio=ratio).path.query("converged")
        grid = {"lam": 0.99 * certified["lam"].to_numpy()}
    fit = call(**grid)
    assert fit.path["converged"].all(), name
    return grid | {"coefs": fit.coef_path(), "objective": fit.path["objective"], "factor": fit.penalty_factor}


def members(folder):
    for name in cases.PATHS:
        yield f"paths/{name}.npz", packed(path(name))
    for name, make in cases.OBJECTS.items():
        result, dump = make(), io.BytesIO()
        joblib.dump(result, dump)
        yield f"objects/{name}.pickle", pickle.dumps(result)
        yield f"objects/{name}.joblib", dump.getvalue()
        if name in cases.SAVED:
            result.save(folder / "model.zip")
            yield f"objects/{name}.zip", (folder / "model.zip").read_bytes()
        yield f"answers/{name}.npz", packed(cases.answers(name, result))
    yield "defaults.json", json.dumps({name: cases.default_choice(name) for name in cases.DEFAULTS})
    yield "interface.json", json.dumps({"signatures": cases.signatures(), "flags": cases.flags()})
    yield "versions.json", json.dumps({library: version(library) for library in PICKLED_LIBRARIES})


def main(commit):
    target = Path(__file__).with_name(f"{commit}.zip")
    with tempfile.TemporaryDirectory() as folder:
        contents = list(members(Path(folder)))
    with zipfile.ZipFile(target, "x", zipfile.ZIP_DEFLATED, compresslevel=9) as archive:
        for name, content in contents:
            archive.writestr(name, content)


if __name__ == "__main__":
    main(*sys.argv[1:])

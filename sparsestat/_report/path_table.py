"""The short table that a path prints when no model has been chosen."""

import numpy as np

from .._regression.result import Result

_ROWS = 12


def path_table(result: Result) -> str:
    path = result.path
    shown = np.unique(np.linspace(0, len(path) - 1, _ROWS).round().astype(int))
    # Adding zero turns a rounded -0.0 into 0.0.
    explained = np.round(100 * result.deviance_ratio(path)[shown], 2) + 0.0
    columns = {
        "": [str(k) for k in shown],
        "Size" if result.model.groups is None else "Groups": [f"{k:,}" for k in result.counts(path)[shown]],
        "Deviance explained": [f"{share:.2f}%" for share in explained],
    }
    lams = result.model.method.parameter.lams(path.grid[shown])
    if not np.isnan(lams).any():
        columns["Lambda"] = [f"{lam:.4g}" for lam in lams]
    padded = [
        [cell.rjust(max(map(len, [name, *cells]))) for cell in (name, *cells)]
        for name, cells in columns.items()
    ]
    lines = ["   ".join(row) for row in zip(*padded, strict=True)]
    more = f"fit.path has all {len(path):,} points, and " if len(shown) < len(path) else ""
    return "\n".join([*lines, f"{more}fit.select('bic') chooses a model."])

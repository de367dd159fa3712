"""What the summary of a graph says."""

import numpy as np
import pandas as pd

from .._graphs.correlations.kinds import NAMES
from .._graphs.graph_record import GraphChoice, GraphRecord
from .._graphs.selection import CRITERIA
from .._graphs.traps import too_few_rows
from .summary import Summary

RULE_NAMES = {
    "stars": "StARS",
    "cv": "CV",
    "ebic": "EBIC",
    "refit_ebic": "EBIC of the refit",
    "pivotal": "pivotal rule",
    None: "given value",
}


def _cautions(record: GraphRecord, choice: GraphChoice) -> list[str]:
    found, d = [too_few_rows(record.n_obs)] if choice.rule else [], len(record.names)
    if record.repair is not None:
        found.append(
            f"The correlation matrix had a negative eigenvalue, {record.repair.least_eigenvalue:.2g}, so it "
            "was moved to a near positive definite one. No correlation changed by more than "
            f"{record.repair.largest_change:.2g}."
        )
    if choice.at_edge and choice.point.edges[0] < d * (d - 1) // 2:
        remedy = record.estimator.denser
        found.append(f"The choice is on the edge of the grid, the densest tried. Extend it with {remedy}.")
    return list(filter(None, found))


def summarize(record: GraphRecord, choice: GraphChoice) -> Summary:
    estimator, point, d = record.estimator, choice.point, len(record.names)
    edges, kkt, tol = record.edges(point), point.kkt[0], estimator.settings.tol
    degrees = pd.concat([edges["source"], edges["target"]]).value_counts()
    left = [
        ("Method", estimator.method),
        ("Solver", estimator.settings.solver),
        ("Rows used", f"{record.n_obs:,}"),
        ("Rows dropped", f"{record.n_dropped:,}"),
        ("Nodes", f"{d:,}"),
        ("Isolated nodes", f"{d - len(degrees):,}"),
        *estimator.summary_rows(),
    ]
    if record.correlation != "pearson":
        left.append(("Correlation", NAMES[record.correlation]))
    if record.n_ordinal:
        left.append(("Ordinal columns", f"{record.n_ordinal:,}"))
    rows, notes = estimator.network.remarks(point.matrices[0])
    right = [
        (estimator.parameter.noun.capitalize(), f"{point.grid[0]:.5g}"),
        ("Chosen by", RULE_NAMES[choice.rule]),
        ("Edges", f"{len(edges):,} of {d * (d - 1) // 2:,}"),
        ("Largest degree", f"{np.max(degrees.to_numpy(), initial=0):,}"),
        ("KKT violation", f"{kkt:.1e}"),
        ("Converged", f"{'yes' if kkt <= tol else 'NO'} (tol {tol:g})"),
        *rows,
    ]
    if record.path.stop is not None:
        notes.append(f"The path ended early: {record.path.stop_reason(record.names)}.")
    if choice.rule in CRITERIA:
        notes.append(f"The EBIC has gamma = {record.gamma:g}.")
    labels = [
        f"{source} -- {target}" for source, target in zip(edges["source"], edges["target"], strict=True)
    ]
    table = pd.DataFrame({"weight": edges["weight"].to_numpy()}, pd.Index(labels))
    return Summary(
        f"{estimator.title} graph",
        left,
        right,
        table,
        notes,
        noun="edges",
        sizes=table["weight"].abs(),
        cautions=_cautions(record, choice),
    )

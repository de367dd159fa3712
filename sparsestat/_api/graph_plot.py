"""Gathers what each kind of `Graph.plot` needs, and draws it."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from .._base.checks import refuse
from .._base.messages import one_of
from .._report.drawing import with_titles_wrapped
from .._report.graph_plots import KINDS, along_path, network, tables


def plot(
    graph: Any, kind: str, ax: Axes | None, groups: Any, layout: Any, bootstrap: pd.DataFrame | None
) -> Axes:
    """`graph` is a `sparsestat.Graph`."""
    kind = one_of("kind", "stars" if kind == "instability" else kind, KINDS)
    for option, value, only in (
        ("groups", groups, "network"),
        ("layout", layout, "network"),
        ("bootstrap", bootstrap, "bootstrap"),
    ):
        refuse(option, value is not None and kind != only, f"to kind={kind!r}, only to {only!r}")
    result = graph._result
    if kind == "network":
        ax = network.network(graph.to_networkx(), ax, layout, groups)
    elif kind == "matrix":
        ax = tables.matrix(result.record, graph.edges(), ax)
    elif kind == "centrality":
        ax = tables.centrality(graph.centrality(), ax)
    elif kind == "bootstrap":
        ax = tables.intervals(result.record, graph.bootstrap() if bootstrap is None else bootstrap, ax)
    else:
        if kind == "criterion":
            kind = "refit_ebic" if result.choice and result.choice.rule == "refit_ebic" else "ebic"
        record = result.record if kind == "path" else result.scored(kind).record
        ax = along_path.along_path(record, result.choice, kind, ax)
    return with_titles_wrapped(ax)

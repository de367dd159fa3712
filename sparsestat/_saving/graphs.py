"""The format of a graph. The keywords are the file's names, which never change; see docs/saved-format.md."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._graphs.correlations.kinds import NAMES
from .._graphs.correlations.repair import Repair
from .._graphs.graph_path import GraphPath
from .._graphs.graph_record import GraphChoice, GraphRecord
from .._graphs.methods.estimator import ESTIMATORS, Estimator
from .._graphs.methods.nodewise import Settings
from .._graphs.options import RULES
from .._graphs.result import GraphResult
from .schema import (
    FLAG,
    FLOATS,
    NUMBER,
    POSITIVE,
    SHARE,
    SPARSE,
    TEXT,
    Field,
    count,
    dict_of,
    list_of,
    name_in,
    optional,
    require,
    section,
    through,
)


def _estimator(tol: float, solver: str, **fields: Any) -> Estimator:
    return ESTIMATORS[fields.pop("method")](settings=Settings(tol, solver), **fields)


def _graph(
    chosen: GraphChoice | None, path: GraphPath, stop_reason: str | None, **fields: Any
) -> GraphResult:
    # A path's `stop` is a template, and the file's text must not act as one.
    stop = None if stop_reason is None else stop_reason.replace("{", "{{").replace("}", "}}")
    record = GraphRecord(path=GraphPath(path.grid, path.matrices, path.kkt, stop), **fields)
    d, scores = len(record.names), record.scores
    require(len(set(record.names)) == d == len(record.spread) >= 2, "its parts disagree on the nodes")
    require((record.spread > 0).all(), "a node's spread is not positive")
    for one in [path] if chosen is None else [path, chosen.point]:
        require(len(one) == len(one.matrices) == len(one.kkt) > 0, "a path's arrays differ in length")
        require((np.isfinite(one.grid) & (one.grid >= 0)).all(), "a path's grid is negative or not finite")
        require(all(matrix.shape == (d, d) for matrix in one.matrices), "a matrix does not match the nodes")
    require(chosen is None or len(chosen.point) == 1, "the chosen graph is not one point")
    kept = None if chosen is None else chosen.predictability
    require(kept is None or len(kept) == d, "the predictability does not match the nodes")
    require(all(len(score) == len(path) for score in scores.values()), "the scores do not match the path")
    require(("cv_mean" in scores) == ("cv_se" in scores), "the cross-validation is incomplete")
    return GraphResult(record, chosen, None)


def _view(graph: GraphResult) -> SimpleNamespace:
    record, choice = graph.record, graph.choice
    if choice is not None:
        choice = replace(choice, predictability=graph.predictability(choice))
    return SimpleNamespace(**vars(record), chosen=choice, stop_reason=record.path.stop_reason(record.names))


_MODEL = through(
    section(
        _estimator,
        method=name_in(ESTIMATORS),
        rule=name_in(["and", "or"]),
        ridge=NUMBER,
        fields=FLAG,
        solver=TEXT,
        tol=POSITIVE,
    ),
    lambda estimator: SimpleNamespace(method=estimator.method, **vars(estimator), **vars(estimator.settings)),
)
_PATH = section(GraphPath, grid=FLOATS, matrices=list_of(SPARSE), kkt=FLOATS)
_CHOICE = through(
    section(
        lambda check, **fields: GraphChoice(**fields),
        rule=optional(name_in(RULES)),
        point=_PATH,
        at_edge=FLAG,
        # Only older files have this. Their `rule` already names the rule that decided.
        check=Field(name_in(["passed", "too_sparse", "worse_than_empty"]), default=None),
        predictability=Field(FLOATS, default=None),
    ),
    lambda choice: SimpleNamespace(**vars(choice), check=None),
)
GRAPH_FORMAT = through(
    section(
        _graph,
        model=Field(_MODEL, "estimator"),
        nodes=Field(list_of(TEXT), "names"),
        spread=FLOATS,
        rows_used=Field(count(2), "n_obs"),
        rows_missing=Field(count(), "n_dropped"),
        path=_PATH,
        stop_reason=Field(TEXT, default=None),
        chosen=optional(_CHOICE),
        scores=dict_of(FLOATS, keys=name_in(["instability", "cv_mean", "cv_se", "ebic", "refit_ebic"])),
        threshold=SHARE,
        ebic_gamma=Field(NUMBER, "gamma", default=0.5),
        correlation=Field(name_in(NAMES), default="pearson"),
        ordinal_columns=Field(count(), "n_ordinal", default=0),
        repair=Field(section(Repair, least_eigenvalue=NUMBER, largest_change=NUMBER), default=None),
    ),
    _view,
)

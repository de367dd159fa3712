"""How sure the edges and the centralities are, from estimating the graph again on resampled rows."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csc_array

from .._base.job import Job
from .._base.messages import warn
from .._base.types import Floats, Indices
from .._design.storage.tiles import spans
from .._tuning.folds import split_rows
from . import selection
from .centrality import MEASURES, centralities
from .estimation import GraphPlan, resampled_scores, solved_path
from .graph_data import Data, DuplicateColumnsError
from .graph_path import Sparse
from .graph_record import GraphChoice
from .methods.estimator import Estimator
from .result import GraphResult

_DROPPED = np.linspace(0.05, 0.75, 10)  # the shares of the rows, as in Epskamp, Borsboom and Fried (2018)
_CORRELATION, _CERTAINTY = 0.7, 0.95
_HELD_WEIGHTS = 1 << 22


@dataclass(frozen=True)
class _Repetition:
    """What each resample needs, which goes to a cluster once."""

    estimator: Estimator
    data: Data
    plan: GraphPlan

    def estimate(self, rows: Indices) -> tuple["Sparse | None", Data, Floats]:
        """The graph that the rule chooses, or None if it is not certified; and what it was made from."""
        estimator, data, plan = self.estimator, self.data.take(rows), self.plan
        correlation = data.correlation()
        try:
            is_plain_ebic = plan.rule == "ebic" and data.pair_rows is None
            if is_plain_ebic and not plan.may_go_on and estimator.least_ebic is not None:
                grid = plan.grid(estimator, data, correlation)
                charge = selection.edge_charge(data, plan.gamma)
                return estimator.least_ebic(correlation, grid, charge / data.n), data, correlation
            path, scores = solved_path(estimator, data, correlation, plan)
        except DuplicateColumnsError:
            return None, data, correlation
        if len(path) == 0 or not (path.kkt <= estimator.settings.tol).all():
            return None, data, correlation
        if plan.is_single or plan.rule == "pivotal":
            return path.matrices[-1], data, correlation
        # The copies of a row stay in one fold, or each would be tested on itself.
        folds = (
            split_rows(plan.n_folds, data.n, plan.seed, units=pd.factorize(rows)[0])
            if plan.rule == "cv"
            else None
        )
        scores |= resampled_scores(estimator, data, path, plan, folds, Job())
        best = selection.best_point(str(plan.rule), scores, plan.threshold)
        return None if best is None else path.matrices[best], data, correlation

    def bootstrap(self, k: int) -> tuple[Indices, Floats] | None:
        """Each edge's place in the flattened matrix, and its weight."""
        n = self.data.n
        matrix = self.estimate(np.random.default_rng([self.plan.seed, 1, k]).integers(n, size=n))[0]
        return None if matrix is None else _flattened(self.estimator, matrix)

    def centralities(self, k: int) -> Floats | None:
        """Of a subsample. They take each share in turn."""
        n, rng = self.data.n, np.random.default_rng([self.plan.seed, 2, k])
        kept = max(round(n * (1 - _DROPPED[k % len(_DROPPED)])), 3)
        matrix, data, correlation = self.estimate(np.sort(rng.choice(n, kept, replace=False)))
        if matrix is None:
            return None
        network = self.estimator.network
        return centralities(network.edge_weights(matrix), network.predictability(matrix, data, correlation))


def _flattened(estimator: Estimator, matrix: Sparse) -> tuple[Indices, Floats]:
    weights = estimator.network.edge_weights(matrix)
    return weights.row.astype(np.intp) * matrix.shape[0] + weights.col, weights.data


def _repetition(result: GraphResult, choice: GraphChoice, purpose: str) -> _Repetition:
    source = result.recall(purpose)
    if source.data.is_covariance:
        raise ValueError(f"{purpose} resamples rows, which a covariance lacks; give graph() the rows.")
    plan = replace(source.plan, rule=choice.rule)
    if choice.rule is None:
        plan = replace(plan, given=choice.point.grid, may_go_on=False)
    elif choice.rule == "pivotal":
        plan = replace(plan, given=None, count=1)
    return _Repetition(result.record.estimator.on_one_thread(), source.data, plan)


def _run(task: Any, plan: GraphPlan, count: int, job: Job) -> list[Any]:
    job.total = count * plan.paths
    with job.running():
        return job.map(task, range(count), plan.paths)


def bootstrap(result: GraphResult, count: int, level: float, job: Job) -> pd.DataFrame:
    choice, record = result.chosen(None, None), result.record
    repetition = _repetition(result, choice, "The bootstrap")
    found = [one for one in _run(repetition.bootstrap, repetition.plan, count, job) if one is not None]
    if not found:
        raise ValueError("No resample gave a graph. Use more rows, or choose a sparser graph.")
    if len(found) < count:
        warn(f"{count - len(found):,} of the {count:,} resamples gave no certified graph, and were left out.")
    places, weights = zip(_flattened(record.estimator, choice.point.matrices[0]), *found, strict=True)
    pairs, columns = np.unique(np.concatenate(places), return_inverse=True)
    rows = np.repeat(np.arange(len(places)), list(map(len, places)))
    by_pair = csc_array((np.concatenate(weights), (rows, columns)), shape=(len(places), len(pairs)))
    table = np.empty((4, len(pairs)))
    for span in spans(len(pairs), max(_HELD_WEIGHTS // count, 1)):
        block = by_pair[:, span].toarray()
        ends = np.quantile(block[1:], [(1 - level) / 2, (1 + level) / 2], axis=0)
        table[:, span] = block[0], *ends, (block[1:] != 0).mean(axis=0)
    order, names = np.lexsort((-table[3], -np.abs(table[0]))), pd.Index(record.names)
    source, target = np.divmod(pairs[order], len(names))
    numbers = dict(zip(("weight", "lower", "upper", "frequency"), table[:, order], strict=True))
    frame = pd.DataFrame({"source": names[source], "target": names[target], **numbers})
    frame.attrs.update(
        level=level,
        resamples=len(found),
        note=f"lower and upper hold the middle {100 * level:g}% of an edge's weights in {len(found):,} "
        "resamples, and frequency is the share of those that selected it. They show how much the estimate "
        "varies. They are no test of whether the edge is real, since the weights are shrunk, and since a "
        "resample tends to select more edges than the data does.",
    )
    return frame


def stability(result: GraphResult, count: int, job: Job) -> "pd.Series[float]":
    repetition = _repetition(result, result.chosen(None, None), "The stability of the centralities")
    whole = result.centralities(result.chosen(None, None))
    found = _run(repetition.centralities, repetition.plan, count, job)
    agrees = np.array(list(map(partial(_agrees, whole), found)))
    shares = np.array([agrees[k :: len(_DROPPED)].mean(axis=0) for k in range(len(_DROPPED))])
    coefficients = pd.Series(
        (_DROPPED[:, None] * (shares >= _CERTAINTY)).max(axis=0), MEASURES, name="stability"
    )
    coefficients.attrs.update(
        shares={"dropped": _DROPPED.tolist(), **dict(zip(MEASURES, shares.T.tolist(), strict=True))},
        note=f"Each coefficient is the largest share of the rows, up to {_DROPPED[-1]:g}, that can be "
        f"dropped while {_CERTAINTY:.0%} of the subsamples still correlate at {_CORRELATION:g} with the full "
        "result. Below 0.25, do not interpret the order of the nodes; above 0.5, it is stable. That does "
        "not show that two nodes differ, nor that a central node is a cause.",
    )
    return coefficients


def _agrees(whole: Floats, part: Floats | None) -> list[bool]:
    """For each measure. One that is the same for every node has no order to agree with."""
    if part is None:
        return [False] * len(MEASURES)
    return [
        bool(
            np.ptp(ours) > 1e-12
            and np.ptp(theirs) > 1e-12
            and np.corrcoef(ours, theirs)[0, 1] >= _CORRELATION
        )
        for ours, theirs in zip(whole.T, part.T, strict=True)
    ]

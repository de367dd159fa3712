"""A record with its chosen graph, and what must go back to the data: other graphs and EBIC."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._job import Job
from .._messages import ConvergenceWarning, listing, one_of, warn
from .._path.grid import pivotal_lambda
from . import selection
from .graph_data import Data
from .graph_path import GraphPath
from .graph_record import GraphChoice, GraphRecord
from .methods.estimator import Estimator
from .options import RULES, path_values, require_rule


def checked(path: GraphPath, estimator: Estimator, names: list[str]) -> GraphPath:
    """Raise if it is empty, and warn of the points that fall short."""
    if len(path) == 0:
        remedy = "a smaller size" if estimator.is_ising else "a larger lam"
        raise ValueError(f"There is no graph to give: {path.stop_reason(names)}. Give {remedy}.")
    missed = ~(path.kkt <= estimator.settings.tol)
    if missed.any():
        warn(
            f"The solver did not converge at {listing(path.grid[missed].round(6).tolist())}: the largest "
            f"KKT violation is {path.kkt.max():.2g}, and tol is {estimator.settings.tol:.2g}. "
            "Raise tol, or leave those out.",
            ConvergenceWarning,
        )
    for lam, matrix in zip(path.grid, [] if estimator.is_ising else path.matrices, strict=False):
        flat = np.flatnonzero(matrix.diagonal() <= 0)
        if len(flat):
            warn(
                f"At lambda = {lam:.4g} the precision of {listing(names[j] for j in flat)} is not positive; "
                "use another lambda."
            )
            break
    return path


class GraphResult(NamedTuple):
    """`choice` is None until a graph is chosen, and `data` once it has been saved or pickled."""

    record: GraphRecord
    choice: GraphChoice | None
    data: Data | None

    def select(
        self, criterion: str | None = None, *, lam: object = None, size: object = None
    ) -> "GraphResult":
        record = self.record
        if (criterion is None) == (lam is None and size is None):
            raise ValueError(
                f"select() takes either a criterion, such as 'ebic', or {record.path_parameter}=."
            )
        if criterion is None:
            return GraphResult(record, self.chosen(lam, size), self.data)
        rule = one_of("criterion", criterion, RULES)
        require_rule(rule, record.estimator)
        if rule == "pivotal":
            point = self.chosen(pivotal_lambda(record.n_obs, len(record.names) - 1), None).point
            return GraphResult(record, GraphChoice(rule, point), self.data)
        column = {"stars": "instability", "cv": "cv_mean", "ebic": "ebic"}[rule]
        if rule == "ebic" and column not in record.scores:
            with Job().running():
                scores = selection.ebic(record.estimator, self._recall("EBIC"), record.path)
            record = replace(record, scores=record.scores | {column: scores})
        if column not in record.scores:
            raise ValueError(f"That needs resampling; fit several values again with select={rule!r}.")
        values = record.scores[column]
        if not np.isfinite(values).any():
            raise ValueError(f"select={rule!r} could score no point of the path; include sparser graphs.")
        best = (
            selection.last_stable(values, record.threshold) if rule == "stars" else int(np.nanargmin(values))
        )
        at_edge = len(values) > 1 and best == len(values) - 1 and record.path.stop is None
        return GraphResult(record, GraphChoice(rule, record.path.at(best), at_edge), self.data)

    def chosen(self, lam: Any, size: Any) -> GraphChoice:
        record, name = self.record, self.record.path_parameter
        wanted = path_values(record.estimator, len(record.names), lam, size)
        if wanted is None:
            if self.choice is None:
                raise ValueError(
                    f"No graph has been chosen, as select was None. Pass {name}=, or call select('ebic')."
                )
            return self.choice
        if len(wanted) > 1:
            raise TypeError(f"{name} must be one number here.")
        for known in (record.path, *([] if self.choice is None else [self.choice.point])):
            for k in np.flatnonzero(np.abs(known.grid - wanted) <= 1e-12 * wanted):
                return GraphChoice(None, known.at(int(k)))
        data = self._recall(f"{name} = {wanted[0]:.6g} is not on the grid, and solving for it")
        with Job(progress=None).running():
            return GraphChoice(
                None,
                checked(record.estimator.path(data, wanted, quiet=False), record.estimator, record.names),
            )

    def _recall(self, purpose: str) -> Data:
        if self.data is None:
            raise ValueError(
                f"{purpose} needs the data, which a saved or pickled graph leaves out; fit it again."
            )
        return self.data

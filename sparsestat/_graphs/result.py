"""A record with its chosen graph, and what must go back to the data: other graphs and criteria."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base.job import Job
from .._base.messages import ConvergenceWarning, listing, one_of, warn
from .._base.types import Floats
from .._path.grid import pivotal_lambda
from . import selection
from .centrality import centralities
from .estimation import GraphPlan
from .graph_data import Data
from .graph_path import GraphPath
from .graph_record import GraphChoice, GraphRecord
from .methods.estimator import Estimator
from .options import RULES, path_values, require_rule
from .traps import too_few_rows


def checked(path: GraphPath, estimator: Estimator, names: list[str], cause: str = "") -> GraphPath:
    """Raise if it is empty, with the `cause` if that is known. Warn of the points that fall short."""
    if len(path) == 0:
        remedy = f"Give {estimator.sparser}."
        raise ValueError(f"There is no graph to give: {path.stop_reason(names)}. {cause or remedy}")
    missed = ~(path.kkt <= estimator.settings.tol)
    if missed.any():
        warn(
            f"The solver did not converge at {listing(path.grid[missed].round(6).tolist())}: the largest "
            f"KKT violation is {path.kkt.max():.2g}, and tol is {estimator.settings.tol:.2g}. "
            "Raise tol, or leave those out.",
            ConvergenceWarning,
        )
    if caution := estimator.network.path_caution(path, names):
        warn(caution)
    return path


class GraphSource(NamedTuple):
    """A private copy of the data, and how the graph was made from it."""

    data: Data
    plan: GraphPlan
    job: Job


class GraphResult(NamedTuple):
    """`choice` is None until a graph is chosen, and `source` once it has been saved or pickled."""

    record: GraphRecord
    choice: GraphChoice | None
    source: GraphSource | None

    def select(
        self, criterion: str | None = None, *, lam: object = None, size: object = None
    ) -> "GraphResult":
        if (criterion is None) == (lam is None and size is None):
            keyword = self.record.estimator.parameter.keyword
            raise ValueError(f"select() takes either a criterion, such as 'ebic', or {keyword}=.")
        if criterion is None:
            return self._replace(choice=self.chosen(lam, size))
        rule = one_of("criterion", criterion, ["auto", *RULES])
        require_rule(rule, self.record.estimator)
        if rule == "auto":
            return self._by_default()
        if rule == "pivotal":
            return self._by_pivotal_lambda()
        record = self.scored(rule).record
        best = selection.best_point(rule, record.scores, record.threshold)
        few_rows = too_few_rows(record.n_obs)
        if best is None:
            raise ValueError(
                f"select={rule!r} could score no point of the path. {few_rows or 'Include sparser graphs.'}"
            )
        point = record.path.at(best)
        if few_rows:
            warn(few_rows)
        elif rule == "stars" and point.edges[0] == 0:
            warn(
                "StARS chose the graph with no edges. Among few nodes, even one unsteady edge passes its "
                "threshold; check with select='refit_ebic'."
            )
        at_edge = 0 < best == len(record.path) - 1 and record.path.stop is None
        return GraphResult(record, GraphChoice(rule, point, at_edge), self.source)

    def _by_default(self) -> "GraphResult":
        result = self
        for rule in self.record.estimator.network.default_rules:
            result = result.scored(rule)
            if np.isfinite(result.record.scores[rule]).any():
                return result.select(rule)
        warn(
            "Every graph of the path has too many edges to be scored from these rows, so the sparsest was "
            f"taken. Include {self.record.estimator.sparser}."
        )
        return result._replace(choice=GraphChoice(None, self.record.path.at(0)))

    def _by_pivotal_lambda(self) -> "GraphResult":
        if self.choice is not None and self.choice.rule == "pivotal":
            return self
        rows = self.record.n_obs if self.source is None else self.source.data.typical_rows
        point = self.chosen(pivotal_lambda(rows, len(self.record.names) - 1), None).point
        return self._replace(choice=GraphChoice("pivotal", point))

    def scored(self, rule: str) -> "GraphResult":
        """With the rule's column among the scores."""
        record = self.record
        if selection.COLUMNS[rule] in record.scores:
            return self
        if rule not in selection.CRITERIA:
            raise ValueError(f"That needs resampling; fit several values again with select={rule!r}.")
        data = self.recall("EBIC").data
        with Job().running():
            values = selection.CRITERIA[rule](
                record.estimator, data, data.correlation(), record.path, record.gamma
            )
        return self._replace(record=replace(record, scores=record.scores | {rule: values}))

    def predictability(self, choice: GraphChoice) -> Floats | None:
        """None if that needs the data, and it is gone."""
        if self.source is None:
            is_kept = self.choice is not None and self.choice.point.grid[0] == choice.point.grid[0]
            return self.choice.predictability if self.choice and is_kept else None
        with Job().running():
            return self.record.estimator.network.predictability(choice.point.matrices[0], self.source.data)

    def centralities(self, choice: GraphChoice) -> Floats:
        predictable = self.predictability(choice)
        if predictable is None:
            warn("Predictability is NaN, since it needs the data, which a saved or pickled graph leaves out.")
            predictable = np.full(len(self.record.names), np.nan)
        return centralities(self.record.estimator.network.edge_weights(choice.point.matrices[0]), predictable)

    def chosen(self, lam: Any, size: Any) -> GraphChoice:
        record, name = self.record, self.record.estimator.parameter.keyword
        if isinstance(rule := size if lam is None else lam, str):
            return self.select(rule).chosen(None, None)
        wanted = path_values(record.estimator, len(record.names), lam, size)
        if wanted is None:
            if self.choice is None:
                raise ValueError(
                    f"No graph has been chosen, as select was None. Pass {name}=, or call select('auto')."
                )
            return self.choice
        if len(wanted) > 1:
            raise TypeError(f"{name} must be one number here.")
        for known in (record.path, *([] if self.choice is None else [self.choice.point])):
            for k in np.flatnonzero(np.abs(known.grid - wanted) <= 1e-12 * wanted):
                return GraphChoice(None, known.at(int(k)))
        data = self.recall(f"{name} = {wanted[0]:.6g} is not on the grid, and solving for it").data
        with Job(progress=None).running():
            return GraphChoice(
                None,
                checked(record.estimator.path(data, wanted, quiet=False), record.estimator, record.names),
            )

    def recall(self, purpose: str) -> GraphSource:
        if self.source is None:
            raise ValueError(
                f"{purpose} needs the data, which a saved or pickled graph leaves out; fit it again."
            )
        return self.source

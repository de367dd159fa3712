"""`sparsestat.Graph`."""

from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, diags_array

from .. import _legacy
from .._checks import flag
from .._graphs import roc
from .._graphs.definite import repaired
from .._graphs.graph_path import Sparse, pattern
from .._graphs.result import GraphResult
from .._messages import counted, one_of
from .._report.graph_summary import summarize
from .._report.summary import Summary
from .._storage.api import pickled, save, unpickled

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Graph:
    """A path of graphs, and the one chosen from it. `sparsestat.graph` makes one.

    Methods describe the chosen graph unless they are given ``lam``, or for the Ising model ``size``. A value
    that is not on the grid is solved exactly, from a copy of the data that a saved file or a pickle omits.

    Examples
    --------
    >>> import sparsestat as ss
    >>> g = ss.graph(ss.datasets.load("diabetes"), select="pivotal")
    >>> g.edges().iloc[0, :2].tolist()
    ['tc', 'ldl']
    """

    __module__ = "sparsestat"

    def __init__(self, result: GraphResult, *first_release: Any) -> None:
        # A pickle from the first release calls this with that release's record, choice and None.
        self._result: GraphResult = (
            unpickled(_legacy.graph_document(result, first_release[0])) if first_release else result
        )

    def __getstate__(self) -> dict[str, Any]:
        return pickled(self._result)

    def __setstate__(self, document: dict[str, Any]) -> None:
        self._result = unpickled(document)

    def __copy__(self) -> "Graph":
        return self  # a graph never changes

    def __deepcopy__(self, memo: dict[int, Any]) -> "Graph":
        return self

    def __repr__(self) -> str:
        record, choice = self._result.record, self._result.choice
        chosen = "no graph chosen" if choice is None else counted(int(choice.point.edges[0]), "edge")
        return f"<Graph: {record.estimator.title}, {len(record.names):,} nodes, {chosen}>"

    @property
    def path(self) -> pd.DataFrame:
        """One row per lambda or size, with its edges, its certificate and the scores used for selection."""
        path, estimator = self._result.record.path, self._result.record.estimator
        grid: dict[str, Any] = (
            {"size": path.grid.astype(int), "lam": np.nan} if estimator.is_ising else {"lam": path.grid}
        )
        facts = {"edges": path.edges, "kkt": path.kkt, "converged": path.kkt <= estimator.settings.tol}
        return pd.DataFrame(grid | facts | self._result.record.scores, copy=True)

    @property
    def lam(self) -> float | None:
        """The chosen lambda, or None for the Ising model or if no graph has been chosen."""
        return (
            None
            if self._result.choice is None or self._result.record.estimator.is_ising
            else float(self._result.choice.point.grid[0])
        )

    @property
    def size(self) -> int | None:
        """The Ising model's chosen number of edges, or None."""
        return (
            int(self._result.choice.point.grid[0])
            if self._result.choice and self._result.record.estimator.is_ising
            else None
        )

    @property
    def stop_reason(self) -> str | None:
        """Why the path ended before its grid did, or None."""
        return self._result.record.path.stop_reason(self._result.record.names)

    def precision(
        self, lam: float | None = None, *, size: int | None = None, sparse: bool = False, repair: bool = False
    ) -> Any:
        """The inverse covariance in the data's units, as a DataFrame or a SciPy CSR array.

        With `repair`, one that is not positive definite gets just enough more on its diagonal.
        """
        if self._result.record.estimator.is_ising:
            raise ValueError("An Ising model has no precision; use couplings().")
        matrix = self._result.chosen(lam, size).point.matrices[0]
        entries, spread = (
            (repaired(matrix) if flag("repair", repair) else matrix).tocoo(),
            self._result.record.spread,
        )
        values = entries.data / (spread[entries.row] * spread[entries.col])
        return self._labelled(csr_array((values, (entries.row, entries.col)), shape=matrix.shape), sparse)

    def couplings(self, lam: float | None = None, *, size: int | None = None, sparse: bool = False) -> Any:
        """The Ising model's couplings between spins of -1 and 1, with a zero diagonal."""
        matrix = self._ising(lam, size)
        return self._labelled(csr_array(matrix - diags_array(matrix.diagonal())), sparse)

    def fields(self, *, size: int | None = None) -> "pd.Series[float]":
        """The Ising model's node fields."""
        return pd.Series(self._ising(None, size).diagonal(), self._result.record.names, name="field")

    def adjacency(self, lam: float | None = None, *, size: int | None = None, sparse: bool = False) -> Any:
        """1 for an edge and else 0, as a DataFrame or a SciPy CSR array."""
        return self._labelled(pattern(self._result.chosen(lam, size).point.matrices[0]).astype(int), sparse)

    def edges(self, lam: float | None = None, *, size: int | None = None) -> pd.DataFrame:
        """``source``, ``target`` and ``weight``, a partial correlation or a coupling; strongest first."""
        return self._result.record.edges(self._result.chosen(lam, size).point)

    def select(
        self, criterion: str | None = None, *, lam: float | None = None, size: int | None = None
    ) -> "Graph":
        """Another graph of the path, chosen by ``"stars"``, ``"cv"``, ``"ebic"``, ``"pivotal"`` or value.

        The first two need a graph that was fitted with them.
        """
        return Graph(self._result.select(criterion, lam=lam, size=size))

    def summary(self, lam: float | None = None, *, size: int | None = None) -> Summary:
        """The estimator, how the graph was chosen, its certificate and its edges, as text, HTML or LaTeX."""
        return summarize(self._result.record, self._result.chosen(lam, size))

    def roc(self, truth: Any) -> pd.DataFrame:
        """Each point's ``tpr``, ``fpr`` and ``f1`` against the non-zeros of a true precision or adjacency.

        A labelled `truth` is matched by name. The area under the curve is in ``attrs["auc"]``.
        """
        names = self._result.record.names
        if isinstance(truth, pd.DataFrame) and set(map(str, truth.columns)) == set(names):
            labelled = truth.rename(index=str, columns=str)
            rows = (
                labelled
                if set(labelled.index) == set(names) or len(truth) != len(names)
                else labelled.set_axis(labelled.columns)
            )
            truth = rows.reindex(index=names, columns=names)
        graphs = [roc.edge_set(matrix, "graph") for matrix in self._result.record.path.matrices]
        rates = roc.recovery(graphs, roc.edge_set(truth, "truth", len(names)))
        table = pd.concat([self.path[[self._result.record.path_parameter, "edges"]], rates], axis=1)
        table.attrs["auc"] = roc.curve(rates)[2]
        return table

    def to_networkx(self, lam: float | None = None, *, size: int | None = None) -> Any:
        """An undirected NetworkX graph with every node, and the weights of `edges`."""
        import networkx

        network: Any = networkx.Graph()
        network.add_nodes_from(self._result.record.names)
        network.add_weighted_edges_from(self.edges(lam, size=size).itertuples(index=False, name=None))
        return network

    def plot(self, kind: str = "network", ax: "Axes | None" = None) -> "Axes":
        """Draw on Matplotlib axes, and return them.

        Parameters
        ----------
        kind : {"network", "matrix", "path", "stars", "cv", "criterion"}
            The chosen graph's edges or weights; or along the path, the edges, the instability, the held-out
            deviance or EBIC.
        ax : matplotlib.axes.Axes, optional
            By default, those of a new figure.
        """
        from .._report import graph_plots

        kind = one_of("kind", kind, ["network", "matrix", "path", "stars", "instability", "cv", "criterion"])
        if kind == "network":
            return graph_plots.network(self.to_networkx(), ax)
        if kind == "matrix":
            return graph_plots.matrix(self._result.record, self.edges(), ax)
        rule = {"criterion": "ebic", "instability": "stars"}.get(kind, kind)
        return graph_plots.along_path(
            self._result.record if kind == "path" else self.select(rule)._result.record,
            self._result.choice,
            rule,
            ax,
        )

    def save(self, path: "str | PathLike[str]") -> None:
        """Write the graph to one file, without its data. `sparsestat.load` reads it.

        A file that is already there is replaced only once the new one is complete.

        Examples
        --------
        >>> import tempfile
        >>> import sparsestat as ss
        >>> g = ss.graph(ss.datasets.load("diabetes"), select="pivotal")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     g.save(f"{folder}/graph.zip")
        ...     ss.load(f"{folder}/graph.zip").edges().equals(g.edges())
        True
        """
        save(self._result, path)

    def _ising(self, lam: object, size: object) -> Sparse:
        if not self._result.record.estimator.is_ising:
            raise ValueError("Only an Ising model has couplings and fields; use precision().")
        return self._result.chosen(lam, size).point.matrices[0]

    def _labelled(self, matrix: Any, sparse: bool) -> Any:
        names = self._result.record.names
        return matrix if flag("sparse", sparse) else pd.DataFrame(matrix.toarray(), names, names, copy=False)

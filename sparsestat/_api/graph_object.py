"""`sparsestat.Graph`."""

from __future__ import annotations

from concurrent.futures import Executor
from os import PathLike
from typing import TYPE_CHECKING, Any

import pandas as pd
from scipy.sparse import csr_array, diags_array, eye_array

from .._base.checks import flag, fraction, integer, make_job
from .._base.job import Job
from .._base.messages import counted
from .._graphs import resampling, roc
from .._graphs.centrality import MEASURES
from .._graphs.definite import repaired
from .._graphs.graph_path import Sparse, pattern
from .._graphs.result import GraphResult
from .._report.graph_summary import summarize
from .._report.summary import Summary
from .._saving import legacy
from .._saving.api import pickled, save, unpickled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_RESAMPLES = 100_000


class Graph:
    """A path of graphs, and the one chosen from it. `sparsestat.graph` makes one.

    Methods describe the chosen graph unless they are given ``lam``, or for the Ising model ``size``. That may
    be a rule of `select`, or a number. A number that is not on the grid is solved exactly, from a
    copy of the data that a saved file or a pickle omits.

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
            unpickled(legacy.graph_document(result, first_release[0])) if first_release else result
        )

    def __getstate__(self) -> dict[str, Any]:
        return pickled(self._result)

    def __setstate__(self, document: dict[str, Any]) -> None:
        self._result = unpickled(document)

    def __copy__(self) -> Graph:
        return self  # a graph never changes

    def __deepcopy__(self, memo: dict[int, Any]) -> Graph:
        return self

    def __repr__(self) -> str:
        record, choice = self._result.record, self._result.choice
        chosen = "no graph chosen" if choice is None else counted(int(choice.point.edges[0]), "edge")
        return f"<Graph: {record.estimator.title}, {len(record.names):,} nodes, {chosen}>"

    @property
    def path(self) -> pd.DataFrame:
        """One row per lambda or size, with its edges, its certificate and the scores used for selection."""
        path, estimator = self._result.record.path, self._result.record.estimator
        grid: dict[str, Any] = estimator.parameter.columns(path.grid)
        facts = {"edges": path.edges, "kkt": path.kkt, "converged": path.kkt <= estimator.settings.tol}
        return pd.DataFrame(grid | facts | self._result.record.scores, copy=True)

    @property
    def lam(self) -> float | None:
        """The chosen lambda, or None for the Ising model or if no graph has been chosen."""
        return self._chosen_values().get("lam")

    @property
    def size(self) -> int | None:
        """The Ising model's chosen number of edges, or None."""
        return self._chosen_values().get("size")

    @property
    def stop_reason(self) -> str | None:
        """Why the path ended before its grid did, or None."""
        return self._result.record.path.stop_reason(self._result.record.names)

    def precision(
        self,
        lam: float | str | None = None,
        *,
        size: int | None = None,
        sparse: bool = False,
        repair: bool = False,
    ) -> Any:
        """The inverse covariance in the data's units, as a DataFrame or a SciPy CSR array.

        With `repair`, one that is not positive definite gets just enough more on its diagonal.
        """
        matrix = self._matrix("precision", lam, size)
        entries, spread = (
            (repaired(matrix) if flag("repair", repair) else matrix).tocoo(),
            self._result.record.spread,
        )
        values = entries.data / (spread[entries.row] * spread[entries.col])
        return self._labelled(csr_array((values, (entries.row, entries.col)), shape=matrix.shape), sparse)

    def couplings(
        self, lam: float | str | None = None, *, size: int | None = None, sparse: bool = False
    ) -> Any:
        """The Ising model's couplings between spins of -1 and 1, with a zero diagonal."""
        matrix = self._matrix("couplings", lam, size)
        return self._labelled(csr_array(matrix - diags_array(matrix.diagonal())), sparse)

    def fields(self, *, size: int | None = None) -> pd.Series[float]:
        """The Ising model's node fields."""
        matrix = self._matrix("couplings", None, size)
        return pd.Series(matrix.diagonal(), self._result.record.names, name="field")

    def adjacency(
        self, lam: float | str | None = None, *, size: int | None = None, sparse: bool = False
    ) -> Any:
        """1 for an edge and else 0, as a DataFrame or a SciPy CSR array."""
        return self._labelled(pattern(self._result.chosen(lam, size).point.matrices[0]).astype(int), sparse)

    def edges(self, lam: float | str | None = None, *, size: int | None = None) -> pd.DataFrame:
        """``source``, ``target`` and ``weight``, a partial correlation or a coupling; strongest first."""
        return self._result.record.edges(self._result.chosen(lam, size).point)

    def partial_correlations(self, lam: float | str | None = None, *, sparse: bool = False) -> Any:
        """Of each pair given all the other nodes, with ones on the diagonal; a DataFrame or a CSR array."""
        matrix = self._matrix("partial_correlations", lam, None)
        upper = self._result.record.estimator.network.edge_weights(matrix)
        return self._labelled(csr_array(upper + upper.T + eye_array(upper.shape[0])), sparse)

    def centrality(self, lam: float | str | None = None, *, size: int | None = None) -> pd.DataFrame:
        """How central each node is, by five measures.

        Returns
        -------
        DataFrame
            A row for each node. ``strength`` is the sum of its absolute weights, and ``expected_influence``
            the sum of its weights. ``closeness`` and ``betweenness`` are NetworkX's, where an edge has the
            length 1 / abs(weight). ``predictability`` is the share of its variance that its neighbours
            explain.

        Examples
        --------
        >>> import sparsestat as ss
        >>> stars = ss.simulate.graph(n=500, d=8, graph="hub", groups=1)
        >>> ss.graph(stars.data).centrality()["strength"].idxmax()
        'x1'
        """
        values = self._result.centralities(self._result.chosen(lam, size))
        return pd.DataFrame(values, pd.Index(self._result.record.names, name="node"), MEASURES)

    def bootstrap(
        self,
        resamples: int = 1000,
        level: float = 0.95,
        *,
        n_jobs: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """How much each edge varies, when the graph is estimated again from rows drawn with replacement.

        Each resample chooses its own lambda, by the rule that chose this graph. The intervals describe the
        estimate's variation. They are no test of whether an edge is real, since the weights are shrunk.

        Parameters
        ----------
        resamples : int
            The graph's seed draws them.
        level : float
            The share of the resampled weights that lies between ``lower`` and ``upper``.
        n_jobs, executor, progress : optional
            As in `sparsestat.fit`; by default as for this graph.

        Returns
        -------
        DataFrame
            A row for each pair that this graph or some resample selects, with its ``source``, ``target``,
            ``weight`` in this graph, ``lower``, ``upper``, and the ``frequency`` of its selection.
            ``attrs["note"]`` says how to read them.

        Examples
        --------
        >>> import sparsestat as ss
        >>> g = ss.graph(ss.datasets.load("diabetes"), "glasso", select="ebic")
        >>> g.bootstrap(50).head(1)[["source", "target", "frequency"]].to_numpy().tolist()
        [['tc', 'ldl', 1.0]]
        """
        job = self._job("The bootstrap", n_jobs, executor, progress)
        return resampling.bootstrap(
            self._result, integer("resamples", resamples, 2, _MOST_RESAMPLES), fraction("level", level), job
        )

    def stability(
        self,
        resamples: int = 1000,
        *,
        n_jobs: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> pd.Series[float]:
        """The correlation stability coefficient of each centrality (Epskamp, Borsboom and Fried 2018).

        It is the largest share of the rows that can be dropped while 95% of the subsamples still give
        centralities that correlate at 0.7 with this graph's. Below 0.25, the order of the nodes should not be
        interpreted. A high value does not show that two nodes differ, nor that a central node is a cause.

        Parameters
        ----------
        resamples : int
            The subsamples in all. They are shared among ten shares from 0.05 to 0.75.
        n_jobs, executor, progress : optional
            As for `bootstrap`.

        Returns
        -------
        Series
            ``attrs["shares"]`` has the share of the subsamples that agreed at each share dropped.

        Examples
        --------
        >>> import sparsestat as ss
        >>> stars = ss.simulate.graph(n=2000, d=8, graph="hub", groups=1)
        >>> float(ss.graph(stars.data).stability(50)["strength"])
        0.75
        """
        job = self._job("The stability of the centralities", n_jobs, executor, progress)
        return resampling.stability(self._result, integer("resamples", resamples, 10, _MOST_RESAMPLES), job)

    def select(
        self, criterion: str | None = None, *, lam: float | str | None = None, size: int | None = None
    ) -> Graph:
        """Another graph of the path, chosen by a rule of `sparsestat.graph` or by its lambda or size.

        StARS and cross-validation need a graph that was fitted with them.
        """
        return Graph(self._result.select(criterion, lam=lam, size=size))

    def summary(self, lam: float | str | None = None, *, size: int | None = None) -> Summary:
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
        keyword = self._result.record.estimator.parameter.keyword
        table = pd.concat([self.path[[keyword, "edges"]], rates], axis=1)
        table.attrs["auc"] = roc.curve(rates)[2]
        return table

    def to_networkx(self, lam: float | str | None = None, *, size: int | None = None) -> Any:
        """An undirected NetworkX graph with every node, and the weights of `edges`."""
        import networkx

        network: Any = networkx.Graph()
        network.add_nodes_from(self._result.record.names)
        network.add_weighted_edges_from(self.edges(lam, size=size).itertuples(index=False, name=None))
        return network

    def layout(self) -> pd.DataFrame:
        """The ``x`` and ``y`` at which `plot` puts each node. Strong edges pull their nodes together."""
        from .._report.graph_plots.layout import spring_layout

        return pd.DataFrame.from_dict(spring_layout(self.to_networkx()), orient="index", columns=["x", "y"])

    def plot(
        self,
        kind: str = "network",
        ax: Axes | None = None,
        *,
        groups: Any = None,
        layout: Any = None,
        bootstrap: pd.DataFrame | None = None,
    ) -> Axes:
        """Draw on Matplotlib axes, and return them.

        Parameters
        ----------
        kind : str
            For the chosen graph, ``"network"`` draws its nodes and edges, ``"matrix"`` its weights,
            ``"centrality"`` its centralities, and ``"bootstrap"`` its edges' intervals. Along the path,
            ``"path"`` draws the number of edges, ``"stars"`` the instability, ``"cv"`` the held-out deviance,
            and ``"criterion"`` the EBIC that made the choice, or else the plain one.
        ax : matplotlib.axes.Axes, optional
            By default, those of a new figure.
        groups : dict or sequence, optional
            Colours the nodes of the network. It gives each node's group, or each group's list of nodes.
        layout : Graph, DataFrame, dict or {"spring", "circle"}, optional
            Where the nodes go: where another graph has them, or at an x and a y each, as `layout` gives.
        bootstrap : DataFrame, optional
            For ``"bootstrap"``, a table that `bootstrap` returned. By default a new one is made.

        Examples
        --------
        >>> import sparsestat as ss
        >>> diabetes = ss.datasets.load("diabetes")
        >>> g = ss.graph(diabetes)
        >>> serum = {"serum": ["tc", "ldl", "hdl", "tch", "ltg", "glu"]}
        >>> ax = ss.graph(diabetes[:200]).plot(groups=serum, layout=g)
        """
        from .graph_plot import plot

        return plot(
            self, kind, ax, groups, layout.layout() if isinstance(layout, Graph) else layout, bootstrap
        )

    def save(self, path: str | PathLike[str]) -> None:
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

    def _job(self, purpose: str, n_jobs: object, executor: object, progress: object) -> Job:
        earlier = self._result.recall(purpose).job.again()
        if n_jobs is None and executor is None:
            n_jobs, executor = earlier.n_jobs, earlier.executor
        return make_job(n_jobs, executor, earlier.progress if progress is None else progress)

    def _chosen_values(self) -> dict[str, Any]:
        """The chosen lambda or size, under its keyword."""
        choice, parameter = self._result.choice, self._result.record.estimator.parameter
        return {} if choice is None else {parameter.keyword: parameter.labels(choice.point.grid).item()}

    def _matrix(self, purpose: str, lam: object, size: object) -> Sparse:
        self._result.record.estimator.network.require(purpose)
        return self._result.chosen(lam, size).point.matrices[0]

    def _labelled(self, matrix: Any, sparse: bool) -> Any:
        names = self._result.record.names
        return matrix if flag("sparse", sparse) else pd.DataFrame(matrix.toarray(), names, names, copy=False)

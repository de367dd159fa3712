"""Graph results with R's fields."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.types import Floats, Indices
from .._saving import legacy
from .graph_inputs import GraphProblem

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw(adjacency: Any, ax: "Axes | None", like: Any = None) -> "Axes":
    """Unlabelled, and laid out as the graph `like`, if there is one."""
    import networkx

    from .._graphs.roc import edge_set
    from .._report.graph_plots import layout
    from .._report.graph_plots.network import network as draw

    def network(matrix: Any) -> Any:
        edges, graph = edge_set(matrix, "G").tocoo(), networkx.empty_graph(np.shape(matrix)[0])
        graph.add_edges_from(zip(edges.row.tolist(), edges.col.tolist(), strict=True))
        return graph

    places = None if like is None else layout.spring_layout(network(like))
    return draw(network(adjacency), ax, places, named=False)


def panels(count: int) -> Any:
    import matplotlib.pyplot as plt

    return plt.subplots(1, count, figsize=(3.8 * count, 3.8), layout="constrained", squeeze=False)[1][0]


@dataclass(repr=False, eq=False)
class Estimate:
    """`icov`, `icov1`, `path` and `beta` have a d x d matrix for each lambda, and `df` is d x K."""

    data: Floats
    lambda_: Floats
    nlambda: int
    icov: list[Floats]
    icov1: list[Floats]
    path: list[Indices]
    beta: list[Floats]
    df: Indices
    sparsity: Floats
    sigma: Floats
    sigma2: Floats | None
    perturb: float | None
    cov_input: bool
    method: str
    sym: str
    standardize: bool
    runtime: float
    verbose: bool
    _problem: GraphProblem

    @property
    def correlation(self) -> bool:
        """The argument of `camel.tiger`."""
        return self._problem.correlation

    @property
    def ite(self) -> None:
        """R's count of its own solver's iterations. The solvers of graphs here keep no such count."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_problem": self._problem.as_document()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored = state["_problem"]
        document = stored if isinstance(stored, dict) else legacy.r_problem_document(stored)
        vars(self).update(state, _problem=GraphProblem.from_document(document))

    def __repr__(self) -> str:
        lines = [f"{self.nlambda} lambdas used:", np.array2string(self.lambda_, precision=4)[1:-1]]
        lines += [f"Method: {self.method}", f"Nodes: {len(self.df)}"]
        return "\n".join([*lines, f"Sparsity: {self.sparsity.min():.3g} to {self.sparsity.max():.3g}"])

    def plot(self, align: bool = False) -> Any:
        """Draw the sparsity, and the graphs at 3%, 7% and 15% of its range; `align` shares a layout."""
        order = np.argsort(-self.lambda_)
        levels = self.sparsity.min() + np.ptp(self.sparsity) * np.array([0.03, 0.07, 0.15])
        shown = list(dict.fromkeys(order[np.argmax(self.sparsity[order] >= levels[:, None], axis=1)]))
        axes = panels(1 + len(shown))
        self._plot_sparsity(axes[0], shown)
        for ax, k in zip(axes[1:], shown, strict=True):
            draw(self.path[k], ax, self.path[shown[-1]] if align else None).set_title(
                f"λ = {self.lambda_[k]:.3g}", usetex=False
            )
        return axes

    def _plot_sparsity(self, ax: "Axes", marked: list[int]) -> None:
        order = np.argsort(self.lambda_)
        ax.semilogx(self.lambda_[order], self.sparsity[order], marker=".")
        ax.plot(self.lambda_[marked], self.sparsity[marked], "o")
        ax.set_xlabel("λ", usetex=False)
        ax.set_ylabel("Sparsity")
        ticks = np.geomspace(self.lambda_.min(), self.lambda_.max(), 4)
        ax.set_xticks(ticks, [f"{tick:.2g}" for tick in ticks])
        ax.minorticks_off()
        ax.xaxis.set_inverted(True)


@dataclass(repr=False, eq=False)
class Selection(Estimate):
    """`merge` and `variability` are StARS's, and `loss` is cross-validation's."""

    criterion: str
    opt_index: int
    opt_lambda: float
    opt_sparsity: float
    opt_icov: Floats
    refit: Indices
    merge: list[Floats] | None = None
    variability: Floats | None = None
    loss: Floats | None = None

    def __repr__(self) -> str:
        chosen = f"lambda = {self.opt_lambda:.4g}, sparsity = {self.opt_sparsity:.3g}"
        return f"{super().__repr__()}\nChosen by {self.criterion}: {chosen}"

    def plot(self, align: bool = False) -> Any:
        """Draw the chosen graph, and its point on the sparsity curve."""
        axes = panels(2)
        draw(self.refit, axes[0])
        self._plot_sparsity(axes[1], [self.opt_index])
        return axes


@dataclass(repr=False, eq=False)
class Roc:
    """One rate and one F1 score for each graph."""

    tp: Floats
    fp: Floats
    F1: Floats
    AUC: float
    _curve: tuple[Floats, Floats]

    def __repr__(self) -> str:
        return f"Area under the ROC curve: {self.AUC:.4g}\nLargest F1 score: {self.F1.max():.4g}"

    def plot(self) -> "Axes":
        """Draw the curve."""
        ax: Axes = panels(1)[0]
        ax.plot(*self._curve, marker=".")
        ax.set(xlabel="False positive rate", ylabel="True positive rate", title=f"AUC = {self.AUC:.3f}")
        return ax


@dataclass(repr=False, eq=False)
class Simulation:
    """`theta` is the adjacency, `sigma` the covariance, `omega` its inverse, `sigmahat` the sample's."""

    data: Floats
    sigma: Floats
    sigmahat: Floats
    omega: Floats
    theta: Indices
    sparsity: float
    graph_type: str
    prob: float | None

    def __repr__(self) -> str:
        n, d = self.data.shape
        return f"Simulated {self.graph_type} graph: n = {n}, d = {d}, sparsity = {self.sparsity:.3g}"

    def plot(self) -> Any:
        """Draw the adjacency, the covariance, the graph and the sample correlation."""
        axes = panels(4)
        draw(self.theta, axes[2])
        for k, matrix, title in (
            (0, self.theta, "Adjacency"),
            (1, self.sigma, "Covariance"),
            (3, self.sigmahat, "Sample correlation"),
        ):
            axes[k].imshow(matrix, cmap="RdBu_r", vmin=-1, vmax=1)
            axes[k].set_title(title)
            axes[k].locator_params(integer=True)
        return axes

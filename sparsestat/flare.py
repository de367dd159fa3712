"""R's flare package, with its arguments and results, solved exactly. Indices count from 0."""

from ._r.flare_slim import slim
from ._r.graph_estimation import sugm
from ._r.graph_tools import generator as sugm_generator
from ._r.graph_tools import plot as sugm_plot
from ._r.graph_tools import roc as sugm_roc
from ._r.graph_tools import select as sugm_select

__all__ = ["slim", "sugm", "sugm_generator", "sugm_plot", "sugm_roc", "sugm_select"]

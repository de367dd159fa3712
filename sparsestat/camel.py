"""R's camel package, with its arguments and results, solved exactly. Indices count from 0."""

from ._r.camel_regression import cmr, slim
from ._r.graph_estimation import tiger
from ._r.graph_tools import generator as tiger_generator
from ._r.graph_tools import plot
from ._r.graph_tools import roc as tiger_roc
from ._r.graph_tools import select as tiger_select

__all__ = ["cmr", "plot", "slim", "tiger", "tiger_generator", "tiger_roc", "tiger_select"]

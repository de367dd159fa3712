from ..._types import Floats
from .nodewise import NodeLasso

def sweep(lasso: NodeLasso, sample: Floats, covariance: Floats, slopes: Floats, lam: float) -> float: ...

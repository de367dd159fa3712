import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats
from ..base.interrupt import Interrupt

def residual_variances(
    correlation: Floats, starts: NDArray[np.intc], neighbours: NDArray[np.intc], interrupt: Interrupt
) -> Floats: ...

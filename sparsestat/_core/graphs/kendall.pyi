import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats
from ..base.interrupt import Interrupt

def kendall_tau(ranks: NDArray[np.intc], interrupt: Interrupt) -> Floats: ...

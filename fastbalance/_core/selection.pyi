from typing import Literal

import numpy as np
from numpy.typing import NDArray

from fastbalance.arrays import Codes, Ints

from .monitor import Monitor

def phased_flow(
    tails: Codes, heads: Codes, costs: Ints, capacities: Ints, supplies: Ints, monitor: Monitor
) -> tuple[Literal["optimal", "infeasible", "stopped"], Ints, Ints, NDArray[np.uint8]]: ...

import numpy as np
from numpy.typing import NDArray

from fastbalance.arrays import Codes, Floats, Ints

from .monitor import Monitor

class PairIndex:
    @staticmethod
    def of_points(rules: object, points: object, monitor: Monitor) -> PairIndex: ...
    @staticmethod
    def of_matrix(rules: object, matrix: object) -> PairIndex: ...
    def cheapest(
        self, prices: Floats, counts: Ints, limits: Floats, cap: int, monitor: Monitor
    ) -> tuple[Codes, Codes, Floats] | None: ...
    def sample(
        self, prices: Floats, counts: Ints, limits: Floats, salt: int, monitor: Monitor
    ) -> tuple[Codes, Codes, Floats] | None: ...
    def distances(self, rows: Codes, controls: Codes) -> Floats: ...
    def assign(
        self,
        problem: object,
        hub_prices: Floats,
        tolerance: float,
        path_work: int,
        monitor: Monitor,
    ) -> tuple[Codes, Codes, Ints, Floats, Floats, Floats, float] | None: ...

def controls_used_on_line(
    positions: Floats, is_treated: NDArray[np.uint8], strata: Codes, ratio: int
) -> NDArray[np.uint8]: ...
def distinct_rows(numbers: Floats, codes: Codes) -> tuple[Codes, Codes]: ...

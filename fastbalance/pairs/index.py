"""The native index that searches a space of pairs."""

import numpy as np

from fastbalance import _core
from fastbalance.base.arrays import AnyArray, Floats, Ints
from fastbalance.base.caching import cached_property
from fastbalance.pairs.space import Pairs, PairSpace, Points
from fastbalance.runtime.run import Run

_NO_CAP = 2**62


class Stopped(Exception):
    """Time ran out or Ctrl-C was pressed. The solver that holds an answer catches this."""


class PairIndex:
    """Queries on a pair space. Each raises Stopped if the run ends first."""

    def __init__(self, space: PairSpace, run: Run) -> None:
        self.space, self.shape, self.run = space, space.shape, run

    @cached_property
    def native(self) -> _core.NativeIndex:
        """Built on first use, since a flow along a line needs none."""
        rules, geometry = self.space.rules, self.space.geometry
        if isinstance(geometry, Points):
            return _core.NativeIndex.of_points(rules, geometry, self.run.monitor())
        return _core.NativeIndex.of_matrix(rules, geometry)

    def pairs(self, rows: AnyArray, controls: AnyArray) -> Pairs:
        rows, controls = rows.astype(np.int32, copy=False), controls.astype(np.int32, copy=False)
        return Pairs(rows, controls, self.native.distances(rows, controls))

    def cheapest(self, prices: Floats, counts: Ints | int) -> Pairs:
        """Each row's cheapest controls by distance plus price, cheapest first."""
        pairs = self.within(prices, np.inf, _NO_CAP, counts)
        assert pairs is not None
        return pairs

    def within(
        self, prices: Floats, limits: Floats | float, cap: int, counts: Ints | int = _NO_CAP
    ) -> Pairs | None:
        """The pairs with distance plus price at most the row's limit; None if more than `cap`."""
        monitor = self.run.monitor()
        found = self.native.cheapest(prices, *self._by_row(counts, limits), cap, monitor)
        if monitor.stopped:
            raise Stopped
        return None if found is None else Pairs(*found)

    def sample(self, prices: Floats, limits: Floats | float, counts: Ints, salt: int) -> Pairs:
        """Scattered pairs with a control priced below the row's limit; some for each such row."""
        found = self.native.sample(prices, *self._by_row(counts, limits), salt, self.run.monitor())
        if found is None:
            raise Stopped
        return Pairs(*found)

    def _by_row(self, counts: Ints | int, limits: Floats | float) -> tuple[Ints, Floats]:
        n_rows = self.shape[0]
        return np.full(n_rows, counts, np.int64), np.full(n_rows, limits, np.float64)

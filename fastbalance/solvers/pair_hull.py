"""Matchings of a given size on a list of pairs, by the compiled kernel."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fastbalance import _core
from fastbalance.arrays import AnyArray, Codes, Floats
from fastbalance.run import Run


@dataclass(frozen=True, eq=False)
class PairGraph:
    """Allowed pairs in rising order of their difference. A matching is positions in this list."""

    n_treated: int
    n_controls: int
    treated: Codes
    controls: Codes
    differences: Floats

    def __len__(self) -> int:
        return len(self.differences)

    def take(self, pairs: AnyArray) -> "PairGraph":
        return replace(
            self,
            treated=self.treated[pairs],
            controls=self.controls[pairs],
            differences=self.differences[pairs],
        )

    def is_matching(self, pairs: AnyArray, count: int) -> bool:
        sides = (self.treated[pairs], self.controls[pairs])
        return len(pairs) == count and all(np.bincount(side).max() == 1 for side in sides)


class PricedMatching(NamedTuple):
    """Cost + both prices ≥ `reward` on every pair, with equality on the matching's own."""

    pairs: Codes
    treated_prices: Floats
    control_prices: Floats
    reward: float


class HullPeak(NamedTuple):
    """The best matching found for sign × Z, which is empty if time ran out, and a bound on it.

    Where every signed sum is negative, the matching furthest from `target` gave the bound.
    """

    pairs: Codes
    bound: float
    target: float


def largest_matching(graph: PairGraph, run: Run) -> Codes:
    flat = replace(graph, differences=np.zeros(len(graph)))
    monitor = run.monitor()
    most = min(graph.n_treated, graph.n_controls)
    pairs = _core.cheapest_matching(*_arrays(flat), most, 0.0, 0.0, 0.0, monitor)[0]
    if monitor.stopped:
        raise run.no_answer()
    return pairs


def furthest_matching(
    graph: PairGraph, count: int, target: float, run: Run
) -> PricedMatching | None:
    """The cheapest at the cost −(difference − target)²; None if time ran out."""
    found = _core.cheapest_matching(*_arrays(graph), count, target, 0.0, -1.0, run.monitor())
    return PricedMatching(*found) if len(found[0]) == count else None


def search_hull(graph: PairGraph, counts: list[int], run: Run) -> dict[int, list[HullPeak]]:
    """For the signs −1 and 1, a peak for each of the rising counts."""
    sides = _core.find_extremes(*_arrays(graph), np.array(counts, np.int32), run.monitor())
    return {
        sign: [HullPeak(*peak) for peak in side] for sign, side in zip((-1, 1), sides, strict=True)
    }


def _arrays(graph: PairGraph) -> tuple[int, int, Codes, Codes, Floats]:
    return graph.n_treated, graph.n_controls, graph.treated, graph.controls, graph.differences

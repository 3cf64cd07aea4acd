"""Matchings of a given size on a list of pairs: the kernel's searches, and the best so far."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from fastbalance import _core
from fastbalance.base.arrays import AnyArray, Codes, Floats
from fastbalance.base.result import SEARCH_TOLERANCE, relative_gap
from fastbalance.robust.statistic import z_of
from fastbalance.runtime.run import Run


@dataclass(frozen=True, eq=False)
class PairGraph:
    """Allowed pairs in rising order of their difference. A matching is positions in this list."""

    n_treated: int
    n_controls: int
    treated: Codes
    controls: Codes
    differences: Floats
    outcomes: Floats | None = None  # of the treated, then of the controls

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


class HullPeak(NamedTuple):
    """The best matching found for sign × Z, which is empty if time ran out, and a bound on it.

    Where every signed sum is negative and a gap is left, each better matching lies within `core`
    and uses the `needed` units, in which the controls are numbered after the treated.
    """

    pairs: Codes
    bound: float
    core: Codes
    needed: Codes


@dataclass(frozen=True, eq=False)
class ZIncumbent:
    """An incumbent is the matching with the greatest `score`, `sign` × Z, found so far.

    The least Z is the greatest of the negated differences, so every solver only maximises.
    """

    sign: int
    pairs: AnyArray
    score: float
    bound: float
    method: str

    @classmethod
    def of(cls, graph: PairGraph, sign: int, pairs: AnyArray, bound: float, method: str) -> Self:
        pairs = np.sort(pairs)  # so that a matching's Z always rounds the same way
        score = sign * z_of(graph.differences[pairs])
        return cls(sign, pairs, score, max(bound, score), method)

    @property
    def gap(self) -> float:
        return relative_gap(self.score, self.bound)

    @property
    def is_proved(self) -> bool:
        return self.gap <= SEARCH_TOLERANCE

    def is_settled(self, run: Run) -> bool:
        return self.is_proved or run.is_close_enough(self.gap)

    def improved(self, graph: PairGraph, pairs: AnyArray) -> Self:
        """With these pairs if they score higher; else this very incumbent."""
        other = self.of(graph, self.sign, pairs, self.bound, self.method)
        return other if other.score > self.score else self

    def bounded(self, bound: float) -> Self:
        return replace(self, bound=max(min(bound, self.bound), self.score))


def largest_matching(graph: PairGraph, run: Run) -> Codes:
    """In rising order."""
    monitor = run.monitor()
    pairs = _core.largest_matching(*_arrays(graph)[:4], monitor)
    if monitor.stopped:
        raise run.no_answer()
    return pairs


def branch_toward_zero(
    graph: PairGraph, sign: int, start: Codes, core: Codes, most_work: float, run: Run
) -> tuple[Codes, float]:
    """A matching no worse than `start` and a bound, once the nodes have held `most_work` pairs."""
    kept = np.union1d(core, start)
    arguments = sign, np.searchsorted(kept, start).astype(np.int32), most_work, run.monitor()
    pairs, bound = _core.branch_toward_zero(*_arrays(graph.take(kept)), *arguments, run.max_gap)
    return kept[pairs], bound


def search_hull(graph: PairGraph, counts: list[int], run: Run) -> dict[int, list[HullPeak]]:
    """For the signs −1 and 1, a peak for each of the rising counts."""
    sizes = np.array(counts, np.int32)
    sides = _core.find_extremes(*_arrays(graph), sizes, run.monitor(), run.max_gap)
    return {
        sign: [HullPeak(*peak) for peak in side] for sign, side in zip((-1, 1), sides, strict=True)
    }


def _arrays(graph: PairGraph) -> tuple[int, int, Codes, Codes, Floats]:
    return graph.n_treated, graph.n_controls, graph.treated, graph.controls, graph.differences

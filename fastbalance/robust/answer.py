"""One extreme, as the solvers pass it around."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fastbalance.base.arrays import AnyArray
from fastbalance.base.result import SEARCH_TOLERANCE, relative_gap
from fastbalance.robust.hull import PairGraph
from fastbalance.robust.statistic import z_of


@dataclass(frozen=True, eq=False)
class Answer:
    """A matching on the way to the greatest `score`, which is `sign` × Z.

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

    def improved(self, graph: PairGraph, pairs: AnyArray) -> Self:
        """With these pairs if they score higher; else this very answer."""
        other = self.of(graph, self.sign, pairs, self.bound, self.method)
        return other if other.score > self.score else self

    def bounded(self, bound: float) -> Self:
        return replace(self, bound=max(min(bound, self.bound), self.score))

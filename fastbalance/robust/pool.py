"""The matchings that a model may choose among, as a program with one 0/1 variable a pair."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastbalance.base.arrays import Codes, Floats, Ints
from fastbalance.robust.hull import PairGraph
from fastbalance.solvers.mip.program import Program

_LARGEST_WHOLE_TOTAL = 1e6


@dataclass(frozen=True, eq=False)
class Pool:
    """The matchings that a model may choose: `count` of `pairs`, using every `needed` unit."""

    graph: PairGraph
    sign: int
    count: int
    pairs: Ints
    needed: Codes | tuple[()] = ()  # the controls are numbered after the treated

    @property
    def differences(self) -> Floats:
        return self.sign * self.graph.differences[self.pairs]

    @property
    def ends(self) -> Ints:
        """The treated unit of each pair, then the control of each."""
        graph = self.graph
        return np.append(graph.treated[self.pairs], graph.controls[self.pairs] + graph.n_treated)


@dataclass(frozen=True, eq=False)
class Totals:
    """Further variables, each equal to a row of `weights` times the pairs' variables."""

    weights: Any
    lower: float
    upper: float
    is_whole: bool = True


def matching_program(
    pool: Pool, costs: Floats, totals: Sequence[Totals], refused: Sequence[Ints]
) -> Program:
    """Each unit in at most one pair, `count` pairs in all, and none of the refused matchings."""
    from scipy import sparse

    n_pairs, count = len(pool.pairs), pool.count
    units, uses = _incidence(pool.ends)
    sums = np.array([np.ones(n_pairs), *(np.isin(pool.pairs, pairs) for pairs in refused)])
    lower = np.concatenate([np.isin(units, pool.needed), [count], np.zeros(len(refused))])
    upper = np.concatenate([np.ones(len(units)), [count], [count - 1] * len(refused)])
    blocks = [sparse.csr_array(block) for block in (uses, sums, *(x.weights for x in totals))]
    matrix = sparse.vstack(blocks)
    each = [total for total in totals for _ in range(total.weights.shape[0])]
    zeros = np.zeros(len(each))
    own_columns = sparse.eye_array(matrix.shape[0], len(each), k=-len(lower))
    return Program(
        costs=np.append(costs, zeros),
        matrix=sparse.hstack([matrix, -own_columns]),
        row_lower=np.append(lower, zeros),
        row_upper=np.append(upper, zeros),
        lower=np.append(np.zeros(n_pairs), [total.lower for total in each]),
        upper=np.append(np.ones(n_pairs), [total.upper for total in each]),
        integer=np.array([True] * n_pairs + [total.is_whole for total in each]),
    )


def whole_totals(pool: Pool) -> list[Totals]:
    """Totals that must be integers. A branch on one settles many tied matchings at once.

    S depends only on how many units of each outcome are used. Where the differences lie on a grid,
    so do S and (Q − S)/2.
    """
    totals, graph = [], pool.graph
    if graph.outcomes is not None:
        levels = np.unique(graph.outcomes, return_inverse=True)[1]
        levels = 2 * levels + (np.arange(len(levels)) >= graph.n_treated)
        used, uses = _incidence(levels[pool.ends])
        is_tied = np.bincount(levels[np.unique(pool.ends)])[used] > 1
        totals.append(Totals(uses[is_tied], 0, pool.count))
    offsets = pool.differences - pool.differences.min()
    if 0 < offsets.max() < 2**53 and (offsets == np.rint(offsets)).all():
        steps = offsets / np.gcd.reduce(offsets.astype(np.int64))
        for weights in (steps, steps * (steps - 1) / 2):
            if 0 < (most := pool.count * float(weights.max())) <= _LARGEST_WHOLE_TOTAL:
                totals.append(Totals(weights[None], 0, most))
    return totals


def _incidence(ends: Ints) -> tuple[Ints, Any]:
    """The distinct ends, and a row for each that marks its pairs."""
    from scipy import sparse

    distinct, rows = np.unique(ends, return_inverse=True)
    columns = np.tile(np.arange(len(ends) // 2), 2)
    return distinct, sparse.csr_array((np.ones(len(ends)), (rows, columns)))

"""SCIP's models: those of Islam, Morshed and Noor-E-Alam, in the variables a(i, j).

With S the sum of the chosen differences and Q that of their squares, each model minimises a linear
cost plus a multiple of S², so S has a variable of its own and the square has one term.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastbalance.arrays import Codes, Floats, Ints
from fastbalance.robust.statistic import moments
from fastbalance.run import Run
from fastbalance.solvers.pair_hull import PairGraph
from fastbalance.solvers.program import Program, cost_unit
from fastbalance.solvers.scip_square import solve_with_square

# Differences this many scales from the centre are past what SCIP's tolerances can tell apart.
_WIDEST_OFFSET = 1e5
_LARGEST_COEFFICIENT = 1e12
_MOST_WHOLE_SUMS = 1e6
# Lifts the margin that must be resolved, a millionth of the count, above SCIP's tolerance.
_MAGNIFICATION = 100.0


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


@dataclass(frozen=True, eq=False)
class Reply:
    """`pairs` is the best matching found, if any. `is_final` says that the search ended."""

    pairs: Ints | None
    is_final: bool


def greatest_sum(pool: Pool, run: Run) -> Reply:
    """Settles the case without a square: γ ≤ 0 is met by any matching whose S is at least 0."""
    differences = pool.differences
    return _solve(pool, run, -differences / cost_unit(differences))


def reach_gamma(pool: Pool, gamma: float, near: Ints, refused: Sequence[Ints], run: Run) -> Reply:
    """A matching with Z ≥ γ, by the widest margin. A final reply without one proves there is none.

    For γ > 0 the constraints are (1 + γ²/n)S² − γ²Q ≥ 0 and S ≥ 0; for γ < 0 both are reversed.
    They are measured from the mean of the matching `near`, or S² and Q cancel when γ is large.
    """
    count, side = pool.count, math.copysign(1, gamma)
    centre, variance = moments(pool.sign * pool.graph.differences[near])
    offsets = pool.differences - centre
    widest = float(np.abs(offsets).max())
    if widest == 0:
        return Reply(None, True)
    natural = math.sqrt(variance) if math.isfinite(gamma) else widest
    scale = max(natural, widest / _WIDEST_OFFSET)
    offsets, mean, spread = offsets / scale, centre / scale, count / gamma**2
    if spread * max(abs(mean) * widest / scale, 1) > _LARGEST_COEFFICIENT:
        return Reply(None, False)
    # Q − (1/n + 1/γ²)S², multiplied out in the offsets.
    factor = side * _MAGNIFICATION
    reply = _solve(
        pool,
        run,
        factor * (offsets * (offsets - 2 * spread * mean) - spread * mean**2),
        summed=offsets * math.sqrt((1 + spread) / count),
        weight=-factor,
        sum_side=(side, -mean * math.sqrt((1 + spread) * count)),
        below=0.0 if math.isfinite(gamma) else -1e-4,
        refused=refused,
    )
    return Reply(reply.pairs, reply.is_final and scale == natural)


def best_surrogate(pool: Pool, side: int, run: Run) -> Reply:
    """The most S² − Q with S ≥ 0, or for `side` −1 the most Q − S² with S ≤ 0."""
    differences = pool.differences
    differences = differences / (float(np.abs(differences).max()) or 1.0)
    factor = side * _MAGNIFICATION
    return _solve(
        pool, run, factor * differences**2, summed=differences, weight=-factor, sum_side=(side, 0.0)
    )


def _solve(
    pool: Pool,
    run: Run,
    costs: Floats,
    *,
    summed: Floats | None = None,
    weight: float = 0.0,
    sum_side: tuple[float, float] = (0.0, 0.0),
    below: float = math.inf,
    refused: Sequence[Ints] = (),
) -> Reply:
    """Minimise costs·a + weight × (summed·a)². `sum_side` is a direction and a limit on the sum."""
    from scipy import sparse

    n_pairs, count = len(pool.pairs), pool.count
    blocks, lower, upper = _assignment_rows(pool, refused)
    totals: list[tuple[Floats, float, float, bool]] = []
    if summed is not None:
        ordered = np.sort(summed)
        low, high = float(ordered[:count].sum()) - 1, float(ordered[-count:].sum()) + 1
        side, limit = sum_side
        low, high = (max(low, limit), high) if side > 0 else (low, min(high, limit))
        totals = [*_whole_sum(pool), (summed, low, high, False)]
    n_totals = len(totals)
    matrix = sparse.vstack([*blocks, *(sparse.csr_array(total[0][None]) for total in totals)])
    own_columns = -sparse.eye_array(matrix.shape[0], n_totals, k=-len(lower))
    program = Program(
        costs=np.append(costs, np.zeros(n_totals)),
        matrix=sparse.hstack([matrix, own_columns]),
        row_lower=np.append(lower, np.zeros(n_totals)),
        row_upper=np.append(upper, np.zeros(n_totals)),
        lower=np.append(np.zeros(n_pairs), [total[1] for total in totals]),
        upper=np.append(np.ones(n_pairs), [total[2] for total in totals]),
        integer=np.array([True] * n_pairs + [total[3] for total in totals]),
    )
    solution = solve_with_square(program, weight, run, below=below)
    pairs = None if solution.values is None else pool.pairs[solution.values[:n_pairs] > 0.5]
    return Reply(pairs, solution.status != "stopped")


def _assignment_rows(pool: Pool, refused: Sequence[Ints]) -> tuple[list[Any], Floats, Floats]:
    """Each unit in at most one pair, `count` pairs in all, and none of the refused matchings."""
    from scipy import sparse

    graph, n_pairs = pool.graph, len(pool.pairs)
    ends = np.append(graph.treated[pool.pairs], graph.controls[pool.pairs] + graph.n_treated)
    units, rows = np.unique(ends, return_inverse=True)
    uses = sparse.csr_array((np.ones(2 * n_pairs), (rows, np.tile(np.arange(n_pairs), 2))))
    sums = np.array([np.ones(n_pairs), *(np.isin(pool.pairs, pairs) for pairs in refused)])
    least = np.isin(units, pool.needed)
    lower: Any = np.concatenate([least, [pool.count], np.zeros(len(refused))])
    upper = np.concatenate([np.ones(len(units)), [pool.count], [pool.count - 1] * len(refused)])
    return [uses, sparse.csr_array(sums)], lower, upper


def _whole_sum(pool: Pool) -> list[tuple[Floats, float, float, bool]]:
    """S as an integer, where it is one: a branch on it settles many tied matchings at once."""
    offsets = pool.differences - pool.differences.min()
    if not 0 < offsets.max() < 2**53 or (offsets != np.rint(offsets)).any():
        return []
    steps = offsets / np.gcd.reduce(offsets.astype(np.int64))
    most = pool.count * float(steps.max())
    return [(steps, 0.0, most, True)] if most <= _MOST_WHOLE_SUMS else []

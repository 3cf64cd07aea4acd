"""SCIP's models: those of Islam, Morshed and Noor-E-Alam, in the variables a(i, j).

With S the sum of the chosen differences and Q that of their squares, each model minimises a linear
cost plus a multiple of S², so S has a variable of its own and the square has one term.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastbalance.base.arrays import Floats, Ints
from fastbalance.robust.pool import Pool, Totals, matching_program, whole_totals
from fastbalance.robust.statistic import moments
from fastbalance.runtime.run import Run
from fastbalance.solvers.mip.program import cost_unit
from fastbalance.solvers.mip.scip_square import solve_with_square

# Differences this many scales from the centre are past what SCIP's tolerances can tell apart.
_WIDEST_OFFSET = 1e5
# SCIP takes for 0 the margin of a matching whose differences are this much below the scale.
_WIDEST_SHRINKING = 1e3
_LARGEST_COEFFICIENT = 1e12
# Lifts the margin that must be resolved, a millionth of the count, above SCIP's tolerance.
_MAGNIFICATION = 100.0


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
    is_resolved = scale == natural and scale <= _WIDEST_SHRINKING * _least_size(pool)
    return Reply(reply.pairs, reply.is_final and is_resolved)


def best_surrogate(pool: Pool, side: int, run: Run) -> Reply:
    """The most S² − Q with S ≥ 0, or for `side` −1 the most Q − S² with S ≤ 0."""
    differences = pool.differences
    differences = differences / (float(np.abs(differences).max()) or 1.0)
    factor = side * _MAGNIFICATION
    return _solve(
        pool, run, factor * differences**2, summed=differences, weight=-factor, sum_side=(side, 0.0)
    )


def _least_size(pool: Pool) -> float:
    """No matching has a smaller root mean square of differences, unless they are all 0."""
    squares, least_sums = pool.differences**2, []
    for units in np.split(pool.ends, 2):
        least = np.full(units.max() + 1, np.inf)
        np.minimum.at(least, units, squares)
        least_sums.append(np.sort(least)[: pool.count].sum())
    return math.sqrt(max(*least_sums, squares.min(initial=np.inf, where=squares > 0)) / pool.count)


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
    totals = []
    if summed is not None:
        ordered, count = np.sort(summed), pool.count
        low, high = float(ordered[:count].sum()) - 1, float(ordered[-count:].sum()) + 1
        side, limit = sum_side
        low, high = (max(low, limit), high) if side > 0 else (low, min(high, limit))
        totals = [*whole_totals(pool), Totals(summed[None], low, high, is_whole=False)]
    program = matching_program(pool, costs, totals, refused)
    solution = solve_with_square(program, weight, run, below=below)
    pairs = None if solution.values is None else pool.pairs[solution.values[: len(costs)] > 0.5]
    return Reply(pairs, solution.status != "stopped")

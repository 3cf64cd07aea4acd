"""Solves an integer program on cells, whose relaxation is nearly whole.

A vertex of the relaxation has at most one fractional variable a row. So SCIP gets those and a few
more, with the rest held where they are, and the search ends as soon as an answer meets the
rounded bound. Only if none does is SCIP given everything that the reduced costs leave open.
"""

import math
from dataclasses import dataclass

import numpy as np

from fastbalance.arrays import Floats, Mask
from fastbalance.limits import MOST_SCIP_VARIABLES
from fastbalance.result import relative_gap
from fastbalance.run import Run
from fastbalance.solvers.highs import solve_relaxation
from fastbalance.solvers.program import Program
from fastbalance.solvers.scip import solve_program

_TOLERANCE = 1e-6
_FIRST_CORE_PER_ROW = 2
_CORE_GROWTH = 3
_NODES_ON_A_CORE = 50  # not seconds, so that the answer does not depend on the machine's speed


@dataclass(eq=False)
class Incumbent:
    """The best point so far, and a whole-number cost that no point goes below."""

    program: Program
    point: Floats
    bound: int

    @property
    def cost(self) -> int:
        return round(float((self.program.costs * self.point).sum()))

    @property
    def proved(self) -> bool:
        return self.cost <= self.bound

    def offer(self, point: Floats | None) -> None:
        if point is None or (self.program.costs * point).sum() >= self.cost:
            return
        if self.program.admits(point):
            self.point = point

    def raise_bound(self, bound: float) -> None:
        """Take a bound that holds for every point better than the one in hand."""
        if bound >= self.cost:
            self.bound = self.cost
        elif bound > self.bound:
            self.bound = math.ceil(bound - _TOLERANCE - 1e-12 * abs(bound))


def search(best: Incumbent, run: Run, *, enough: float = math.inf) -> str:
    """Improve `best` until it is proved, its bound reaches `enough`, or time is up.

    Returns the steps that it took, in words.
    """
    program = best.program

    def finished() -> bool:
        stop = run.should_stop(gap=relative_gap(best.cost, best.bound))
        return best.proved or best.bound >= enough or stop

    run.stage("linear program on cells")
    relaxed = solve_relaxation(program, run, method="interior", presolve=False)
    steps = "linear program on cells (HiGHS)"
    if relaxed.values is None or relaxed.duals is None:
        if not finished():
            _solve_within(best, program.lower, program.upper, run, exhaustive=True)
        return "integer program on cells (SCIP)"
    best.raise_bound(relaxed.bound)
    vertex = np.round(relaxed.values)
    best.offer(vertex)
    if finished():
        return steps

    run.stage("repairing on a core of cells")
    reduced = program.costs - program.matrix.T @ relaxed.duals
    fractional = np.abs(relaxed.values - vertex) > _TOLERANCE
    order = _most_useful_first(program, reduced)
    size = _FIRST_CORE_PER_ROW * len(program.row_lower)
    while True:
        lower, upper = _open_ranges(program, reduced, best.cost - 1 - relaxed.bound)
        if size * _CORE_GROWTH >= np.count_nonzero(lower < upper) or size > MOST_SCIP_VARIABLES / 2:
            break
        core: Mask = fractional.copy()
        core[order[:size]] = True
        held = np.where(core, program.lower, vertex), np.where(core, program.upper, vertex)
        _solve_within(best, *held, run, exhaustive=False)
        if finished():
            return f"{steps}, repaired on a core (SCIP)"
        size *= _CORE_GROWTH

    run.stage("branch and bound on cells")
    if np.count_nonzero(lower < upper) <= MOST_SCIP_VARIABLES:
        _solve_within(best, lower, upper, run, exhaustive=True)
    return f"{steps}, then branch and bound (SCIP)"


def _most_useful_first(program: Program, reduced: Floats) -> np.ndarray:
    """Variables that are cheap to move come first, and among them those in thinly filled rows."""
    pattern = abs(program.matrix).sign()
    cheap = np.abs(reduced) <= _TOLERANCE
    rarity = pattern.T @ (1 / np.maximum(pattern @ cheap.astype(np.float64), 1))
    luck = np.random.default_rng(0).exponential(size=len(reduced))
    return np.lexsort((luck / rarity, np.round(np.abs(reduced), 6)))


def _open_ranges(program: Program, reduced: Floats, slack: float) -> tuple[Floats, Floats]:
    """The values that each variable can take in a point within `slack` of the relaxation."""
    reach = np.floor((max(slack, 0) + 100 * _TOLERANCE) / np.maximum(np.abs(reduced), 1e-30))
    lower = np.where(reduced < 0, np.maximum(program.upper - reach, program.lower), program.lower)
    upper = np.where(reduced > 0, np.minimum(program.lower + reach, program.upper), program.upper)
    return lower, upper


def _solve_within(
    best: Incumbent, lower: Floats, upper: Floats, run: Run, *, exhaustive: bool
) -> None:
    """Search a box. If `exhaustive`, it holds every better point, so SCIP's bound is true."""
    program = best.program
    free = lower < upper
    point = np.where(free, 0.0, lower)
    used, offset = program.matrix @ point, float((program.costs * point).sum())
    part = Program(
        program.costs[free],
        program.matrix[:, free],
        program.row_lower - used,
        program.row_upper - used,
        lower[free],
        upper[free],
        program.integer[free],
    )
    solution = solve_program(
        part,
        run,
        start=best.point[free],
        parameters={} if exhaustive else {"limits/totalnodes": _NODES_ON_A_CORE},
    )
    if solution.values is not None:
        point[free] = solution.values
        best.offer(point)
    if exhaustive:
        best.raise_bound(solution.bound + offset)

"""Solves an integer program on cells, whose relaxation is nearly whole.

The search ends as soon as an answer meets the relaxation's rounded bound. Local search from the
centre of the optimal face usually finds one. Failing that, SCIP gets a small core of cells with the
rest held where they are, and in the end everything that the reduced costs leave open.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fastbalance.base.arrays import Floats, Ints
from fastbalance.base.limits import MOST_SCIP_VARIABLES
from fastbalance.base.result import relative_gap
from fastbalance.runtime.run import Run
from fastbalance.solvers.mip import interior_point, local_search
from fastbalance.solvers.mip.highs import solve_relaxation
from fastbalance.solvers.mip.interior_point import Relaxed
from fastbalance.solvers.mip.local_search import open_ranges
from fastbalance.solvers.mip.program import Program
from fastbalance.solvers.mip.scip import solve_program

PLAIN_PROGRAM = "integer program on cells (SCIP)"
_TOLERANCE = 1e-6
_PATIENCE = (500, 2000, 8000)  # in each round, the moves to look at for each variable
_MOST_VARIABLES_FOR_PATIENCE = 8000
_FIRST_CORE_PER_ROW = 2
_CORE_GROWTH = 3
_NODES_ON_A_CORE = 50  # not seconds, so that the answer does not depend on the machine's speed
_QUICK_BRANCHING = {"branching/pscost/priority": 100_000}


@dataclass(eq=False)
class BestPoint:
    """The best point so far, and a whole-number cost that no point goes below."""

    program: Program
    point: Floats
    bound: int

    @property
    def cost(self) -> int:
        return round(float((self.program.costs * self.point).sum()))

    def offer(self, point: Floats | None) -> None:
        if point is None:
            return
        point = point[: len(self.point)]  # without any slacks
        if (self.program.costs * point).sum() < self.cost and self.program.admits(point):
            self.point = point

    def raise_bound(self, bound: float) -> None:
        """Take a bound that holds for every point better than the one in hand."""
        if bound >= self.cost:
            self.bound = self.cost
        elif bound > self.bound:
            self.bound = math.ceil(bound - _TOLERANCE - 1e-12 * abs(bound))


def search(best: BestPoint, run: Run, *, enough: float = math.inf) -> str:
    """Improve `best` until it is close enough, its bound reaches `enough`, or time is up.

    Returns the steps that it took, in words.
    """

    def finished() -> bool:
        stop = run.should_stop(gap=(gap := relative_gap(best.cost, best.bound)))
        return run.is_close_enough(gap) or best.bound >= enough or stop

    program = interior_point.with_slacks(best.program)
    run.step("linear program on cells")
    relaxed, steps = _relax(program, run)
    if relaxed is None:
        if finished():
            return "first answer, before the linear program on cells was solved"
        _solve_within(best, program.lower, program.upper, run, exhaustive=True)
        return PLAIN_PROGRAM
    best.raise_bound(relaxed.bound)
    best.offer(np.round(relaxed.values))
    if finished():
        return steps

    reduced = program.costs - program.matrix.T @ relaxed.duals
    attempts, cores = itertools.count(), _cores(best, program, relaxed, reduced, run)
    for patience in _PATIENCE:
        run.step("rounding by local search")
        patience = patience * min(len(program.costs), _MOST_VARIABLES_FOR_PATIENCE)
        for cost in _aims(best):
            best.offer(
                local_search.round_to_cost(
                    program, relaxed, cost, run, patience=patience, attempt=next(attempts)
                )
            )
            if finished():
                return f"{steps}, rounded by local search"
        run.step("repairing on a core of cells")
        lower, upper, is_whole = next(cores)
        _solve_within(best, lower, upper, run, exhaustive=is_whole, nodes=_NODES_ON_A_CORE)
        if finished():
            return f"{steps}, repaired on a core (SCIP)"

    run.step("branch and bound on cells")
    lower, upper = open_ranges(program, reduced, best.cost - 1 - relaxed.bound)
    if np.count_nonzero(lower < upper) <= MOST_SCIP_VARIABLES:
        _solve_within(best, lower, upper, run, exhaustive=True)
    return f"{steps}, then branch and bound (SCIP)"


def _relax(program: Program, run: Run) -> tuple[Relaxed | None, str]:
    if interior_point.suits(program):
        relaxed = interior_point.solve_interior(program, run)
        if relaxed.converged or run.should_stop():
            return relaxed, "linear program on cells (interior point)"
    found = solve_relaxation(program, run, method="interior", presolve=False)
    if found.values is None or found.duals is None:
        return None, ""
    return Relaxed(found.values, found.duals, found.bound, True), "linear program on cells (HiGHS)"


def _aims(best: BestPoint) -> Iterator[int]:
    """Costs to round to: the bound, then further from it until one is met, then nearer again."""
    for extra in (0, 4, 64, 4096):
        if best.bound + extra < best.cost:
            yield best.bound + extra
    misses = 0
    while misses < 2:
        cost = best.cost
        yield cost - 1 if misses else (best.bound + cost) // 2
        misses = misses + 1 if best.cost == cost else 0


def _cores(
    best: BestPoint, program: Program, relaxed: Relaxed, reduced: Floats, run: Run
) -> Iterator[tuple[Floats, Floats, bool]]:
    """Ever larger boxes around a vertex, and whether each holds every better point."""
    order = _most_useful_first(program, reduced)
    size, vertex = _FIRST_CORE_PER_ROW * len(program.row_lower), None
    while True:
        lower, upper = open_ranges(program, reduced, best.cost - 1 - relaxed.bound)
        if np.count_nonzero(lower < upper) <= size * _CORE_GROWTH:
            yield lower, upper, True
            continue
        vertex = _vertex(program, relaxed, reduced, run) if vertex is None else vertex
        whole = np.round(vertex)
        core = np.abs(vertex - whole) > _TOLERANCE
        core[order[:size]] = True
        yield np.where(core, lower, whole), np.where(core, upper, whole), False
        size *= _CORE_GROWTH


def _vertex(program: Program, relaxed: Relaxed, reduced: Floats, run: Run) -> Floats:
    """An optimum of the relaxation with at most one fractional variable a row, if HiGHS can."""
    lower, upper = open_ranges(program, np.where(np.abs(reduced) > 1e-3, reduced, 0), 0)
    found = solve_relaxation(program.within(lower, upper), run, method="interior", presolve=False)
    if found.values is None:
        return relaxed.values
    lower[lower < upper] = found.values
    return lower


def _most_useful_first(program: Program, reduced: Floats) -> Ints:
    """Variables that are cheap to move come first, and among them those in thinly filled rows."""
    pattern = abs(program.matrix).sign()
    cheap = np.abs(reduced) <= _TOLERANCE
    rarity = pattern.T @ (1 / np.maximum(pattern @ cheap.astype(np.float64), 1))
    luck = np.random.default_rng(0).exponential(size=len(reduced))
    return np.lexsort((luck / rarity, np.round(np.abs(reduced), 6)))


def _solve_within(
    best: BestPoint, lower: Floats, upper: Floats, run: Run, *, exhaustive: bool, nodes: int = -1
) -> None:
    """Search a box. If `exhaustive`, it holds every better point, so SCIP's bound is true."""
    program = best.program
    lower, upper = lower[: len(best.point)], upper[: len(best.point)]  # SCIP needs no slacks
    free = lower < upper
    point = np.where(free, 0.0, lower)
    offset = float((program.costs * point).sum())
    solution = solve_program(
        program.within(lower, upper),
        run,
        start=best.point[free],
        absolute_gap=run.max_gap * min(abs(best.cost), abs(best.bound)),
        emphasis="default" if nodes < 0 else "easy",
        parameters={"limits/totalnodes": nodes} | ({} if nodes < 0 else _QUICK_BRANCHING),
    )
    if solution.values is not None:
        point[free] = solution.values
        best.offer(point)
    if exhaustive:
        best.raise_bound(solution.bound + offset)

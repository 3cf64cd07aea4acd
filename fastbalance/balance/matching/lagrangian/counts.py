"""How many units to keep in each cell, so that the side rows are met."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from fastbalance.balance.matching.lagrangian.programs import SideRows, membership
from fastbalance.balance.matching.problem import Problem, TransportPlan, totals
from fastbalance.balance.selection.counts import CellCounts
from fastbalance.balance.selection.methods import choose_counts
from fastbalance.base.arrays import Ints
from fastbalance.cells.crossing import cross_codes
from fastbalance.runtime.run import Run
from fastbalance.solvers.mip.highs import solve_relaxation
from fastbalance.solvers.mip.presolve import presolve
from fastbalance.solvers.mip.program import Program
from fastbalance.solvers.mip.scip import solve_program
from fastbalance.tables.column import Factor

_SPARE_CELLS_A_ROW = 8
_NODES = 50


@dataclass(frozen=True, eq=False)
class KeptCounts:
    """Units kept in each treated cell, where some may be left out, and in each control cell."""

    treated: Ints
    controls: Ints


def by_counts(problem: Problem, run: Run) -> tuple[int, KeptCounts | None]:
    """A bound on the shortfall from the cells alone; and the best counts, if pairs can meet them.

    Where the levels must balance, the exact strata count as one more balance column.
    """
    treated, controls = problem.treated_cells, problem.control_cells
    with_strata = problem.spec.levels.exact
    columns = list(np.concatenate([treated.levels, controls.levels]).T)
    if with_strata:
        columns.append(np.concatenate([treated.strata, controls.strata]))
    cell_of, cells = cross_codes(columns, [int(column.max()) + 1 for column in columns])
    margins = []
    for number, column in enumerate(cells.T):
        levels, codes = np.unique(column, return_inverse=True)
        if len(levels) > 1:
            margins.append(Factor(str(number), codes.astype(np.int32), levels))
    of_treated, of_controls = cell_of[: len(treated)], cell_of[len(treated) :]
    sizes = (
        totals(of_side, side.sizes, len(cells))
        for of_side, side in ((of_treated, treated), (of_controls, controls))
    )
    choice = choose_counts(CellCounts(tuple(margins), *sizes), problem.spec, run)
    bound = problem.n_treated - choice.bound if problem.spec.may_drop_treated else choice.bound
    if not (problem.space.strata_decide if with_strata else problem.space.allows_all):
        return bound, None
    if not problem.spec.allows_shortfall and choice.objective > 0:
        return bound, None
    return bound, KeptCounts(choice.treated[of_treated], choice.controls[of_controls])


def nearest_counts(side: SideRows, plan: TransportPlan, run: Run) -> KeptCounts | None:
    """Counts that meet the side rows and the strata, and differ little from the plan's."""
    problem, ratio = side.problem, side.problem.ratio
    treated, controls = problem.treated_cells, problem.control_cells
    n_strata, n_kept = problem.space.rules.n_strata, len(treated) * side.may_drop_treated
    now = totals(controls.of_unit, problem.control_totals(plan), len(controls))
    sent = ratio * totals(treated.strata, treated.sizes, n_strata) * (not side.may_drop_treated)
    if side.may_drop_treated:
        now = np.append(now, totals(treated.of_unit, problem.row_totals(plan), n_kept) // ratio)
    effect = sparse.block_array(
        [
            [side.of_controls(controls.levels), side.of_kept(treated.levels[:n_kept])],
            [
                membership(controls.strata, n_strata),
                -ratio * membership(treated.strata[:n_kept], n_strata),
            ],
        ],
        format="csc",
    )
    shorts = sparse.vstack([side.of_shorts(), sparse.csc_array((n_strata, len(side.most_short)))])
    sizes = np.append(controls.sizes, treated.sizes[:n_kept])
    now = np.minimum(now, sizes)  # a rounded plan may overfill a cell
    room = sizes - now
    upper = np.concatenate([room, now, side.most_short], dtype=np.float64)
    # Uneven costs make the relaxation's optimum unique, and favour cells with plenty of units.
    costs = 1 + np.concatenate([1 / (room + 1), 1 / (now + 1)])
    program = Program(
        np.append(costs, np.zeros(len(side.most_short))),
        sparse.hstack([effect, -effect, shorts], format="csc"),
        np.append(side.lower, sent) - effect @ now,
        np.append(side.upper, sent) - effect @ now,
        np.zeros(len(upper)),
        upper,
        np.ones(len(upper), np.bool_),
    )
    changes = _whole_point(program, run)
    if changes is None:
        return None
    counts = now + changes[: len(now)] - changes[len(now) : 2 * len(now)]
    return KeptCounts(counts[len(controls) :], counts[: len(controls)])


def _whole_point(program: Program, run: Run) -> Ints | None:
    """A good point, from the relaxation and a short search around it."""
    relaxed = solve_relaxation(program, run)
    if relaxed.values is None or relaxed.duals is None:
        return None
    point = np.round(relaxed.values)
    if not program.admits(point):
        reduced = np.abs(program.costs - program.matrix.T @ relaxed.duals)
        is_free = np.abs(relaxed.values - point) > 1e-6
        order = np.argsort(np.where(program.upper > 0, reduced, np.inf), kind="stable")
        is_free[order[: _SPARE_CELLS_A_ROW * len(program.row_lower)]] = True
        lower, upper = np.where(is_free, 0, point), np.where(is_free, program.upper, point)
        smaller = presolve(replace(program, lower=lower, upper=upper))
        if smaller is None:
            return None
        limits = {"limits/totalnodes": _NODES, "limits/solutions": 1}
        values = solve_program(smaller.program, run, emphasis="easy", parameters=limits).values
        if values is None:
            return None
        point = smaller.whole(values)
    return point.astype(np.int64)

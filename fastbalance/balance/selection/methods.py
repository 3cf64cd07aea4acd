"""Picks the method for a selection problem, and runs it."""

import math
from collections.abc import Sequence
from dataclasses import replace

from fastbalance.balance.selection import flows, formulas, level_grid
from fastbalance.balance.selection.counts import CellCounts, Choice
from fastbalance.balance.selection.formulas import finest, longest_chain, two_sides
from fastbalance.balance.selection.programs import ShortfallProgram, SubsetProgram
from fastbalance.balance.selection.search import PLAIN_PROGRAM, BestPoint, search
from fastbalance.balance.specification import Specification
from fastbalance.base.arrays import Ints
from fastbalance.base.errors import InputError
from fastbalance.runtime.run import Run
from fastbalance.solvers.flow.lemon import solve_with_lemon
from fastbalance.solvers.flow.native import solve_in_phases
from fastbalance.solvers.mip.scip import solve_program
from fastbalance.tables.column import Factor

NATIVE_FLOW = "minimum-cost flow on the levels (successive shortest paths)"
_FORMULA = "formula on the level counts"
_FIRST_ANSWER = "first answer from the cell counts"
_FLOW_AND_BOUND = "minimum-cost flow on crossed columns, bounded by the level counts"


def choose_counts(
    cells: CellCounts, spec: Specification, run: Run, *, backend: str = "auto"
) -> Choice:
    """The best counts found, with a true bound; there is an answer even with no time left.

    If all treated are kept there must be enough controls in all. If the levels must then balance
    too, the search ends once the bound shows that they cannot. With nested columns the objective
    is the sum of their imbalances, each of which is then at its least.
    """
    if spec.levels.nested:
        cells = cells.nested()
    elif spec.may_drop_treated and backend != "scip":
        cells = cells.with_margins(finest(cells.margins))
    if not cells.margins:
        cells = cells.with_margins([cells.crossed([])])
    if spec.may_drop_treated:
        return _most_treated(cells, spec.ratio, run, backend)
    return _least_imbalance(cells, spec, run, backend)


def _most_treated(cells: CellCounts, ratio: int, run: Run, backend: str) -> Choice:
    def choice(counts: tuple[Ints, Ints], method: str, bound: int | None = None) -> Choice:
        kept = int(counts[0].sum())
        return Choice(*counts, kept, kept if bound is None else bound, method)

    margins = cells.margins
    if backend == "scip":
        model = SubsetProgram(cells, ratio, tighten=False)
        start = model.point(*formulas.pair_within_cells(cells, ratio))
        best = _solve_plainly(
            BestPoint(model.program, start, -int(cells.treated.sum())), run, run.max_gap
        )
        return choice(model.counts(best.point), PLAIN_PROGRAM, -best.bound)
    if len(margins) == 1 and backend != "lemon":
        return choice(formulas.pair_within_cells(cells, ratio), _FORMULA)
    is_flow = len(margins) == 1 or (len(margins) == 2 and ratio == 1)
    if not is_flow:
        _begin_search(run, backend, "three or more columns, or two at a ratio above 1")

    # Balance on crossed columns, with controls kept in whole sets, is balance on each column.
    engine, method = _engine(backend)
    in_sets = cells if ratio == 1 else replace(cells, controls=cells.controls // ratio)
    run.step("minimum-cost flow on the levels")
    sides, n_units = two_sides(cells), int(cells.treated.sum() + cells.controls.sum())
    if backend != "lemon" and level_grid.fits_a_grid(*sides, n_units):
        found = level_grid.subset_of_cells(in_sets, *sides, run)
    else:
        found = flows.largest_subset(in_sets, *sides, engine, run)
    if found is None:
        counts = formulas.pair_within_cells(cells, ratio)
        return choice(counts, _FIRST_ANSWER, formulas.most_treated(cells, ratio))
    if is_flow:
        return choice(found if ratio == 1 else (found[0], ratio * found[1]), method)
    first = choice(
        (found[0], ratio * found[1]), _FLOW_AND_BOUND, formulas.most_treated(cells, ratio)
    )
    if run.is_close_enough(first.gap) or run.should_stop():
        return first
    model = SubsetProgram(cells, ratio, tighten=True)
    best = BestPoint(model.program, model.point(first.treated, first.controls), -first.bound)
    method = search(best, run)
    return choice(model.counts(best.point), method, -best.bound)


def _least_imbalance(cells: CellCounts, spec: Specification, run: Run, backend: str) -> Choice:
    ratio, enough = spec.ratio, 1 if spec.levels.exact else math.inf

    def choice(controls: Ints, method: str, bound: int | None = None) -> Choice:
        imbalance = cells.imbalance(cells.treated, controls, ratio)
        return Choice(
            cells.treated, controls, imbalance, imbalance if bound is None else bound, method
        )

    def fill(margins: Sequence[Factor]) -> Ints:
        return formulas.fill_nested(cells.with_margins(margins), ratio)

    if backend == "scip":
        model = ShortfallProgram(cells, ratio)
        gap = 0.0 if spec.levels.nested else run.max_gap  # a close sum may hide a far stage
        best = _solve_plainly(BestPoint(model.program, model.point(fill([])), 0), run, gap)
        return choice(model.controls(best.point), PLAIN_PROGRAM, 2 * best.bound)
    chain, others = longest_chain(cells.margins)
    if not others and backend != "lemon":
        return choice(fill(chain), _FORMULA)
    if len(others) > 1:
        _begin_search(run, backend, "three or more columns")

    engine, method = _engine(backend)
    run.step("minimum-cost flow on the levels")
    if len(others) <= 1:
        found = flows.least_imbalanced(cells, chain, cells.crossed(others), ratio, engine, run)
        if found is not None:
            return choice(found, method)
    else:
        left, right = two_sides(cells)
        found = flows.least_imbalanced(cells, [left], right, ratio, engine, run)
    bound = formulas.least_imbalance(cells, ratio)
    if found is None:
        return choice(fill(cells.nested().margins), _FIRST_ANSWER, bound)
    first = choice(found, _FLOW_AND_BOUND, bound)
    if run.is_close_enough(first.gap) or bound >= enough or run.should_stop():
        return first
    model = ShortfallProgram(cells, ratio)
    best = BestPoint(model.program, model.point(found), bound // 2)
    method = search(best, run, enough=enough)
    return choice(model.controls(best.point), method, 2 * best.bound)


def _solve_plainly(best: BestPoint, run: Run, gap: float) -> BestPoint:
    run.begin_search()
    run.step(PLAIN_PROGRAM)
    solution = solve_program(best.program, run, start=best.point, relative_gap=gap)
    best.offer(solution.values)
    best.raise_bound(solution.bound)
    return best


def _begin_search(run: Run, backend: str, case: str) -> None:
    if backend != "auto":
        raise InputError(
            f"backend={backend!r} solves flows, and selection on {case} is an integer program. "
            'Use backend="auto" or backend="scip".'
        )
    run.begin_search()


def _engine(backend: str) -> tuple[flows.Engine, str]:
    if backend != "lemon":
        return solve_in_phases, NATIVE_FLOW
    return (
        lambda network, run: solve_with_lemon(network, run)[0],
        "minimum-cost flow on the levels (LEMON)",
    )

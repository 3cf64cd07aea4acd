"""How many units to keep in each cell, with each `by` group solved as a problem of its own."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fastbalance.balance.groups import group_label, solve_groups
from fastbalance.balance.request import BalanceRequest
from fastbalance.balance.selection.counts import CellCounts
from fastbalance.balance.selection.solve import solve_checked
from fastbalance.base.arguments import counted
from fastbalance.base.arrays import Ints
from fastbalance.base.result import Stage, relative_gap, summed_stages
from fastbalance.cells.crossing import cross, cross_codes
from fastbalance.runtime.run import Run
from fastbalance.tables.column import Factor


@dataclass(frozen=True, eq=False)
class Allocation:
    """How many to keep in each cell, and what the result will say of that."""

    treated: Ints
    controls: Ints
    facts: dict[str, Any]


def allocate(
    cells: CellCounts,
    request: BalanceRequest,
    run: Run,
    executor: Executor | None,
    on_infeasible: str,
) -> Allocation:
    """`cells` has the `by` columns as its first margins, then the `balance` columns."""
    solve = partial(solve_checked, request.specification)
    skipped: dict[Any, str] = {}
    if not request.by:
        answers = [solve(cells, run)]
        treated, controls = answers[0].choice.treated, answers[0].choice.controls
    else:
        spans, problems = _split(cells, len(request.by))
        by_label, skipped = solve_groups(
            solve,
            problems,
            run,
            by=request.by,
            gap_of=lambda answer: run.open_gap(answer.stages),
            executor=executor,
            on_infeasible=on_infeasible,
        )
        treated, controls = np.zeros((2, len(cells)), np.int64)
        for label, (choice, *_) in by_label.items():
            treated[spans[label]], controls[spans[label]] = choice.treated, choice.controls
        answers = list(by_label.values())
    method = "; ".join(dict.fromkeys(answer.choice.method for answer in answers))
    method += f", in {counted(len(answers), 'group')}" if request.by else ""
    imbalance = sum(answer.imbalance for answer in answers)
    stages = summed_stages(answer.stages for answer in answers)
    facts = result_facts(stages, method, imbalance, skipped)
    if request.specification.levels.nested:
        # The stages are on crossed columns, but the objective is on the columns' own margins.
        bound = imbalance if stages[-1].proved else 0
        facts |= {"objective": imbalance, "bound": bound, "gap": relative_gap(imbalance, bound)}
    return Allocation(treated, controls, facts)


def result_facts(
    stages: tuple[Stage, ...], method: str, imbalance: int, skipped: dict[Any, str]
) -> dict[str, Any]:
    return {
        "status": "optimal" if stages[-1].proved else "feasible",
        "objective": stages[-1].value,
        "bound": stages[-1].bound,
        "gap": stages[-1].gap,
        "method": method,
        "imbalance": imbalance,
        "skipped": skipped,
        "_stages": stages,
    }


def _split(cells: CellCounts, n_by: int) -> tuple[dict[Any, slice], dict[Any, CellCounts]]:
    """Each group that has a treated unit: where its cells are, and its own problem."""
    by, balance = cells.margins[:n_by], cells.margins[n_by:]
    groups, n_groups = cross(by, len(cells))
    starts = np.searchsorted(groups, np.arange(n_groups + 1)).tolist()
    spans, problems = {}, {}
    for span in map(slice, starts[:-1], starts[1:]):
        if cells.treated[span].any():
            label = group_label([margin.levels[margin.codes[span.start]] for margin in by])
            margins = tuple(_within(margin, span) for margin in balance)
            spans[label] = span
            problems[label] = CellCounts(margins, cells.treated[span], cells.controls[span])
    return spans, problems


def _within(margin: Factor, span: slice) -> Factor:
    codes, present = cross_codes([margin.codes[span]], [margin.n_levels])
    return replace(margin, codes=codes, levels=margin.levels[present[:, 0]])

"""How many units to keep in each cell, with each `by` group solved as a problem of its own."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fastbalance.balance.groups import group_label, solve_groups
from fastbalance.balance.request import Request
from fastbalance.balance.selection.counts import CellCounts
from fastbalance.balance.selection.solve import solve_checked
from fastbalance.base.arguments import counted
from fastbalance.base.arrays import Ints
from fastbalance.base.result import relative_gap
from fastbalance.cells.crossing import cross, cross_codes
from fastbalance.runtime.run import Run
from fastbalance.tables.column import Factor


@dataclass(frozen=True, eq=False)
class Plan:
    """How many to keep in each cell, and what the result will say of that."""

    treated: Ints
    controls: Ints
    facts: dict[str, Any]


def plan_selection(
    cells: CellCounts, request: Request, run: Run, executor: Executor | None, on_infeasible: str
) -> Plan:
    """`cells` has the `by` columns as its first margins, then the `balance` columns."""
    solve = partial(solve_checked, request.mode, request.ratio)
    skipped: dict[Any, str] = {}
    if not request.by:
        choice, imbalance = solve(cells, run)
        treated, controls, answers = choice.treated, choice.controls, [(choice, imbalance)]
    else:
        spans, problems = _split(cells, len(request.by))
        by_label, skipped = solve_groups(
            solve,
            problems,
            run,
            by=request.by,
            gap_of=lambda answer: abs(answer[0].objective - answer[0].bound),
            executor=executor,
            on_infeasible=on_infeasible,
        )
        treated, controls = np.zeros((2, len(cells)), np.int64)
        for label, (choice, _) in by_label.items():
            treated[spans[label]], controls[spans[label]] = choice.treated, choice.controls
        answers = list(by_label.values())
    choices = [choice for choice, _ in answers]
    objective, bound = sum(c.objective for c in choices), sum(c.bound for c in choices)
    method = "; ".join(dict.fromkeys(choice.method for choice in choices))
    method += f", in {counted(len(choices), 'group')}" if request.by else ""
    imbalance = sum(imbalance for _, imbalance in answers)
    facts = result_facts(objective, bound, method, imbalance, skipped)
    if request.mode == "refined":
        # The stages are on crossed columns, but the result reports the columns' own margins.
        bound = imbalance if objective == bound else 0
        facts |= {"objective": imbalance, "bound": bound, "gap": relative_gap(imbalance, bound)}
    return Plan(treated, controls, facts)


def result_facts(
    objective: int, bound: int, method: str, imbalance: int, skipped: dict[Any, str]
) -> dict[str, Any]:
    return {
        "status": "optimal" if objective == bound else "feasible",
        "objective": objective,
        "bound": bound,
        "gap": relative_gap(objective, bound),
        "method": method,
        "imbalance": imbalance,
        "skipped": skipped,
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

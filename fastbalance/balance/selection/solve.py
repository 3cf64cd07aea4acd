"""From cell counts to a checked choice, group by group, or to the reason that there is none."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fastbalance.arguments import counted, listing
from fastbalance.arrays import Ints
from fastbalance.balance.groups import group_label, solve_groups
from fastbalance.balance.levels import check_enough_controls, shortage
from fastbalance.balance.request import Request
from fastbalance.balance.selection.counts import CellCounts, Choice, totals
from fastbalance.balance.selection.methods import choose_counts
from fastbalance.cells import cross
from fastbalance.errors import InfeasibleError
from fastbalance.parts import PartRun
from fastbalance.result import relative_gap
from fastbalance.run import Run
from fastbalance.tables.column import Factor

_SECONDS_FOR_ADVICE = 2.0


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


def solve_checked(mode: str, ratio: int, cells: CellCounts, run: Run) -> tuple[Choice, int]:
    """A choice that meets the mode's constraints, and its imbalance."""
    n_treated, n_controls = int(cells.treated.sum()), int(cells.controls.sum())
    if mode != "subset":
        check_enough_controls(n_treated, n_controls, ratio)
    elif ratio > n_controls:
        raise InfeasibleError(
            f"no treated unit can be kept at ratio {ratio} with {counted(n_controls, 'control')}."
            + (" Lower the ratio." if n_controls else "")
        )
    if mode == "fine":
        for margin in cells.margins:
            counts = totals(margin, cells.treated), totals(margin, cells.controls)
            if reason := shortage(margin, *counts, ratio):
                raise InfeasibleError(f"{reason}\n{other_modes(cells, ratio, run)}")
    choice = choose_counts(cells, mode, ratio, run, backend=run.backend)
    imbalance = cells.imbalance(choice.treated, choice.controls, ratio)
    _check(cells, choice, imbalance, mode, ratio)
    names = listing(margin.name for margin in cells.margins)
    if mode == "fine" and choice.bound > 0:
        raise InfeasibleError(
            f"every level has enough controls, but no one set of them balances {names} at once.\n"
            + other_modes(cells, ratio, run)
        )
    if mode == "subset" and choice.bound == 0:
        remedy = "Merge levels, or balance fewer columns" + (", or lower the ratio" * (ratio > 1))
        if n_controls >= ratio * n_treated:
            remedy += '; mode="near-fine" keeps all the treated with the least imbalance'
        raise InfeasibleError(
            f"not one treated unit can be kept with fine balance on {names} at ratio {ratio}.\n"
            f"{remedy}."
        )
    if (mode == "fine" and imbalance > 0) or not choice.treated.any():
        raise run.no_answer()
    return choice, imbalance


def other_modes(cells: CellCounts, ratio: int, run: Run) -> str:
    """What the other modes would give where fine balance is infeasible, as a sentence."""
    near, subset = (
        choose_counts(cells, mode, ratio, PartRun(run, _SECONDS_FOR_ADVICE))
        for mode in ("near-fine", "subset")
    )
    advice = (
        f'mode="near-fine" keeps all {int(cells.treated.sum()):,} treated with imbalance '
        f"{'' if near.proved else 'at most '}{near.objective:,}"
    )
    if subset.objective:
        advice += (
            f'; mode="subset" keeps {"" if subset.proved else "at least "}{subset.objective:,} '
            "with imbalance 0"
        )
    return f"{advice}."


def _check(cells: CellCounts, choice: Choice, imbalance: int, mode: str, ratio: int) -> None:
    kept = int(choice.treated.sum())
    sides = (choice.treated, cells.treated), (choice.controls, cells.controls)
    if not (
        all(chosen.min() >= 0 and (chosen <= there).all() for chosen, there in sides)
        and choice.controls.sum() == ratio * kept
        and (imbalance == 0 if mode == "subset" else kept == cells.treated.sum())
    ):
        raise RuntimeError(f"the answer from {choice.method} breaks a constraint; please report it")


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
    present, codes = np.unique(margin.codes[span], return_inverse=True)
    return replace(margin, codes=codes.astype(np.int32), levels=margin.levels[present])

"""From cell counts to a checked choice in each `by` group, or to the reason that there is none."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastbalance.balance.groups import group_label, solve_groups
from fastbalance.balance.levels import check_enough_controls, shortage
from fastbalance.balance.request import BalanceRequest
from fastbalance.balance.results import result_facts
from fastbalance.balance.selection.counts import CellCounts, Choice, level_totals
from fastbalance.balance.selection.formulas import least_imbalance
from fastbalance.balance.selection.methods import choose_counts
from fastbalance.balance.specification import Specification
from fastbalance.base.arguments import counted, listing
from fastbalance.base.arrays import Ints
from fastbalance.base.errors import InfeasibleError
from fastbalance.base.result import Stage, relative_gap, stages_in_order, summed_stages
from fastbalance.cells.crossing import cross, cross_codes
from fastbalance.runtime.executors import PartRun
from fastbalance.runtime.run import Run
from fastbalance.tables.column import Factor

_SECONDS_FOR_ADVICE = 2.0


class Checked(NamedTuple):
    choice: Choice
    imbalance: int
    stages: tuple[Stage, ...]


def solve_checked(spec: Specification, cells: CellCounts, run: Run) -> Checked:
    """A choice that meets the specification."""
    n_treated, n_controls, ratio = int(cells.treated.sum()), int(cells.controls.sum()), spec.ratio
    check_enough_controls(n_treated, n_controls, spec)
    if not spec.allows_shortfall:
        for margin in cells.margins:
            counts = level_totals(margin, cells.treated), level_totals(margin, cells.controls)
            if reason := shortage(margin, *counts, ratio):
                raise InfeasibleError(f"{reason}\n{other_modes(cells, spec, run)}")
    choice = choose_counts(cells, spec, run, backend=run.backend)
    imbalance = cells.imbalance(choice.treated, choice.controls, ratio)
    _check(cells, choice, imbalance, spec)
    names = listing(margin.name for margin in cells.margins)
    if not spec.allows_shortfall and choice.bound > 0:
        raise InfeasibleError(
            f"every level has enough controls, but no one set of them balances {names} at once.\n"
            + other_modes(cells, spec, run)
        )
    if spec.may_drop_treated and choice.bound == 0:
        remedy = "Merge levels, or balance fewer columns" + (", or lower the ratio" * (ratio > 1))
        if n_controls >= ratio * n_treated:
            remedy += '; mode="near-fine" keeps all the treated with the least imbalance'
        raise InfeasibleError(
            f"not one treated unit can be kept with fine balance on {names} at ratio {ratio}.\n"
            f"{remedy}."
        )
    if (spec.levels.exact and imbalance > 0) or not choice.treated.any():
        raise run.no_answer()
    return Checked(choice, imbalance, _stages(cells, choice, spec))


def _stages(cells: CellCounts, choice: Choice, spec: Specification) -> tuple[Stage, ...]:
    name = spec.stages[0].value
    if not spec.levels.nested:
        return (Stage(name, choice.objective, choice.bound, choice.proved),)
    alone = [cells.with_margins([margin]) for margin in cells.nested().margins]
    values = [part.imbalance(choice.treated, choice.controls, spec.ratio) for part in alone]
    bounds = values if choice.proved else [least_imbalance(part, spec.ratio) for part in alone]
    return stages_in_order(
        *(Stage(name, x, bound, x == bound) for x, bound in zip(values, bounds, strict=True))
    )


def other_modes(cells: CellCounts, spec: Specification, run: Run) -> str:
    """What the other modes would give where fine balance is infeasible, as a sentence."""
    near, subset = (
        choose_counts(cells, other, PartRun(run, _SECONDS_FOR_ADVICE, max_gap=0))
        for other in (spec.least_imbalanced(), spec.keeping_most())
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


def _check(cells: CellCounts, choice: Choice, imbalance: int, spec: Specification) -> None:
    kept = int(choice.treated.sum())
    sides = (choice.treated, cells.treated), (choice.controls, cells.controls)
    if not (
        all(chosen.min() >= 0 and (chosen <= there).all() for chosen, there in sides)
        and choice.controls.sum() == spec.ratio * kept
        and (imbalance == 0 if spec.may_drop_treated else kept == cells.treated.sum())
    ):
        raise RuntimeError(f"the answer from {choice.method} breaks a constraint; please report it")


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

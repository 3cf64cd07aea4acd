"""From cell counts to a checked choice, or to the reason that there is none."""

from typing import NamedTuple

from fastbalance.balance.levels import check_enough_controls, shortage
from fastbalance.balance.selection.counts import CellCounts, Choice, level_totals
from fastbalance.balance.selection.formulas import least_imbalance
from fastbalance.balance.selection.methods import choose_counts
from fastbalance.balance.specification import Specification
from fastbalance.base.arguments import listing
from fastbalance.base.errors import InfeasibleError
from fastbalance.base.result import Stage, stages_in_order
from fastbalance.runtime.executors import PartRun
from fastbalance.runtime.run import Run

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

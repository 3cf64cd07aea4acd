"""From cell counts to a checked choice, or to the reason that there is none."""

from fastbalance.balance.levels import check_enough_controls, shortage
from fastbalance.balance.selection.counts import CellCounts, Choice, totals
from fastbalance.balance.selection.methods import choose_counts
from fastbalance.base.arguments import counted, listing
from fastbalance.base.errors import InfeasibleError
from fastbalance.runtime.executors import PartRun
from fastbalance.runtime.run import Run

_SECONDS_FOR_ADVICE = 2.0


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

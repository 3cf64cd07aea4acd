"""Why a match is infeasible, in the user's own names, and what would work."""

import numpy as np

from fastbalance.balance.levels import check_enough_controls, explain_shortage
from fastbalance.balance.matching.flow.earlier_stages import (
    Blocked,
    check_feasible,
    solve_earlier_stages,
)
from fastbalance.balance.matching.flow.networks import staged_flow
from fastbalance.balance.matching.problem import Problem
from fastbalance.balance.request import BalanceRequest
from fastbalance.balance.selection.counts import count_units
from fastbalance.balance.selection.solve import other_modes
from fastbalance.base.arguments import counted, listing
from fastbalance.base.errors import InfeasibleError
from fastbalance.pairs.index import Stopped
from fastbalance.runtime.executors import PartRun
from fastbalance.runtime.run import Run
from fastbalance.tables.study import Study

_SECONDS_FOR_ADVICE = 2.0
_OTHER_MODES = (
    'mode="near-fine" finds the least imbalance with all the treated; '
    'mode="subset" keeps as many as it can with imbalance 0.'
)


def check_counts(study: Study, request: BalanceRequest, has_matrix: bool, run: Run) -> None:
    """Raise if the counts alone rule the match out, before any distance is computed."""
    spec, n_treated = request.specification, int(np.count_nonzero(study.is_treated))
    check_enough_controls(n_treated, study.n_units - n_treated, spec)
    if not spec.allows_shortfall:
        reason = explain_shortage(study.factors(request.balance), study.is_treated, spec.ratio)
        if reason:
            exact_advice = not (has_matrix or _pair_limits(request))
            advice = _advice_from_counts(study, request, run) if exact_advice else _OTHER_MODES
            raise InfeasibleError(f"{reason}\n{advice}")


def explain(problem: Problem, study: Study, request: BalanceRequest, run: Run) -> InfeasibleError:
    """For a problem that is proved infeasible, though `check_counts` passed it."""
    limits = "" if problem.space.allows_all else _pair_limits(request) or "the distance matrix"
    within = f" within {limits}" if limits else ""
    if problem.spec.may_drop_treated:
        on = f" with fine balance on {listing(request.balance)}" if request.balance else ""
        remedies = ["allow more pairs"] * bool(limits) + ["lower the ratio"] * (request.ratio > 1)
        remedies += ["merge levels", "balance fewer columns"] * bool(request.balance)
        return InfeasibleError(
            f"not one treated unit can be kept{on} at ratio {request.ratio}{within}.\n"
            f"{', or '.join(remedies).capitalize()}."
        )
    if not limits:
        advice = _advice_from_counts(study, request, run)
    else:
        try:
            reason = _short_stratum(problem, study, request) or _crowded_rows(problem, study, run)
        except Stopped:
            return InfeasibleError(f"the treated cannot all be matched{within}.\n{_OTHER_MODES}")
        if reason:
            return InfeasibleError(
                f'{reason}\nmode="subset" matches as many of the treated as it can. '
                f"To keep them all, loosen {limits}."
            )
        advice = _advice_from_flows(problem, run)
    return InfeasibleError(
        f"every level has enough controls, but no one set of them balances "
        f"{listing(request.balance)}{within or ' at once'}.\n{advice}"
    )


def _pair_limits(request: BalanceRequest) -> str:
    limits = []
    if request.pair_limits.exact:
        limits.append(f"exact matching on {listing(request.pair_limits.exact)}")
    if calipers := request.pair_limits.calipers:
        limits.append(f"the caliper on {listing(calipers)}")
    return " and ".join(limits)


def _short_stratum(problem: Problem, study: Study, request: BalanceRequest) -> str | None:
    rules = problem.space.rules
    n_treated = np.bincount(rules.treated_strata, minlength=rules.n_strata)
    n_controls = np.bincount(rules.control_strata, minlength=rules.n_strata)
    short = request.ratio * n_treated - n_controls
    worst = int(short.argmax())
    if short[worst] <= 0:
        return None
    unit = np.flatnonzero(study.is_treated)[np.argmax(rules.treated_strata == worst)]
    name = ", ".join(
        f"{f.name} = {f.label(f.codes[unit])}" for f in study.factors(request.pair_limits.exact)
    )
    others = int(np.count_nonzero(short > 0)) - 1
    return (
        f"the exact stratum {name} has {n_treated[worst]:,} treated, who need "
        f"{counted(request.ratio * int(n_treated[worst]), 'control')}, and it has "
        f"{n_controls[worst]:,}." + f" Other strata that are short: {others:,}." * (others > 0)
    )


def _crowded_rows(problem: Problem, study: Study, run: Run) -> str | None:
    """Treated units who share too few allowed controls, as in Hall's theorem."""
    flow = staged_flow(problem.without_balance())
    try:
        check_feasible(flow.space, flow.network, run)
    except Blocked as blocked:
        rows = study.rows(np.flatnonzero(study.is_treated)[blocked.rows])
        needed, there = problem.ratio * len(rows), int(blocked.controls.sum())
        who = "treated unit at row" if len(rows) == 1 else f"{len(rows):,} treated units at rows"
        return (
            f"the {who} {listing(rows, most=10)} (counted from 0) must have "
            f"{counted(needed, 'control')}, and the allowed pairs reach {there:,}."
        )
    return None


def _advice_from_counts(study: Study, request: BalanceRequest, run: Run) -> str:
    cells, _ = count_units(study.factors(request.balance), study.is_treated)
    return other_modes(cells, request.specification, run)


def _advice_from_flows(problem: Problem, run: Run) -> str:
    if problem.n_columns > 1 or problem.ratio > 1:
        return _OTHER_MODES
    brief = PartRun(run, _SECONDS_FOR_ADVICE, time_limit=_SECONDS_FOR_ADVICE)
    try:
        (left_out,) = solve_earlier_stages(
            staged_flow(problem.under(problem.spec.keeping_most())), brief
        )[1]
    except Stopped:
        return _OTHER_MODES
    return (
        f'mode="near-fine" keeps all {problem.n_treated:,} treated with the least imbalance; '
        f'mode="subset" keeps {problem.n_treated - left_out:,} with imbalance 0.'
    )

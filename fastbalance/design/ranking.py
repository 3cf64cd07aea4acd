"""From a request to its designs, best first, each checked and with what is proved of it."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from itertools import islice

from fastbalance.base.arguments import counted
from fastbalance.base.errors import NotProvedWarning, warn
from fastbalance.base.result import SEARCH_TOLERANCE, relative_gap
from fastbalance.design.explain import why_infeasible
from fastbalance.design.penalty import cross_validated_penalty
from fastbalance.design.request import DesignRequest
from fastbalance.design.results import Design
from fastbalance.design.search.factors import roundoff_share
from fastbalance.design.search.native import NativeScorer
from fastbalance.design.search.objective import make_objective, read_penalty, unit_scales
from fastbalance.design.search.problem import DesignSolution, SetRules
from fastbalance.design.search.rules import NoAllowedSet, set_rules
from fastbalance.design.search.solve import solve_design
from fastbalance.runtime.run import Run
from fastbalance.tables.panel import Panel
from fastbalance.tables.panel_table import Layout

_SECONDS_TO_FIT_ALTERNATIVES = 0.4  # once time is up


def ranked_designs(
    panel: Panel, layout: Layout, request: DesignRequest, executor: Executor | None, run: Run
) -> list[Design]:
    rules = set_rules(request.constraints, panel)
    scales = unit_scales(panel.outcomes, request.scale_units)
    outcomes = panel.outcomes / scales
    try:
        if request.penalty == "cv":
            penalty = cross_validated_penalty(panel.outcomes, request, rules, executor, run)
        else:
            penalty = read_penalty(request.penalty, outcomes)
        scorer = NativeScorer(make_objective(outcomes, penalty, request))
        roundoff = roundoff_share(scorer.objective.outcomes)
        # With roundoff, a set is proved only by a clear lead over the next.
        top = request.top + (roundoff > 0)
        # The gap that is reported allows for rounding, and must still be within the user's.
        max_gap = max(run.max_gap - SEARCH_TOLERANCE - roundoff, 0.0)
        solution, method = solve_design(scorer, rules, top, max_gap, executor, run)
    except NoAllowedSet:
        raise why_infeasible(request.constraints, panel, run) from None

    if roundoff:
        method += ", on outcomes that dwarf the penalty"
    designs = []
    for rank, treated in enumerate(islice(_sets_in_time(solution, rules, run), request.top)):
        claimed, weights = scorer.fit(treated, run.threads)
        value = scorer.objective.value(weights)
        bound = _proved_bound(solution, rank, value, claimed, roundoff)
        gap = relative_gap(value, bound)
        designs.append(
            Design(
                status="optimal" if gap <= SEARCH_TOLERANCE else "feasible",
                objective=value * penalty,
                bound=bound * penalty,
                gap=gap,
                method=method,
                seconds=run.seconds,
                penalty=penalty,
                weights=weights / scales.T,
                _positions=tuple(treated),
                _rank=rank,
                _panel=panel,
                _layout=layout,
                _request=request,
            )
        )
    _warn_of_alternatives(designs, solution, request.top, run)
    return designs


def _sets_in_time(solution: DesignSolution, rules: SetRules, run: Run) -> Iterator[list[int]]:
    """The best set, then the alternatives while there is time to fit them."""
    last_call = math.inf
    for _, treated in solution.found:
        if run.seconds > last_call:
            return
        last_call = min(last_call, run.seconds + run.remaining + _SECONDS_TO_FIT_ALTERNATIVES)
        if not rules.allows(treated):
            raise RuntimeError("the design breaks its constraints; please report this")
        yield treated


def _proved_bound(
    solution: DesignSolution, rank: int, value: float, claimed: float, roundoff: float
) -> float:
    """The search went by the kernel's value, so its proof holds only as far as the two agree."""
    if roundoff >= 1 or not math.isfinite(claimed):
        return 0.0
    rivals = min([solution.bound, *(rival for rival, _ in solution.found[rank + 1 : rank + 2])])
    # An error in the weights enters their own value squared.
    bound = min(rivals * (1 - roundoff), (value - abs(value - claimed)) * (1 - roundoff**2))
    return value if bound >= value * (1 - 1e-9) else max(bound, 0.0)


def _warn_of_alternatives(
    designs: list[Design], solution: DesignSolution, top: int, run: Run
) -> None:
    settled = [x.status == "optimal" or run.is_close_enough(x.gap) for x in designs]
    if len(designs) == len(solution.found) < top and solution.bound == math.inf:
        warn(f"top={top}, but the constraints allow only {counted(len(designs), 'set')}.")
    elif settled[0] and not (len(designs) == top and settled[-1]) and not run.interrupted:
        state = "proved" if designs[0].status == "optimal" else "within max_gap"
        warn(f"the best design is {state}, but its alternatives are not.", NotProvedWarning)

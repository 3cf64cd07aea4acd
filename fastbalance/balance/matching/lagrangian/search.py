"""The steps of an NP-hard match: the first stage, a bound, then branch and bound on a core."""

import contextlib

import numpy as np

from fastbalance.balance.matching.flow.earlier_stages import check_feasible
from fastbalance.balance.matching.flow.networks import staged_flow
from fastbalance.balance.matching.lagrangian.branch_and_bound import branch_and_bound
from fastbalance.balance.matching.lagrangian.column_generation import ColumnGeneration
from fastbalance.balance.matching.lagrangian.counts import by_counts, nearest_counts
from fastbalance.balance.matching.lagrangian.first_stage import FirstStageSearch
from fastbalance.balance.matching.lagrangian.incumbent import Incumbent
from fastbalance.balance.matching.lagrangian.programs import SideRows
from fastbalance.balance.matching.lagrangian.relaxation import PricedFlow, priced_flow
from fastbalance.balance.matching.lagrangian.repair import (
    balance_sequentially,
    kept_units,
    of_kept,
    pair_off,
    rematch,
    within_cells,
)
from fastbalance.balance.matching.problem import MatchSolution, NoMatching, Problem, TransportPlan
from fastbalance.base.arrays import Floats
from fastbalance.base.result import SEARCH_TOLERANCE
from fastbalance.pairs.index import PairIndex, Stopped
from fastbalance.pairs.windows import swept_sets
from fastbalance.runtime.executors import PartRun
from fastbalance.runtime.run import Run

_METHOD = "pairs priced in from all allowed ones, then branch and bound on a core (SCIP)"
_SMALL = 1000  # treated; larger problems take long enough to need good answers on the way
_SHARE_FOR_FIRST_STAGE = 0.6


def search(problem: Problem, run: Run) -> MatchSolution:
    run.begin_search()
    best = Incumbent(problem, run)
    with contextlib.suppress(Stopped):
        _search(best, PairIndex(problem.space, run))
    if best.plan is None or (len(best.plan.amounts) == 0 and not best.first_proved):
        raise Stopped
    return MatchSolution(
        best.plan, best.bound, _METHOD, SEARCH_TOLERANCE, best.first_proved, best.least_shortfall
    )


def _search(best: Incumbent, index: PairIndex) -> None:
    problem, run = best.problem, best.run
    run.step("counting the units that can be matched")
    if not problem.spec.may_drop_treated and not problem.space.allows_all:
        unbalanced = staged_flow(problem.without_balance())
        check_feasible(unbalanced.space, unbalanced.network, run)
    if not problem.spec.prices_imbalance:
        least, counts = by_counts(problem, _first_stage_run(best))
        _bound_first_stage(best, least)
        if counts is not None:
            best.offer(pair_off(problem, counts, index))
    if problem.spec.may_drop_treated:
        _count_along_calipers(best, index)

    run.step("matching without balance")
    unit, first = _first_flow(problem, index)
    best.offer(first.plan)
    if not best.first_proved or problem.n_treated > _SMALL:
        _repair(SideRows(problem, best.least_shortfall), first.plan, best)
    if not best.first_settled and not problem.space.allows_all:
        _search_first_stage(best, first.plan, index)
    if best.plan is None or len(best.plan.amounts) == 0:
        return
    plain = None if problem.spec.may_drop_treated else first
    while True:
        shortfall = int(best.shortfall)
        if problem.spec.may_drop_treated and shortfall == 0:
            problem = problem.under(problem.spec.keeping_all())
        run.step("pricing the levels")
        _least_distance(ColumnGeneration(SideRows(problem, shortfall), best, index, unit, plain))
        # A plan that is better in an unproved first stage may turn up, and needs its own bound.
        if best.shortfall == shortfall or best.is_closed():
            return


def _count_along_calipers(best: Incumbent, index: PairIndex) -> None:
    """A bound on the count kept, which is met if one caliper is all that limits it."""
    problem = best.problem
    sizes = problem.treated_sizes, problem.control_sizes
    pairs = swept_sets(problem.space.rules, *sizes, problem.ratio)
    if pairs is None:
        return
    swept = TransportPlan.of_single(index.pairs(pairs.rows, pairs.controls)).plus()
    _bound_first_stage(best, problem.shortfall(swept))
    best.offer(swept)
    if problem.n_columns == 0:
        best.offer(of_kept(problem, problem.row_totals(swept) // problem.ratio, best.run))


def _least_distance(generation: ColumnGeneration) -> None:
    side, run = generation.side, generation.best.run
    generation.ascend()
    if side.is_linked or side.problem.n_treated > _SMALL:
        _round(generation)
    run.step("solving the linear relaxation")
    if side.is_linked:
        generation.settle_with_links()
    else:
        generation.settle()
    _round(generation)
    run.step("branch and bound on a core of pairs")
    branch_and_bound(side, generation.pricing, generation.best, generation.index, generation.unit)


def _round(generation: ColumnGeneration) -> None:
    """Offers a plan that follows the latest prices."""
    side, best, flow = generation.side, generation.best, generation.flow
    problem, run = side.problem, best.run
    if best.is_closed():
        return
    supplies, targets = problem.supplies, problem.targets
    if problem.spec.prices_imbalance:
        targets = targets + problem.surplus(flow.plan)
    elif side.may_drop_treated or side.has_shorts:
        counts = nearest_counts(side, generation.rounded or flow.plan, run)
        if counts is None:
            return
        supplies = problem.ratio * kept_units(problem, counts, generation.pricing.losses)
        targets = problem.level_totals(problem.control_cells.levels, counts.controls)
    plan = balance_sequentially(
        problem, supplies, targets, flow.prices, generation.listed_space(), run
    )
    best.offer(plan)
    if plan is None:
        _repair(side, flow.plan, best)


def _first_flow(problem: Problem, index: PairIndex) -> tuple[float, PricedFlow]:
    """A usual distance, and the match that ignores balance."""
    side = SideRows(problem, 0)
    prices = np.zeros(len(side))
    if side.may_drop_treated:
        near = index.cheapest(np.zeros(index.shape[1]), 2 * problem.ratio)
        prices[-1] = 3 * problem.ratio * _usual(near.distances, index)
    flow = priced_flow(side, prices, index)
    return _usual(flow.plan.pairs.distances, index), flow


def _usual(distances: Floats, index: PairIndex) -> float:
    """The size of the distances, taken from random pairs where ties make these all 0."""
    if not distances.any():
        draws = np.full(index.shape[0], 4)
        distances = index.sample(np.zeros(index.shape[1]), 1.0, draws, salt=0).distances / 4
    return float(np.quantile(distances[distances > 0], 0.6)) if distances.any() else 1.0


def _repair(side: SideRows, plan: TransportPlan, best: Incumbent) -> None:
    """Offers a plan near the given one that meets the side rows, if one is easily found."""
    if side.problem.spec.prices_imbalance:
        return
    counts = nearest_counts(side, plan, best.run)
    if counts is None:
        return
    repaired = None
    if len(side.problem.treated_sizes) > _SMALL:
        repaired = rematch(side.problem, counts, plan, best.run, afresh=False)
    best.offer(repaired or rematch(side.problem, counts, plan, best.run, afresh=True))


def _search_first_stage(best: Incumbent, plain: TransportPlan, index: PairIndex) -> None:
    problem = best.problem
    best.run.step("searching for balance on the allowed pairs")
    if problem.spec.may_drop_treated:
        best.offer(within_cells(problem, best.run))
    graph = FirstStageSearch(
        problem, best.plan or plain, best.least_shortfall, _first_stage_run(best)
    )
    with contextlib.suppress(Stopped):
        graph.search()
    best.offer(graph.plan(index))
    _bound_first_stage(best, graph.least_shortfall)


def _first_stage_run(best: Incumbent) -> Run:
    """Leaves time for the distance, unless there can be no answer until the stage is over."""
    run = best.run
    seconds = run.remaining * (_SHARE_FOR_FIRST_STAGE if best.problem.spec.allows_shortfall else 1)
    return PartRun(run, 0, time_limit=seconds, threads=run.threads, seed=run.seed)


def _bound_first_stage(best: Incumbent, least_shortfall: int) -> None:
    best.raise_least_shortfall(least_shortfall)
    spec = best.problem.spec
    most = best.problem.n_treated - 1 if spec.may_drop_treated else 0
    if spec.levels.exact and least_shortfall > most:
        raise NoMatching

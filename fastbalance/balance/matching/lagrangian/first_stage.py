"""The most treated that can be kept, or the least imbalance, where the allowed pairs matter."""

import math
from dataclasses import replace
from itertools import count

import numpy as np

from fastbalance.balance.matching.lagrangian.branch_and_bound import MOST_CORE_PAIRS
from fastbalance.balance.matching.lagrangian.programs import PairProgram, SideRows
from fastbalance.balance.matching.merging import merge_problem, unmerge
from fastbalance.balance.matching.problem import Problem, TransportPlan
from fastbalance.base.arrays import Floats, Ints
from fastbalance.pairs.index import PairIndex, Stopped
from fastbalance.pairs.space import Pairs, Points
from fastbalance.pairs.windows import swept_pairs
from fastbalance.runtime.run import Run
from fastbalance.solvers.mip.highs import solve_relaxation
from fastbalance.solvers.mip.program import ProgramSolution
from fastbalance.solvers.mip.scip import solve_program

_DRAWS_A_CONTROL = 3
_NODES_ON_DRAWN_PAIRS = 100
_ROUNDING = 1e-6


class FirstStageSearch:
    """`plan` and `least_shortfall` improve as the search goes.

    Distance plays no part, so more units merge, and pairs are drawn at random until none left out
    has a negative reduced cost.
    """

    def __init__(
        self, problem: Problem, start: TransportPlan, least_shortfall: int, run: Run
    ) -> None:
        self._whole, self._run, self.least_shortfall = problem, run, least_shortfall
        spec = problem.spec
        self._enough = math.inf if spec.allows_shortfall else 1
        spec = spec if spec.may_drop_treated else spec.least_imbalanced()
        blind = replace(problem, spec=spec, space=problem.space.without_distances())
        self._problem, self._merged = merge_problem(blind)
        self._index = PairIndex(self._problem.space, run)
        rows, controls = self._merged.row_of, self._merged.control_of
        pairs = self._index.pairs(rows[start.pairs.rows], controls[start.pairs.controls])
        self._plan = TransportPlan(pairs, start.amounts).plus()
        self._side = SideRows(self._problem, self._problem.shortfall(self._plan))

    def plan(self, index: PairIndex) -> TransportPlan:
        rooms = self._whole.supplies, self._whole.capacities
        each = unmerge(self._plan, self._merged, *rooms, seed=0)
        return TransportPlan(index.pairs(each.pairs.rows, each.pairs.controls), each.amounts).plus()

    def search(self) -> None:
        """Raises Stopped."""
        if self._is_over():
            return
        model, relaxed, control_prices, row_prices = self._relax()
        assert relaxed.values is not None
        self._offer(model.plan(relaxed.values))
        if not self._is_over():
            self._solve(model, _NODES_ON_DRAWN_PAIRS)
        if self._is_over():
            return
        _, base, step = model.first_stage()
        slack = (self._problem.shortfall(self._plan) - base) / step - 1 - relaxed.bound
        space = self._problem.space
        if isinstance(space.geometry, Points):
            pairs = self._index.within(
                control_prices, row_prices + slack + 2 * _ROUNDING, MOST_CORE_PAIRS
            )
        else:
            pairs = self._index.within(0 * control_prices, np.inf, MOST_CORE_PAIRS)
        if pairs is not None:
            model = PairProgram(self._side, model.pairs.union(pairs))
        solution = self._solve(model, -1)
        if pairs is not None:
            self._raise_bound(base, step, solution.bound)

    def _relax(self) -> tuple[PairProgram, ProgramSolution, Floats, Floats]:
        problem, index = self._problem, self._index
        total = problem.ratio * problem.n_treated
        needed = problem.supplies / problem.control_sizes.mean()
        draws = _DRAWS_A_CONTROL * np.ceil(needed).astype(np.int64)
        pairs = self._plan.pairs.union(index.sample(np.zeros(index.shape[1]), 1.0, draws, 0))
        if isinstance(problem.space.geometry, Points):
            sizes = problem.supplies, problem.capacities
            pairs = pairs.union(swept_pairs(problem.space.rules, *sizes))
        for salt in count(1):
            model = PairProgram(self._side, pairs)
            program, base, step = model.first_stage()
            relaxed = solve_relaxation(program, self._run, method="interior")
            if relaxed.duals is None:
                raise Stopped
            control_prices = -relaxed.duals[problem.control_levels].sum(axis=1)
            control_prices[model.controls] -= relaxed.duals[model.control_rows]
            row_prices = relaxed.duals[model.treated_rows]
            more = self._cheaper_pairs(control_prices, row_prices - _ROUNDING, draws, salt, pairs)
            if more is None:
                break
            pairs = more
        relaxed = replace(relaxed, bound=relaxed.bound - _ROUNDING * total)
        self._raise_bound(base, step, relaxed.bound)
        return model, relaxed, control_prices, row_prices

    def _cheaper_pairs(
        self, control_prices: Floats, limits: Floats, draws: Ints, salt: int, listed: Pairs
    ) -> Pairs | None:
        """The list with more pairs whose price is below their row's limit; None if it has all."""
        ladder, ranks = np.unique(control_prices, return_inverse=True)
        rungs = ladder.searchsorted(limits).astype(np.float64) - 0.5
        # A listed pair may be below the limit too, held back by its bound or link.
        is_below = control_prices[listed.controls] < limits[listed.rows]
        known = np.bincount(listed.rows[is_below], minlength=len(limits))
        drawn = self._index.sample(ranks.astype(np.float64), rungs, draws + known, salt)
        longer = listed.union(drawn)
        if len(longer.rows) == len(listed.rows) and known.any():
            longer = listed.union(self._all_below(ranks, np.where(known > 0, rungs, -1), known))
        return longer if len(longer.rows) > len(listed.rows) else None

    def _all_below(self, ranks: Ints, rungs: Floats, known: Ints) -> Pairs:
        """Enough of each row's pairs below its rung to include a new one, if there is any."""
        weight = 1.0
        if not isinstance(geometry := self._problem.space.geometry, Points):
            weight += 4 * geometry.values[np.isfinite(geometry.values)].max(initial=0)
        pairs = self._index.within(
            ranks.astype(np.float64) * weight, rungs * weight, 2**62, 2 * known
        )
        assert pairs is not None
        return pairs

    def _solve(self, model: PairProgram, nodes: int) -> ProgramSolution:
        solution = solve_program(
            model.first_stage()[0],
            self._run,
            start=model.point(self._plan),
            relative_gap=self._run.max_gap,
            parameters={"limits/totalnodes": nodes},
        )
        if solution.values is not None:
            self._offer(model.plan(solution.values))
        return solution

    def _offer(self, plan: TransportPlan) -> None:
        problem = self._problem
        if problem.shortfall(plan) < problem.shortfall(self._plan) and problem.admits(plan):
            self._plan = plan

    def _raise_bound(self, base: int, step: int, bound: float) -> None:
        if math.isfinite(bound):
            least = base + step * math.ceil(bound - _ROUNDING)
            reached = self._problem.shortfall(self._plan)
            self.least_shortfall = max(self.least_shortfall, min(least, reached))

    def _is_over(self) -> bool:
        stage = self._problem.first_stage(self._problem.shortfall(self._plan), self.least_shortfall)
        return self.least_shortfall >= self._enough or self._run.is_settled(stage)

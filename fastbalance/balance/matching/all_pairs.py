"""`backend="scip"`: the integer program on every allowed pair, stage by stage, as a cross-check."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from fastbalance.balance.matching.lagrangian.incumbent import AIM
from fastbalance.balance.matching.lagrangian.programs import PairProgram, SideRows
from fastbalance.balance.matching.problem import MatchSolution, NoMatching, Problem
from fastbalance.base.arrays import Floats
from fastbalance.base.limits import MOST_SCIP_VARIABLES
from fastbalance.base.result import SEARCH_TOLERANCE
from fastbalance.pairs.allowed import list_pairs
from fastbalance.pairs.index import Stopped
from fastbalance.pairs.space import Pairs
from fastbalance.runtime.run import Run
from fastbalance.solvers.mip.program import Program, ProgramSolution
from fastbalance.solvers.mip.scip import solve_program

_METHOD = "integer program on every allowed pair (SCIP)"


def solve_densely(problem: Problem, run: Run) -> MatchSolution:
    run.begin_search()
    run.step(_METHOD)
    remedy = 'Leave backend="auto", which lists only the pairs that matter.'
    pairs = list_pairs(problem.space, MOST_SCIP_VARIABLES, remedy, run).sorted()
    if len(pairs.rows) == 0:
        raise NoMatching
    spec, worst = problem.spec, 2 * problem.targets.sum()
    if spec.levels.exact:
        worst = problem.n_treated * spec.may_drop_treated
    unit = _unit(pairs, problem)
    model = PairProgram(SideRows(problem, int(worst)), pairs, unit)

    program, point, (_, base, step) = model.program, None, model.first_stage()
    least, first_proved = 0, True
    for costs in _earlier_stages(model):
        gap = 0.0 if spec.levels.nested else run.max_gap
        solution = _checked(
            solve_program(replace(program, costs=costs), run, start=point, relative_gap=gap)
        )
        assert solution.values is not None
        point, reached = solution.values, round(float(costs @ solution.values))
        lowest = math.ceil(max(solution.bound - 1e-6, -base))
        least, first_proved = base + step * lowest, first_proved and reached <= lowest
        program = _held_to(program, costs, reached)
    solution = _checked(
        solve_program(program, run, start=point, relative_gap=max(AIM, run.max_gap))
    )
    assert solution.values is not None
    plan = model.plan(solution.values)
    if len(plan.amounts) == 0 and not first_proved:
        raise Stopped
    return MatchSolution(
        plan, solution.bound * unit, _METHOD, SEARCH_TOLERANCE, first_proved, least
    )


def _unit(pairs: Pairs, problem: Problem) -> float:
    """A usual cost in a good plan, within reach of the largest."""
    least = np.full(problem.space.shape[0], np.inf)
    positive = pairs.where(pairs.distances > 0)
    np.minimum.at(least, positive.rows, positive.distances)
    usual = float(np.median(least[least < np.inf])) if len(positive.rows) else math.inf
    largest = max(float(pairs.distances.max()), 2 * problem.penalty)
    return min(max(usual, largest / 2**24), largest / 2**8) or 1.0


def _earlier_stages(model: PairProgram) -> list[Floats]:
    problem = model.side.problem
    first = model.first_stage()[0].costs
    if not problem.spec.levels.nested:
        return [first] * (len(problem.spec.stages) - 1)
    stages = [first.copy() for _ in range(problem.n_columns)]
    for column, costs in enumerate(stages):
        costs[model.shorts] = problem.level_columns == column
    return stages


def _checked(solution: ProgramSolution) -> ProgramSolution:
    if solution.status == "infeasible":
        raise NoMatching
    if solution.values is None:
        raise Stopped
    return solution


def _held_to(program: Program, costs: Floats, most: int) -> Program:
    return replace(
        program,
        matrix=sparse.vstack([program.matrix, sparse.csr_array(costs[None, :])]),
        row_lower=np.append(program.row_lower, -math.inf),
        row_upper=np.append(program.row_upper, most),
    )

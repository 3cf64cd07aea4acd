"""One study or `by` group, from its columns to checked pairs of the user's rows."""

from dataclasses import dataclass

import numpy as np

from fastbalance.balance.levels import imbalances
from fastbalance.balance.matching.build import build_problem
from fastbalance.balance.matching.explain import check_counts, explain
from fastbalance.balance.matching.methods import solve
from fastbalance.balance.matching.problem import NoMatching
from fastbalance.balance.request import BalanceRequest
from fastbalance.balance.specification import Goal
from fastbalance.base.arguments import counted
from fastbalance.base.arrays import Floats, Ints
from fastbalance.base.result import Stage, relative_gap, stages_in_order, summed_stages
from fastbalance.pairs.index import Stopped
from fastbalance.pairs.space import Matrix
from fastbalance.runtime.run import Run
from fastbalance.tables.study import Study


@dataclass(frozen=True, eq=False)
class Task:
    study: Study
    matrix: Matrix | None = None

    def __len__(self) -> int:
        return self.study.n_units


@dataclass(frozen=True, eq=False, kw_only=True)
class Matched:
    """`pairs` are sorted rows of the user's table. `scores` are those of `scored_rows`."""

    pairs: Ints
    distances: Floats
    stages: tuple[Stage, ...]
    method: str
    imbalance: int
    scores: Floats | None
    scored_rows: Ints | None = None


def match_study(request: BalanceRequest, task: Task, run: Run) -> Matched:
    study = task.study
    check_counts(study, request, task.matrix is not None, run)
    try:
        run.step("computing distances")
        problem, scores = build_problem(study, request, task.matrix, run)
        try:
            answer = solve(problem, run)
        except NoMatching:
            raise explain(problem, study, request, run) from None
    except Stopped:
        raise run.no_answer() from None
    if not problem.admits(answer.plan):
        raise RuntimeError(f"the answer from {answer.method} breaks a constraint; please report it")

    pairs = answer.plan.pairs.sorted()
    treated = np.flatnonzero(study.is_treated)[pairs.rows]
    controls = np.flatnonzero(~study.is_treated)[pairs.controls]
    factors, kept = study.factors(request.balance), treated[:: problem.ratio]
    left = sum(imbalances(factors, kept, controls, problem.ratio))
    objective = float(pairs.distances.sum()) + problem.penalty * left
    bound = min(max(answer.bound, 0.0), objective)
    is_closed = relative_gap(objective, bound) <= answer.tolerance
    stages = [Stage(Goal.DISTANCE.value, objective, bound, is_closed)]
    if problem.spec.levels.nested:
        values = imbalances(factors, kept, controls, problem.ratio, nested=True) or [0]
        stages[:0] = (problem.first_stage(x, x * answer.first_proved) for x in values)
    elif len(problem.spec.stages) > 1:
        shortfall = problem.n_treated - len(kept) + left
        least = shortfall if answer.first_proved else answer.least_shortfall
        stages.insert(0, problem.first_stage(shortfall, least))
    return Matched(
        pairs=np.column_stack([study.rows(treated), study.rows(controls)]),
        distances=pairs.distances,
        stages=stages_in_order(*stages),
        method=answer.method,
        imbalance=left,
        scores=scores,
        scored_rows=study.kept_rows,
    )


def merge_groups(groups: list[Matched], study: Study) -> Matched:
    pairs = np.concatenate([group.pairs for group in groups])
    order = np.argsort(pairs[:, 0], kind="stable")
    scores = None
    if groups[0].scores is not None:
        by_row = np.full(study.table.n_rows, np.nan)
        for group in groups:
            by_row[group.scored_rows] = group.scores
        scores = by_row[study.rows(np.arange(study.n_units))]
    methods = "; ".join(dict.fromkeys(group.method for group in groups))
    return Matched(
        pairs=pairs[order],
        distances=np.concatenate([group.distances for group in groups])[order],
        stages=summed_stages(group.stages for group in groups),
        method=f"{methods}, in {counted(len(groups), 'group')}",
        imbalance=sum(group.imbalance for group in groups),
        scores=scores,
    )

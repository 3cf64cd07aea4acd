"""`match`."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from fastbalance.balance.distributed.matching import DistributedMatching, gather_groups, match_group
from fastbalance.balance.groups import check_on_infeasible, solve_groups, split_study
from fastbalance.balance.levels import warn_if_continuous
from fastbalance.balance.matching.options import columns_in_use, read_request
from fastbalance.balance.matching.task import Matched, Task, match_study, merge_groups
from fastbalance.balance.request import Request
from fastbalance.balance.results import Matching
from fastbalance.base.arguments import Names, check_executor
from fastbalance.base.result import relative_gap
from fastbalance.pairs.matrix import read_distance_matrix
from fastbalance.runtime.run import Run
from fastbalance.tables.partitioned import is_partitioned
from fastbalance.tables.study import Study, read_study


def match(
    data: Any,
    treatment: str,
    covariates: Names = None,
    *,
    balance: Names = (),
    mode: str = "fine",
    ratio: int = 1,
    distance: Any = "mahalanobis",
    squared: bool = False,
    exact: Names = (),
    caliper: Mapping[str, float] | None = None,
    caliper_sd: Mapping[str, float] | None = None,
    propensity: str | None = None,
    imbalance_penalty: float | None = None,
    by: Names = None,
    treated: object = None,
    missing: str = "error",
    on_infeasible: str = "raise",
    backend: str = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    seed: int = 0,
) -> Matching:
    """Give each kept treated unit `ratio` controls of its own, at the least total distance.

    Args:
        data: A pandas, Polars or PyArrow table, a dict of 1-D arrays, or with `by` a Dask table.
        treatment: The column that tells treated from control.
        covariates: The columns that the distance and a fitted score are computed from.
        balance: The columns to balance, each on its own margin.
        mode: "fine" demands imbalance 0. "near-fine" first finds the least imbalance, and
            "refined" the least on the first column, then on the first two crossed, and so on.
            "subset" first keeps the most treated that allow imbalance 0.
        ratio: Controls for each treated unit kept.
        distance: "mahalanobis", "robust_mahalanobis", "scaled_euclidean", "euclidean",
            "propensity", "logit", or a treated × controls matrix, dense or SciPy sparse.
        squared: Whether to square each pair's distance.
        exact: Columns on which paired units must agree.
        caliper: The most that paired units may differ, by column, "propensity" or "logit".
        caliper_sd: The same, in standard deviations.
        propensity: A column of your own scores, used instead of fitted ones.
        imbalance_penalty: Keep all treated, and minimise distance plus this × imbalance.
        by: Columns whose groups are separate problems.
        treated: The value of `treatment` that means treated, where that is not plain.
        missing: "error", "drop", or "indicator" to keep rows with missing values.
        on_infeasible: "raise", or "skip" to leave out infeasible groups and list them.
        backend: "auto", "native", "scip" or "lemon".
        time_limit: Seconds. By default 60 for an NP-hard problem, and none for the others.
        threads: The most threads to use.
        executor: Spreads the `by` groups.
        progress: Whether to show a bar; by default, on a terminal or in a notebook.
        seed: Decides among identical units.

    Returns:
        A `Matching`, whose `objective` is the total distance, plus any penalty.
    """
    request = read_request(
        treatment,
        covariates=covariates,
        balance=balance,
        mode=mode,
        ratio=ratio,
        distance=distance,
        squared=squared,
        exact=exact,
        caliper=caliper,
        caliper_sd=caliper_sd,
        propensity=propensity,
        imbalance_penalty=imbalance_penalty,
        by=by,
        missing=missing,
    )
    check_on_infeasible(request.by, on_infeasible)
    executor = check_executor(executor)
    with Run(
        backend=backend, time_limit=time_limit, threads=threads, progress=progress, seed=seed
    ) as run:
        in_groups = partial(
            solve_groups,
            run=run,
            by=request.by,
            gap_of=Matched.open_gap,
            on_infeasible=on_infeasible,
        )
        result_type: Callable[..., Matching] = Matching
        if is_partitioned(data):
            gathered = gather_groups(data, treatment, request, treated, executor, run)
            study = gathered.study
            result_type = partial(DistributedMatching, _partitions=gathered.partitions)
            solve = partial(match_group, request)
            groups = in_groups(
                solve, gathered.tasks, sizes=gathered.sizes, executor=gathered.executor
            )
        else:
            whole = _read_task(data, treatment, treated, distance, request)
            study, solve = whole.study, partial(match_study, request)
            if not request.by:
                return _result(Matching, solve(whole, run), {}, study, request, run)
            groups = in_groups(solve, _split_task(whole, request.by), executor=executor)
        by_label, skipped = groups
        matched = merge_groups(list(by_label.values()), study)
        return _result(result_type, matched, skipped, study, request, run)


def _read_task(data: Any, treatment: str, treated: object, distance: Any, request: Request) -> Task:
    names, complete, amounts = columns_in_use(request)
    study = read_study(
        data,
        treatment,
        names,
        treated=treated,
        missing=request.missing,
        complete=complete,
        covariates=request.covariates,
        amounts=amounts,
    )
    warn_if_continuous(study.factors(request.balance), study.n_units)
    matrix = read_distance_matrix(distance, study) if request.distance == "matrix" else None
    return Task(study, matrix)


def _result(
    result_type: Callable[..., Matching],
    matched: Matched,
    skipped: dict[Any, str],
    study: Study,
    request: Request,
    run: Run,
) -> Matching:
    is_control = np.zeros(study.table.n_rows, np.bool_)
    is_control[matched.pairs[:, 1]] = True
    result = result_type(
        status="optimal" if matched.proved else "feasible",
        objective=matched.objective,
        bound=matched.bound,
        gap=relative_gap(matched.objective, matched.bound),
        method=matched.method,
        treated=matched.pairs[:: request.ratio, 0].copy(),
        controls=np.flatnonzero(is_control),
        pairs=matched.pairs,
        distances=matched.distances,
        imbalance=matched.imbalance,
        skipped=skipped,
        seconds=run.seconds,
        _study=study,
        _request=request,
        _scores=matched.scores,
    )
    return run.finish(result)


def _split_task(whole: Task, by: tuple[str, ...]) -> dict[Any, Task]:
    study, matrix = whole.study, whole.matrix
    # Each unit's position among the treated, or among the controls.
    place = np.where(study.is_treated, np.cumsum(study.is_treated), np.cumsum(~study.is_treated))
    tasks = {}
    for label, group in split_study(study, by).items():
        places, is_treated = place[group.units] - 1, group.study.is_treated
        part = matrix and matrix.take(places[is_treated], places[~is_treated])
        tasks[label] = Task(group.study, part)
    return tasks

"""`match`."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from datetime import timedelta
from functools import partial
from typing import Any, Literal

import numpy as np

from fastbalance.balance.distributed.matching import DistributedMatching, gather_groups, match_group
from fastbalance.balance.groups import OnInfeasible, check_on_infeasible, solve_groups, split_study
from fastbalance.balance.levels import warn_if_continuous
from fastbalance.balance.matching.distances.embedding import CovariateDistance, ScoreDistance
from fastbalance.balance.matching.options import columns_in_use, read_request
from fastbalance.balance.matching.task import Matched, Task, match_study, merge_groups
from fastbalance.balance.request import BalanceRequest, Mode
from fastbalance.balance.results import Matching, result_facts
from fastbalance.base.arguments import Names, check_executor
from fastbalance.pairs.matrix import MatrixLike, read_distance_matrix
from fastbalance.pairs.rules import PairLimits
from fastbalance.runtime.run import Backend, Run
from fastbalance.tables.partitioned import is_partitioned
from fastbalance.tables.study import Missing, Study, read_study


def match(
    data: Any,
    treatment: str,
    covariates: Names = None,
    *,
    balance: Names = (),
    mode: Mode = "fine",
    ratio: int = 1,
    distance: Literal[CovariateDistance, ScoreDistance] | MatrixLike = "mahalanobis",
    squared: bool = False,
    exact: Names = (),
    caliper: Mapping[str, float | timedelta | np.timedelta64] | None = None,
    caliper_sd: Mapping[str, float] | None = None,
    propensity: str | None = None,
    imbalance_penalty: float | None = None,
    by: Names = None,
    treated: object = None,
    missing: Missing = "error",
    on_infeasible: OnInfeasible = "raise",
    backend: Backend = "auto",
    time_limit: float | None = None,
    max_gap: float = 0.0,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    seed: int = 0,
) -> Matching:
    """Give each kept treated unit `ratio` controls of its own, at the least total distance.

    Parameters
    ----------
    data : table
        A pandas, Polars or PyArrow table, a dict of 1-D arrays, or with `by` a Dask DataFrame.
    treatment : str
        The column that tells treated from control.
    covariates : str or list of str, optional
        The columns that the distance and a fitted score are computed from. Text becomes dummies.
    balance : str or list of str, optional
        Columns whose counts at each level should agree between the groups, each on its own margin.
    mode : {"fine", "near-fine", "refined", "subset"}, default "fine"
        What comes before distance. "fine" demands imbalance 0. "near-fine" finds the least
        imbalance, and "refined" the least on the first column, then on the first two crossed, and
        so on. "subset" keeps the most treated that allow imbalance 0 and the pair rules.
    ratio : int, default 1
        Controls for each treated unit kept.
    distance : str or matrix, default "mahalanobis"
        "mahalanobis", "robust_mahalanobis", "scaled_euclidean", "euclidean", "propensity" or
        "logit"; or a treated × controls matrix, dense or SciPy sparse, in which ``inf`` or an
        absent entry forbids a pair.
    squared : bool, default False
        Whether to square each pair's distance, which weighs against the worst pairs.
    exact : str or list of str, optional
        Columns on which paired units must agree.
    caliper : dict, optional
        The most that paired units may differ, by column, "propensity" or "logit". On dates it is
        a number of days or a duration.
    caliper_sd : dict, optional
        The same, in standard deviations over all rows in use.
    propensity : str, optional
        A column of your own scores, used instead of fitted ones.
    imbalance_penalty : float, optional
        Keep all treated, and minimise the distance plus this × the imbalance.
    by : str or list of str, optional
        Columns whose groups are separate problems, so that balance holds within each.
    treated : object, optional
        The value of `treatment` that means treated. It is inferred for 0/1, yes/no and the like.
    missing : {"error", "drop", "indicator"}, default "error"
        What a missing value in a column in use does. "drop" leaves its row out, with a warning.
        "indicator" makes it a level of its own, or in a number the mean with a flag.
    on_infeasible : {"raise", "skip"}, default "raise"
        With `by`, "skip" leaves out the infeasible groups and lists them in ``skipped``.
    backend : {"auto", "native", "scip", "lemon"}, default "auto"
        "auto" uses the native kernels, and SCIP for the hard remainder. "native" and "lemon" solve
        only flows. "scip" solves the plain integer program, as a cross-check.
    time_limit : float, optional
        Seconds, after which the best answer so far is returned. By default 60 for an NP-hard
        problem, and none for the others.
    max_gap : float, default 0
        Ends a search, with no warning, once every stage is this close to its bound; 0.01 is 1%.
    threads : int, optional
        The most threads to use; by default every usable core.
    executor : concurrent.futures.Executor or Dask client, optional
        Solves the `by` groups, in place of this process.
    progress : bool, optional
        Whether to show a bar; by default on a terminal or in a notebook.
    seed : int, default 0
        Decides among identical units.

    Returns
    -------
    Matching
        Its ``objective`` is the total distance, plus any penalty. Its ``stages`` also have the
        treated kept or the imbalance, where the mode puts one first.

    Raises
    ------
    InputError
        If an argument or a value is wrong. The message gives the remedy.
    InfeasibleError
        If no answer meets the constraints. The message says what blocks it and what would work.
    TimeLimitError
        If time ran out before any answer was found.

    Warns
    -----
    NotProvedWarning
        If a search ended short of a proof, and of `max_gap`.

    See Also
    --------
    select : A balanced sample with no pairs.

    References
    ----------
    Hochbaum, Levin and Rao, "Algorithms and complexity for variants of covariates fine balance",
    2020.

    Examples
    --------
    >>> people = {
    ...     "treat": [1, 1, 0, 0, 0],
    ...     "age": [30, 50, 31, 49, 56],
    ...     "sex": ["F", "M", "F", "F", "M"],
    ... }
    >>> fb.match(people, "treat", "age").pairs.tolist()
    [[0, 2], [1, 3]]
    >>> fb.match(people, "treat", "age", balance="sex").pairs.tolist()
    [[0, 2], [1, 4]]
    """
    request = read_request(
        treatment,
        covariates=covariates,
        balance=balance,
        mode=mode,
        ratio=ratio,
        distance=distance,
        squared=squared,
        pair_limits=PairLimits.checked(exact, caliper, caliper_sd),
        propensity=propensity,
        imbalance_penalty=imbalance_penalty,
        by=by,
        missing=missing,
    )
    check_on_infeasible(request.by, on_infeasible)
    executor = check_executor(executor)
    with Run(backend, time_limit, max_gap, threads, progress, seed) as run:
        in_groups = partial(
            solve_groups,
            run=run,
            by=request.by,
            gap_of=lambda matched: run.open_gap(matched.stages),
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


def _read_task(
    data: Any, treatment: str, treated: object, distance: Any, request: BalanceRequest
) -> Task:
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
    request: BalanceRequest,
    run: Run,
) -> Matching:
    treated = matched.pairs[:, 0]
    is_control = np.zeros(study.table.n_rows, np.bool_)
    is_control[matched.pairs[:, 1]] = True
    result = result_type(
        **result_facts(matched.stages, matched.method, matched.imbalance, skipped),
        treated=treated[np.diff(treated, prepend=-1) > 0],
        controls=np.flatnonzero(is_control),
        pairs=matched.pairs,
        distances=matched.distances,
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

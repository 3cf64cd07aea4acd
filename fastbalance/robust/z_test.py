"""`robust_z_test` and `robust_z_curve`."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from fastbalance.base.arguments import Names, check_count, counted, listing
from fastbalance.base.errors import InfeasibleError, InputError, warn
from fastbalance.pairs.rules import PairLimits
from fastbalance.robust.curve import RobustCurve, make_curve
from fastbalance.robust.differences import difference_graph
from fastbalance.robust.hull import PairGraph, ZIncumbent, largest_matching
from fastbalance.robust.request import Candidates, read_candidates
from fastbalance.robust.results import Extreme, RobustTest, make_extreme, make_test
from fastbalance.robust.solve import Formulation, check_method, find_extremes
from fastbalance.robust.statistic import Alternative
from fastbalance.runtime.run import Backend, Run
from fastbalance.tables.study import Missing

_FEWEST_PAIRS = 2
_MOST_DEFAULT_COUNTS = 100


def robust_z_test(
    data: Any,
    treatment: str,
    outcome: str,
    *,
    n_pairs: int | None = None,
    exact: Names = (),
    caliper: Mapping[str, float] | None = None,
    caliper_sd: Mapping[str, float] | None = None,
    admissible: Any = None,
    alternative: Alternative = "two-sided",
    alpha: float = 0.05,
    formulation: Formulation = "exact",
    treated: object = None,
    missing: Missing = "error",
    backend: Backend = "auto",
    time_limit: float | None = None,
    max_gap: float = 0.0,
    threads: int | None = None,
    progress: bool | None = None,
    seed: int = 0,
) -> RobustTest:
    """Find the least and the greatest paired Z over every matching of `n_pairs` allowed pairs.

    With differences d = treated − control, Z = Σd / √(Σd² − (Σd)²/n). The extremes are chosen by
    looking at the outcomes, so they show how much the choice of matching matters, and are not
    calibrated tests.

    Parameters
    ----------
    data : table
        A pandas, Polars or PyArrow table, or a dict of 1-D arrays, with a row for each unit.
    treatment : str
        The column that tells treated from control.
    outcome : str
        The numeric column whose differences are tested.
    n_pairs : int, optional
        The size of each matching, at least 2. By default the most there can be.
    exact : str or sequence of str, default ()
        Columns on which paired units must agree.
    caliper : mapping of str to float, optional
        The most that a pair may differ on each named column, in that column's units.
    caliper_sd : mapping of str to float, optional
        The same, in standard deviations over all rows.
    admissible : array or sparse matrix of bool, optional
        Treated × controls, each side in row order: true where a pair is allowed. A pair must
        meet the other rules too.
    alternative : {"two-sided", "greater", "less"}, default "two-sided"
        Which Z rejects. "greater" means a higher outcome among the treated.
    alpha : float, default 0.05
        The level at which summaries, tables and plots draw their conclusion.
    formulation : {"exact", "qip"}, default "exact"
        "qip" solves the published quadratic surrogate in full with SCIP. It can miss the
        extremes.
    treated : object, optional
        The value of `treatment` that means treated, unless that is 1, yes, true or treated.
    missing : {"error", "drop", "indicator"}, default "error"
        Whether a missing value is refused, leaves its row out, or, in an exact or caliper
        column, is paired only with another missing value.
    backend : {"auto", "native", "scip"}, default "auto"
        "native" never calls SCIP. "scip" solves the published γ-feasibility models, far more
        slowly.
    time_limit : float, optional
        Seconds for the whole call. By default only the part of the search that is NP-hard has a
        limit, of 60.
    max_gap : float, default 0.0
        End the search, with no warning, once each extreme is this close to its bound: 0.01 is
        1%. The bounds stay true.
    threads : int, optional
        The most threads to use, by default one for each core. The two extremes are sought side
        by side.
    progress : bool, optional
        Whether to show a bar. By default it shows on a terminal or in a notebook.
    seed : int, default 0
        Has no effect, since nothing here is random.

    Returns
    -------
    RobustTest
        Both extremes, each with pairs that attain it, and their `conclusion`.

    Raises
    ------
    InputError
        If an argument or a column is not as described.
    InfeasibleError
        If no matching has `n_pairs` pairs. It says how many there can be.
    TimeLimitError
        If time runs out before any matching is found.

    See Also
    --------
    robust_z_curve : The same for many numbers of pairs.
    robust_mcnemar_test : For outcomes of 0 and 1.

    References
    ----------
    .. [1] Islam, Morshed and Noor-E-Alam, "A Computational Framework for Solving Nonlinear Binary
       Optimization Problems in Robust Causal Inference".

    Examples
    --------
    >>> people = {"treat": [1, 1, 1, 0, 0, 0, 0], "pay": [25, 14, 7, 5, 3, 2, 0]}
    >>> test = fb.robust_z_test(people, "treat", "pay")
    >>> round(test.min.z, 2), round(test.max.z, 2), test.conclusion()
    (2.32, 4.21, 'reject')
    """
    counts = [] if n_pairs is None else [check_count("n_pairs", n_pairs, _FEWEST_PAIRS)]
    with Run(backend, time_limit, max_gap, threads, progress, seed) as run:
        check_method(formulation, run.backend)
        limits = PairLimits.checked(exact, caliper, caliper_sd)
        candidates = read_candidates(
            data, treatment, outcome, limits, admissible, alternative, alpha, treated, missing
        )
        return run.finish(_tests(candidates, lambda most: counts or [most], formulation, run)[0])


def robust_z_curve(
    data: Any,
    treatment: str,
    outcome: str,
    *,
    n_pairs: int | Iterable[int] | None = None,
    exact: Names = (),
    caliper: Mapping[str, float] | None = None,
    caliper_sd: Mapping[str, float] | None = None,
    admissible: Any = None,
    alternative: Alternative = "two-sided",
    alpha: float = 0.05,
    formulation: Formulation = "exact",
    treated: object = None,
    missing: Missing = "error",
    backend: Backend = "auto",
    time_limit: float | None = None,
    max_gap: float = 0.0,
    threads: int | None = None,
    progress: bool | None = None,
    seed: int = 0,
) -> RobustCurve:
    """Find the range of the paired Z for each of many numbers of pairs.

    It gives what `robust_z_test` would for each number, in less time, as a table with a plot.

    Parameters
    ----------
    data : table
        A pandas, Polars or PyArrow table, or a dict of 1-D arrays, with a row for each unit.
    treatment : str
        The column that tells treated from control.
    outcome : str
        The numeric column whose differences are tested.
    n_pairs : int or iterable of int, optional
        The sizes of matching to try, each at least 2. By default every one up to the most, or
        100 spread evenly if there are more.
    exact : str or sequence of str, default ()
        Columns on which paired units must agree.
    caliper : mapping of str to float, optional
        The most that a pair may differ on each named column, in that column's units.
    caliper_sd : mapping of str to float, optional
        The same, in standard deviations over all rows.
    admissible : array or sparse matrix of bool, optional
        Treated × controls, each side in row order: true where a pair is allowed. A pair must
        meet the other rules too.
    alternative : {"two-sided", "greater", "less"}, default "two-sided"
        Which Z rejects. "greater" means a higher outcome among the treated.
    alpha : float, default 0.05
        The level at which summaries, tables and plots draw their conclusion.
    formulation : {"exact", "qip"}, default "exact"
        "qip" solves the published quadratic surrogate in full with SCIP. It can miss the
        extremes.
    treated : object, optional
        The value of `treatment` that means treated, unless that is 1, yes, true or treated.
    missing : {"error", "drop", "indicator"}, default "error"
        Whether a missing value is refused, leaves its row out, or, in an exact or caliper
        column, is paired only with another missing value.
    backend : {"auto", "native", "scip"}, default "auto"
        "native" never calls SCIP. "scip" solves the published γ-feasibility models, far more
        slowly.
    time_limit : float, optional
        Seconds for all the sizes together. By default only the part of the search that is
        NP-hard has a limit, of 60.
    max_gap : float, default 0.0
        End the search, with no warning, once each extreme is this close to its bound: 0.01 is
        1%. The bounds stay true.
    threads : int, optional
        The most threads to use, by default one for each core. The two extremes are sought side
        by side.
    progress : bool, optional
        Whether to show a bar. By default it shows on a terminal or in a notebook.
    seed : int, default 0
        Has no effect, since nothing here is random.

    Returns
    -------
    RobustCurve
        A row of `table`, and one of `tests`, for each size in rising order.

    Raises
    ------
    InputError
        If an argument or a column is not as described.
    InfeasibleError
        If no matching has the largest of `n_pairs`. It says how many there can be.
    TimeLimitError
        If time runs out before any matching is found.

    See Also
    --------
    robust_z_test : One number of pairs, and the definition of Z.

    References
    ----------
    .. [1] Islam, Morshed and Noor-E-Alam, "A Computational Framework for Solving Nonlinear Binary
       Optimization Problems in Robust Causal Inference".

    Examples
    --------
    >>> people = {"treat": [1, 1, 1, 0, 0, 0, 0], "pay": [25, 14, 7, 5, 3, 2, 0]}
    >>> curve = fb.robust_z_curve(people, "treat", "pay")
    >>> curve["n_pairs"].tolist(), curve["conclusion"].tolist()
    ([2, 3], ['depends', 'reject'])
    """
    counts = _read_counts(n_pairs)
    with Run(backend, time_limit, max_gap, threads, progress, seed) as run:
        check_method(formulation, run.backend)
        limits = PairLimits.checked(exact, caliper, caliper_sd)
        candidates = read_candidates(
            data, treatment, outcome, limits, admissible, alternative, alpha, treated, missing
        )
        tests = _tests(candidates, lambda most: counts or _evenly_spaced(most), formulation, run)
        return run.finish(make_curve(tests, candidates.study.table))


def _read_counts(n_pairs: Any) -> list[int]:
    if n_pairs is None:
        return []
    is_many = np.iterable(n_pairs) and not isinstance(n_pairs, str)
    counts = {check_count("n_pairs", x, _FEWEST_PAIRS) for x in (n_pairs if is_many else [n_pairs])}
    if not counts:
        raise InputError("n_pairs is empty. List at least one number of pairs, or leave it out.")
    return sorted(counts)


def _evenly_spaced(most: int) -> list[int]:
    counts = np.linspace(_FEWEST_PAIRS, most, min(most - 1, _MOST_DEFAULT_COUNTS))
    return [round(count) for count in counts.tolist()]


def _tests(
    candidates: Candidates, counts_for: Callable[[int], list[int]], formulation: str, run: Run
) -> list[RobustTest]:
    graph = difference_graph(candidates, run)
    largest = largest_matching(graph, run)
    most = len(largest)
    counts = counts_for(max(most, _FEWEST_PAIRS))
    if counts[-1] > most:
        fewer = f"Use n_pairs={most} or fewer." if most >= _FEWEST_PAIRS else "Z needs at least 2."
        raise InfeasibleError(
            f"no matching has {counts[-1]:,} pairs: the most is {most:,}, from "
            f"{counted(len(graph), 'allowed pair')}. {fewer} {candidates.request.remedy()}"
        )
    extremes = find_extremes(graph, counts, largest, formulation, run)
    _warn_of_equal_differences(graph, extremes)
    return [
        make_test(
            candidates,
            *(_checked(candidates, graph, answer, count, run) for answer in answers),
            test="z",
            most_pairs=most,
            n_allowed=len(graph),
        )
        for count, answers in zip(counts, extremes, strict=True)
    ]


def _checked(
    candidates: Candidates, graph: PairGraph, answer: ZIncumbent, count: int, run: Run
) -> Extreme:
    if not graph.is_matching(answer.pairs, count):
        raise RuntimeError(f"{answer.method} did not return {count} disjoint pairs")
    return make_extreme(
        answer.sign,
        answer.sign * answer.score,
        answer.sign * answer.bound,
        candidates.rows(graph.treated[answer.pairs], graph.controls[answer.pairs]),
        candidates.request.alternative,
        answer.method,
        run.seconds,
    )


def _warn_of_equal_differences(
    graph: PairGraph, extremes: list[tuple[ZIncumbent, ZIncumbent]]
) -> None:
    counts = {
        len(answer.pairs): None
        for answers in extremes
        for answer in answers
        if math.isinf(answer.score) or not (answer.score or graph.differences[answer.pairs].any())
    }
    if counts:
        warn(
            f"an extreme matching of {listing(counts)} pairs has all its differences equal, so its "
            "Z is infinite, or 0 if they are 0. That is usual with few pairs or many tied "
            "outcomes; for 0/1 outcomes use McNemar's test."
        )

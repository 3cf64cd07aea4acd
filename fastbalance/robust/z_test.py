"""`robust_z_test` and `robust_z_curve`."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from fastbalance.base.arguments import Names, check_count, counted, listing
from fastbalance.base.errors import InfeasibleError, InputError, warn
from fastbalance.robust.answer import Answer
from fastbalance.robust.curve import RobustCurve, make_curve
from fastbalance.robust.differences import difference_graph
from fastbalance.robust.hull import PairGraph, largest_matching
from fastbalance.robust.request import Candidates, read_candidates
from fastbalance.robust.results import Extreme, RobustTest, make_extreme, make_test
from fastbalance.robust.solve import check_method, find_extremes
from fastbalance.runtime.run import Run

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
    alternative: str = "two-sided",
    alpha: float = 0.05,
    formulation: str = "exact",
    treated: object = None,
    missing: str = "error",
    backend: str = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    seed: int = 0,
) -> RobustTest:
    """The least and the greatest paired Z over every matching of `n_pairs` allowed pairs.

    With differences d = treated − control, Z = Σd / √(Σd² − (Σd)²/n).

    Args:
        data: A pandas, Polars or PyArrow table, or a dict of 1-D arrays.
        treatment: The column that tells treated from control.
        outcome: The column whose differences are tested.
        n_pairs: The size of each matching, at least 2. By default the most there can be.
        exact: Columns on which paired units must agree.
        caliper: The most that a pair may differ on each named column, in its own units.
        caliper_sd: The same, in standard deviations over all rows.
        admissible: A boolean treated × controls matrix, dense or sparse, of the pairs allowed.
        alternative: "two-sided", "greater" or "less".
        alpha: The level at which summaries, tables and plots draw their conclusion.
        formulation: "exact", or "qip" for the published surrogate, which can miss the extremes.
        treated: The value of `treatment` that means treated, where that is not plain.
        missing: "error", "drop", or "indicator" to pair missing covariates with each other.
        backend: "auto", "native" or "scip".
        time_limit: Seconds. By default 60 for the part of the search that is NP-hard.
        threads: The most threads to use.
        progress: Whether to show a bar; by default, on a terminal or in a notebook.
        seed: Has no effect, since nothing here is random.
    """
    counts = [] if n_pairs is None else [check_count("n_pairs", n_pairs, _FEWEST_PAIRS)]
    with Run(
        backend=backend, time_limit=time_limit, threads=threads, progress=progress, seed=seed
    ) as run:
        check_method(formulation, run.backend)
        candidates = read_candidates(
            data,
            treatment,
            outcome,
            exact=exact,
            caliper=caliper,
            caliper_sd=caliper_sd,
            admissible=admissible,
            alternative=alternative,
            alpha=alpha,
            treated=treated,
            missing=missing,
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
    alternative: str = "two-sided",
    alpha: float = 0.05,
    formulation: str = "exact",
    treated: object = None,
    missing: str = "error",
    backend: str = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    seed: int = 0,
) -> RobustCurve:
    """`robust_z_test` for many numbers of pairs at once, as a table with a plot.

    `n_pairs` lists the numbers; by default every one from 2 to the most, or 100 spread evenly if
    there are more. `time_limit` is for them all.
    """
    counts = _read_counts(n_pairs)
    with Run(
        backend=backend, time_limit=time_limit, threads=threads, progress=progress, seed=seed
    ) as run:
        check_method(formulation, run.backend)
        candidates = read_candidates(
            data,
            treatment,
            outcome,
            exact=exact,
            caliper=caliper,
            caliper_sd=caliper_sd,
            admissible=admissible,
            alternative=alternative,
            alpha=alpha,
            treated=treated,
            missing=missing,
        )
        tests = _tests(candidates, lambda most: counts or _spread(most), formulation, run)
        return run.finish(make_curve(tests, candidates.study.table))


def _read_counts(n_pairs: Any) -> list[int]:
    if n_pairs is None:
        return []
    is_many = np.iterable(n_pairs) and not isinstance(n_pairs, str)
    counts = {check_count("n_pairs", x, _FEWEST_PAIRS) for x in (n_pairs if is_many else [n_pairs])}
    if not counts:
        raise InputError("n_pairs is empty. List at least one number of pairs, or leave it out.")
    return sorted(counts)


def _spread(most: int) -> list[int]:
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
    candidates: Candidates, graph: PairGraph, answer: Answer, count: int, run: Run
) -> Extreme:
    if not graph.is_matching(answer.pairs, count):
        raise RuntimeError(f"{answer.method} did not return {count} disjoint pairs")
    return make_extreme(
        answer.sign * answer.score,
        answer.sign * answer.bound,
        candidates.rows(graph.treated[answer.pairs], graph.controls[answer.pairs]),
        candidates.request.alternative,
        answer.method,
        run.seconds,
    )


def _warn_of_equal_differences(graph: PairGraph, extremes: list[tuple[Answer, Answer]]) -> None:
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

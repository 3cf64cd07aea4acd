"""Solves the parts of a problem against one clock, in turn or through an executor."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from typing import Any

from fastbalance.base.errors import InfeasibleError, TimeLimitError, holding_warnings
from fastbalance.runtime.executors import PartRun, as_finished
from fastbalance.runtime.run import DEFAULT_SEARCH_SECONDS, Run

# A group that has just run out of time is about to hand back its best answer.
_SECONDS_OF_PATIENCE = 0.7

_Work = Sequence[tuple[Any, Any, int]]  # label, problem and size
_Attempt = tuple[Any, float, list[str]]  # an answer, InfeasibleError or None; seconds; warnings


def attempts(
    solve: Callable[[Any, Run], Any], work: _Work, run: Run, executor: Executor | None
) -> Iterator[tuple[Any, _Attempt]]:
    """Try each problem once, with a share of the time that follows its size."""
    return _in_turn(solve, work, run) if executor is None else _spread(solve, work, run, executor)


def _settings(run: Run, share: float) -> dict[str, Any]:
    return {
        "search_seconds": DEFAULT_SEARCH_SECONDS * share,
        "time_limit": None if run.time_limit is None else run.remaining * share,
        "backend": run.backend,
        "threads": run.threads,
        "seed": run.seed,
    }


def _attempt(
    solve: Callable[[Any, Run], Any], problem: Any, whole: Run | None, settings: dict[str, Any]
) -> _Attempt:
    start = time.perf_counter()
    try:
        with holding_warnings() as notes:
            outcome = solve(problem, PartRun(whole, **settings))
    except InfeasibleError as error:
        outcome = InfeasibleError(str(error))
    except TimeLimitError:
        outcome = None
    return outcome, time.perf_counter() - start, notes


def _in_turn(
    solve: Callable[[Any, Run], Any], work: _Work, run: Run
) -> Iterator[tuple[Any, _Attempt]]:
    total = left = sum(size for _, _, size in work)
    for label, problem, size in work:
        run.should_stop(fraction=1 - left / total)
        share = size / (total if run.time_limit is None else left)
        yield label, _attempt(solve, problem, run, _settings(run, share))
        left -= size


def _spread(
    solve: Callable[[Any, Run], Any], work: _Work, run: Run, executor: Executor
) -> Iterator[tuple[Any, _Attempt]]:
    total = sum(size for _, _, size in work)
    labels = {
        executor.submit(_attempt, solve, problem, None, _settings(run, size / total)): label
        for label, problem, size in reversed(work)
    }
    with closing(as_finished(labels, run, _SECONDS_OF_PATIENCE)) as finished:
        for future in finished:
            yield labels[future], future.result()

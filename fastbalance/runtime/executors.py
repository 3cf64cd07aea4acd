"""Parts of one solve that share its clock: in turn, on threads, or on the user's executor."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import partial
from typing import Any, TypeVar

from fastbalance.base.errors import InfeasibleError, TimeLimitError, holding_warnings
from fastbalance.base.memory.guard import MemoryGuard, blas_libraries
from fastbalance.base.memory.room import is_tight
from fastbalance.base.result import Stage
from fastbalance.runtime.run import DEFAULT_SEARCH_SECONDS, Run
from fastbalance.runtime.threads import Workers

_SECONDS_BETWEEN_POLLS = 0.05
# A problem that has just run out of time is about to hand back its best answer.
_SECONDS_OF_PATIENCE = 0.7

_T = TypeVar("_T")
_R = TypeVar("_R")
_Attempt = tuple[Any, float, list[str]]  # an answer, InfeasibleError or None; seconds; warnings


class PartRun(Run):
    """The clock of one part of a solve. It has the whole's `max_gap`, and stops when that must.

    Any thread may use it, but only the one that made it draws the whole's progress bar.
    """

    def __init__(
        self, whole: Run | None, search_seconds: float = DEFAULT_SEARCH_SECONDS, **settings: Any
    ) -> None:
        if whole is not None:
            settings.setdefault("max_gap", whole.max_gap)
        super().__init__(progress=False, **settings)
        self._whole = whole
        self._search_seconds = search_seconds
        self._maker = threading.get_ident()

    @property
    def remaining(self) -> float:
        return min(super().remaining, math.inf if self._whole is None else self._whole.remaining)

    def note_unproved(self, stage: Stage | None) -> None:
        if self._whole is not None:
            self._whole.note_unproved(stage)

    def should_stop(self, fraction: float = math.nan, gap: float = math.nan) -> bool:
        if self._whole is not None and threading.get_ident() == self._maker:
            self._whole.should_stop(gap=gap)
        return self.remaining <= 0


def map_parts(
    task: Callable[[_T, Run], _R],
    items: Sequence[_T],
    executor: Executor | None,
    run: Run,
    *,
    sizes: Sequence[int] | None = None,
    threaded: bool = False,
) -> list[_R | None]:
    """Each item's result, in order; None for those that found none before the run stopped.

    Items with `sizes` are problems of their own, smallest first. Each is tried, with the run's
    threads and a share of the time that follows its size. Items without are small steps of one
    job, which stop when it does; with no executor, `threaded` ones run side by side.
    """
    is_step = sizes is None
    weights = [1] * len(items) if sizes is None else sizes
    total = left = sum(weights)

    def submit_all(pool: Executor, call: Callable[..., _R | None]) -> list[_R | None]:
        threads, futures = 1 if is_step else run.threads, {}
        for at in range(len(items)) if is_step else reversed(range(len(items))):
            settings = _settings(run, 1 if is_step else weights[at] / total, threads)
            futures[at] = pool.submit(call, task, items[at], settings)
        patience = 0 if is_step else _SECONDS_OF_PATIENCE
        return _gather([futures[at] for at in range(len(items))], run, patience)

    # A worker process sets its own limit. One forked under ours would keep it for good.
    with _one_blas_thread(is_step and isinstance(executor, ThreadPoolExecutor | None)):
        if executor is not None:
            return submit_all(executor, partial(_run_on_executor, is_step))
        # Each thread in BLAS maps a buffer of its own, and OpenBLAS cannot survive that failing.
        if threaded and run.threads > 1 and not is_tight():
            with Workers(min(run.threads, len(items))) as workers:
                if workers.count:
                    # Through a part made on this thread, the workers cannot draw the run's bar.
                    return submit_all(workers, partial(_run_part, PartRun(run, threads=1)))
        results = []
        for item, size in zip(items, weights, strict=True):
            skipped = run.should_stop(fraction=1 - left / total) and is_step
            share = 1 if is_step else size / (total if run.time_limit is None else left)
            settings = _settings(run, share, run.threads)
            results.append(None if skipped else _run_part(run, task, item, settings))
            left -= size
        return results


def attempts(
    solve: Callable[[Any, Run], Any],
    work: Sequence[tuple[Any, Any, int]],
    run: Run,
    executor: Executor | None,
) -> Iterator[tuple[Any, _Attempt]]:
    """Try each (label, problem, size) once, and give the labels of those that came back."""
    labels, problems, sizes = zip(*work, strict=True)
    done = map_parts(partial(_attempt, solve), problems, executor, run, sizes=sizes)
    return ((label, attempt) for label, attempt in zip(labels, done, strict=True) if attempt)


def _attempt(solve: Callable[[Any, Run], Any], problem: Any, run: Run) -> _Attempt:
    outcome = None
    with holding_warnings() as notes, suppress(TimeLimitError):
        try:
            outcome = solve(problem, run)
        except InfeasibleError as error:
            outcome = InfeasibleError(str(error))
    return outcome, run.seconds, notes


def _settings(run: Run, share: float, threads: int) -> dict[str, Any]:
    """What a part's run is made from. Unlike a run, it can be sent to another process."""
    return {
        "search_seconds": DEFAULT_SEARCH_SECONDS * share,
        "time_limit": None if run.time_limit is None else run.remaining * share,
        "max_gap": run.max_gap,
        "backend": run.backend,
        "threads": threads,
        "seed": run.seed,
    }


def _run_part(
    whole: Run | None, task: Callable[[_T, Run], _R], item: _T, settings: dict[str, Any]
) -> _R | None:
    with suppress(TimeLimitError):
        return task(item, PartRun(whole, **settings))
    return None


def _run_on_executor(is_step: bool, *part: Any) -> Any:
    with MemoryGuard(), _one_blas_thread(is_step):
        return _run_part(None, *part)


def _gather(futures: Sequence[Future[_R]], run: Run, patience: float) -> list[_R | None]:
    """The results that come before the run stops. The other futures are then cancelled.

    Those that end within `patience` seconds of the time limit still count. Ctrl-C waits for none.
    """
    results: dict[Future[_R], _R] = {}
    waiting, give_up = set(futures), math.inf
    try:
        while waiting and time.perf_counter() < give_up:
            done, waiting = wait(waiting, _SECONDS_BETWEEN_POLLS)
            results |= {future: future.result() for future in done}
            if run.should_stop(fraction=1 - len(waiting) / len(futures)):
                give_up = min(give_up, time.perf_counter() + (0 if run.interrupted else patience))
    finally:
        for future in waiting:
            future.cancel()
    return [results.get(future) for future in futures]


def _one_blas_thread(wanted: bool) -> AbstractContextManager[object]:
    """BLAS would wake its threads for each small matrix, to spin against those of other steps."""
    # The setting is the whole process's, so callers on several threads could restore it wrongly.
    is_main = threading.current_thread() is threading.main_thread()
    return blas_libraries().limit(limits=1) if wanted and is_main else nullcontext()

"""Independent tasks, run here or on the user's executor."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing, nullcontext
from typing import TypeVar

from fastbalance.base.errors import TimeLimitError
from fastbalance.base.memory.guard import MemoryGuard
from fastbalance.base.memory.room import is_tight
from fastbalance.runtime.blas import one_blas_thread
from fastbalance.runtime.executors import PartRun, as_finished
from fastbalance.runtime.run import Run
from fastbalance.runtime.threads import Workers

_T = TypeVar("_T")
_R = TypeVar("_R")


def spread(
    task: Callable[[_T, Run], _R],
    items: Sequence[_T],
    executor: Executor | None,
    run: Run,
    *,
    threaded: bool = False,
) -> list[_R | None]:
    """Each item's result, in order; None for those not done when the run stopped.

    With no executor, `threaded` tasks share the run's threads, and others take turns.
    """
    if executor is not None:
        # A worker process sets its own limit. One forked under ours would keep it for good.
        with one_blas_thread() if isinstance(executor, ThreadPoolExecutor) else nullcontext():
            return _gather([executor.submit(_run_away, task, x, run.remaining) for x in items], run)
    with one_blas_thread():
        # Each thread in BLAS maps a buffer of its own, and OpenBLAS cannot survive that failing.
        if threaded and run.threads > 1 and not is_tight():
            with Workers(min(run.threads, len(items))) as pool:
                if pool.count:
                    part = PartRun(run, threads=1)
                    return _gather([pool.submit(_in_time, task, x, part) for x in items], run)
        return [
            None if run.should_stop(done / len(items)) else _in_time(task, item, run)
            for done, item in enumerate(items)
        ]


def _in_time(task: Callable[[_T, Run], _R], item: _T, run: Run) -> _R | None:
    try:
        return task(item, run)
    except TimeLimitError:
        return None


def _run_away(task: Callable[[_T, Run], _R], item: _T, seconds: float) -> _R | None:
    with MemoryGuard(), one_blas_thread():
        return _in_time(task, item, PartRun(None, time_limit=seconds, threads=1))


def _gather(futures: list[Future[_R]], run: Run) -> list[_R | None]:
    with closing(as_finished(futures, run)) as finished:
        results = {future: future.result() for future in finished}
    return [results.get(future) for future in futures]

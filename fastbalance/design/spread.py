"""Independent tasks, run here or on the user's executor."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, wait
from typing import Any, TypeVar

from fastbalance.errors import InputError
from fastbalance.run import Run

_SECONDS_BETWEEN_POLLS = 0.05
_T = TypeVar("_T")
_R = TypeVar("_R")


def check_executor(executor: Any) -> Executor | None:
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}."
        )
    return executor


def spread(
    task: Callable[[_T, Run], _R], items: Sequence[_T], executor: Executor | None, run: Run
) -> list[_R | None]:
    """Each item's result, in order; None for those not done when the run stopped."""
    if executor is None:
        return [
            None if run.should_stop(done / len(items)) else task(item, run)
            for done, item in enumerate(items)
        ]
    futures = [executor.submit(_run_task, task, item, run.remaining) for item in items]
    try:
        while pending := wait(futures, _SECONDS_BETWEEN_POLLS).not_done:
            if run.should_stop(1 - len(pending) / len(futures)):
                break
        return [future.result() if future.done() else None for future in futures]
    finally:
        for future in futures:
            if not future.done():
                future.cancel()


def _run_task(task: Callable[[_T, Run], _R], item: _T, seconds: float) -> _R:
    return task(item, Run(time_limit=seconds, threads=1, progress=False))

"""Independent tasks, run here or on the user's executor."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from typing import TypeVar

from fastbalance.run import Run

_SECONDS_BETWEEN_POLLS = 0.05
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
        return _gather([executor.submit(_run_away, task, x, run.remaining) for x in items], run)
    if threaded and run.threads > 1:
        with ThreadPoolExecutor(run.threads) as pool:
            return _gather([pool.submit(task, item, _Follower(run)) for item in items], run)
    return [
        None if run.should_stop(done / len(items)) else task(item, run)
        for done, item in enumerate(items)
    ]


class _Follower(Run):
    """One thread's view of a run: it stops when that does, and draws nothing."""

    def __init__(self, leader: Run) -> None:
        super().__init__(threads=1, progress=False)
        self._leader = leader

    @property
    def remaining(self) -> float:
        return self._leader.remaining


def _run_away(task: Callable[[_T, Run], _R], item: _T, seconds: float) -> _R:
    return task(item, Run(time_limit=seconds, threads=1, progress=False))


def _gather(futures: list[Future[_R]], run: Run) -> list[_R | None]:
    try:
        while pending := wait(futures, _SECONDS_BETWEEN_POLLS).not_done:
            if run.should_stop(1 - len(pending) / len(futures)):
                break
        return [future.result() if future.done() else None for future in futures]
    finally:
        for future in futures:
            if not future.done():
                future.cancel()

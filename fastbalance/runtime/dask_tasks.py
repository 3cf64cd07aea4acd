"""Tasks on Dask: on the current client's cluster, or else on Dask's local scheduler."""

import threading
import time
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

from fastbalance.base.memory.room import is_tight
from fastbalance.runtime.background import call_stoppably
from fastbalance.runtime.run import Run

_SECONDS_BETWEEN_POLLS = 0.02
_MERGED_AT_ONCE = 4
_GRAPH_WARNING = "distributed.admin.large-graph-warning-threshold"


def task(work: Callable[..., Any], *inputs: Any) -> Any:
    """`work(*inputs)`, later. An input is a task, or a plain value that Dask looks inside."""
    from dask.delayed import delayed

    return delayed(work, pure=False)(*inputs)


def constant(value: Any) -> Any:
    """A value that travels once, however many tasks use it. It outlives the loss of any worker."""
    from dask.delayed import delayed

    return delayed(value, name=f"constant-{uuid.uuid4().hex}", traverse=False)


def fold(merge: Callable[..., Any], tasks: Sequence[Any]) -> Any:
    """Merges neighbours, in order, until one task is left."""
    while len(tasks) > 1:
        starts = range(0, len(tasks), _MERGED_AT_ONCE)
        batches = [tasks[start : start + _MERGED_AT_ONCE] for start in starts]
        tasks = [task(merge, *batch) if len(batch) > 1 else batch[0] for batch in batches]
    return tasks[0]


def compute(tasks: Sequence[Any], run: Run) -> list[Any]:
    """The tasks' values. If the run must stop first, cancels them and raises its `no_answer()`."""
    return hold([], tasks, run)[1]


def hold(
    kept: Sequence[Any], fetched: Sequence[Any], run: Run
) -> tuple[list[Any], list[Any], Executor | None]:
    """Like `compute`, but a cluster keeps the values of `kept` and gives handles for them.

    The executor is that cluster's, which takes a handle in place of its value.
    """
    client, tasks = _client(), [*kept, *fetched]
    if client is None:
        values = _compute_here(tasks, run)
        return values[: len(kept)], values[len(kept) :], None
    futures = _finish_on(client, tasks, run)
    wanted = futures[len(kept) :]
    # A value lost with its worker just now is computed again, which can take long.
    gathered = call_stoppably(
        lambda: client.gather(wanted), run.should_stop, lambda: client.cancel(futures)
    )
    if gathered is None:
        raise run.no_answer()
    return futures[: len(kept)], gathered, client.get_executor(pure=False)


def _client() -> Any:
    from dask.base import get_scheduler

    owner = getattr(get_scheduler(), "__self__", None)  # type: ignore[no-untyped-call]
    return owner if hasattr(owner, "get_executor") else None


def _finish_on(client: Any, tasks: Sequence[Any], run: Run) -> list[Any]:
    import dask.config

    # Constants are in the graph on purpose: scattered data would be lost with its worker.
    with dask.config.set({_GRAPH_WARNING: "1 TB"}):
        futures = list(client.compute(list(tasks), optimize_graph=False))
    try:
        while waiting := sum(not future.done() for future in futures):
            if failed := [future for future in futures if future.status == "error"]:
                failed[0].result()
            if run.should_stop(fraction=1 - waiting / len(futures)):
                raise run.no_answer()
            time.sleep(_SECONDS_BETWEEN_POLLS)
    except BaseException:
        client.cancel(futures)
        raise
    return futures


def _compute_here(tasks: Sequence[Any], run: Run) -> list[Any]:
    import dask.base

    stop = threading.Event()

    def before_task(*_: Any) -> None:
        if stop.is_set():
            raise TimeoutError

    hooks = [(None, None, before_task, None, None)]
    work = partial(dask.base.compute, *tasks, optimize_graph=False, callbacks=hooks)
    if is_tight():  # Dask's own pool does not go on with fewer threads
        work = partial(work, scheduler="synchronous")
    values = None if run.should_stop() else call_stoppably(work, run.should_stop, stop.set)
    if values is None:
        raise run.no_answer()
    return list(values)

"""Threads that the work can do without, where the system has no room for them."""

import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from queue import SimpleQueue
from typing import Any, ParamSpec, TypeVar

from fastbalance.base.memory.room import has_room_for_thread

_P = ParamSpec("_P")
_T = TypeVar("_T")


def start_thread(work: Callable[[], None], name: str) -> threading.Thread | None:
    """A running daemon thread, or None if there can be no more."""
    # Python waits for ever on a thread that gets its stack but no memory to start with.
    if not has_room_for_thread():
        return None
    thread = threading.Thread(target=work, name=name, daemon=True)
    try:
        thread.start()
    except RuntimeError:
        return None
    return thread


def settle(future: Future[_T], work: Callable[[], _T]) -> None:
    """Gives the future the work's result or error, unless it was cancelled."""
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)


class Workers(Executor):
    """A pool of as many threads as will start, up to `most`. With none, the caller works."""

    def __init__(self, most: int) -> None:
        self._tasks: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._threads: list[threading.Thread] = []
        try:
            while self.count < most and (thread := start_thread(self._serve, "fastbalance-worker")):
                self._threads.append(thread)
        except BaseException:
            self.shutdown(wait=False)
            raise

    @property
    def count(self) -> int:
        return len(self._threads)

    def submit(self, task: Callable[_P, _T], /, *args: _P.args, **kwargs: _P.kwargs) -> Future[_T]:
        future: Future[_T] = Future()
        if self._threads:
            self._tasks.put((future, partial(task, *args, **kwargs)))
        else:
            future.set_result(task(*args, **kwargs))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._tasks.put(None)
        if wait:
            for thread in self._threads:
                thread.join()

    def _serve(self) -> None:
        while task := self._tasks.get():
            settle(*task)
        self._tasks.put(None)  # passes the word to the next thread

"""Runs an engine on its own thread, so that the caller stays free to notice Ctrl-C."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from fastbalance.runtime.threads import settle, start_thread

_SECONDS_BETWEEN_POLLS = 0.02
_T = TypeVar("_T")


def call_stoppably(
    work: Callable[[], _T],
    should_stop: Callable[[], bool],
    ask_to_stop: Callable[[], None] = lambda: None,
    patience: float = 0.0,
) -> _T | None:
    """The result of `work`; None if it has not ended `patience` seconds after being asked to.

    The thread is then left to end by itself, and its result is thrown away. Where no thread can
    start, the work is done on this one, and only a time limit of its own stops it.
    """
    future: Future[_T] = Future()
    thread = start_thread(lambda: settle(future, work), "fastbalance-engine")
    if thread is None:
        return work()
    give_up = math.inf
    try:
        while not wait([future], _SECONDS_BETWEEN_POLLS).done:
            if not thread.is_alive() and not future.done():
                raise MemoryError("an engine's thread had no memory left to say how it ended")
            if give_up < math.inf or should_stop():
                give_up = min(give_up, time.perf_counter() + patience)
                # Asked again and again, since an engine that is just starting forgets a request.
                ask_to_stop()
                if time.perf_counter() >= give_up:
                    return None
    except BaseException:
        ask_to_stop()
        raise
    thread.join()
    return future.result()

"""Runs an engine on its own thread, so that the caller stays free to notice Ctrl-C."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

_SECONDS_BETWEEN_POLLS = 0.02
_T = TypeVar("_T")


def call_stoppably(
    work: Callable[[], _T],
    should_stop: Callable[[], bool],
    ask_to_stop: Callable[[], None] = lambda: None,
    patience: float = 0.0,
) -> _T | None:
    """The result of `work`; None if it has not ended `patience` seconds after being asked to.

    The thread is then left to end by itself, and its result is thrown away.
    """
    future: Future[_T] = Future()

    def serve() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    thread = threading.Thread(target=serve, name="fastbalance-engine", daemon=True)
    thread.start()
    give_up = math.inf
    try:
        while not wait([future], _SECONDS_BETWEEN_POLLS).done:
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

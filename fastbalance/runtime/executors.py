"""Parts of one solve that share its clock, here or on an executor."""

import math
import threading
import time
from collections.abc import Collection, Generator
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from fastbalance.runtime.run import DEFAULT_SEARCH_SECONDS, Run

_SECONDS_BETWEEN_POLLS = 0.05
_T = TypeVar("_T")


class PartRun(Run):
    """The clock of one part of a solve. It also stops when the whole, if given, must.

    Any thread may use it, but only the one that made it draws the whole's progress bar.
    """

    def __init__(
        self, whole: Run | None, search_seconds: float = DEFAULT_SEARCH_SECONDS, **settings: Any
    ) -> None:
        super().__init__(progress=False, **settings)
        self._whole = whole
        self._search_seconds = search_seconds
        self._maker = threading.get_ident()

    @property
    def remaining(self) -> float:
        return min(super().remaining, math.inf if self._whole is None else self._whole.remaining)

    def should_stop(self, fraction: float = math.nan, gap: float = math.nan) -> bool:
        if self._whole is not None and threading.get_ident() == self._maker:
            self._whole.should_stop(gap=gap)
        return self.remaining <= 0


def as_finished(
    futures: Collection[Future[_T]], run: Run, patience: float = 0.0
) -> Generator[Future[_T], None, None]:
    """Each future once it is done, until the run stops. The rest are then cancelled.

    Those that end within `patience` seconds of the time limit still count. Ctrl-C waits for none.
    """
    waiting, give_up = set(futures), math.inf
    try:
        while waiting and time.perf_counter() < give_up:
            done, waiting = wait(waiting, _SECONDS_BETWEEN_POLLS)
            yield from done
            if run.should_stop(fraction=1 - len(waiting) / len(futures)):
                give_up = min(give_up, time.perf_counter() + (0 if run.interrupted else patience))
    finally:
        for future in waiting:
            future.cancel()

"""The clock, threads, seed, progress bar and Ctrl-C handling of one solve."""

import logging
import math
import signal
import threading
import time
from collections.abc import Iterable
from itertools import dropwhile
from types import FrameType, TracebackType
from typing import Literal, Self, TypeVar, get_args

from fastbalance import _core
from fastbalance.base.arguments import check_amount, check_choice, check_count
from fastbalance.base.errors import InputError, Interrupted, NotProvedWarning, TimeLimitError, warn
from fastbalance.base.memory.guard import MemoryGuard
from fastbalance.base.result import Result, Stage, first_unproved
from fastbalance.runtime.cpus import usable_cores
from fastbalance.runtime.progress import ProgressBar, has_audience

Backend = Literal["auto", "native", "scip", "lemon"]

DEFAULT_SEARCH_SECONDS = 60.0
_SECONDS_BEFORE_BAR = 1.0
_SECONDS_BETWEEN_DRAWS = 0.1
_MOST_THREADS = 1024

_log = logging.getLogger("fastbalance")
_R = TypeVar("_R", bound=Result)


class Run:
    """Wraps a solve: `with Run(...) as run: ...; return run.finish(result)`.

    Inside the block the first Ctrl-C only makes `should_stop()` true, so that a solver can hand
    back its best answer. A second one ends the solve at once.
    """

    def __init__(
        self,
        backend: str = "auto",
        time_limit: float | None = None,
        max_gap: float = 0.0,
        threads: int | None = None,
        progress: bool | None = None,
        seed: int = 0,
    ) -> None:
        self._start = time.perf_counter()
        self.backend = check_choice("backend", backend, get_args(Backend))
        self.seed = check_count("seed", seed, least=0)
        self.threads = usable_cores() if threads is None else check_count("threads", threads)
        self.threads = min(self.threads, _MOST_THREADS)
        self.time_limit = time_limit
        if time_limit is not None:
            self.time_limit = check_amount("time_limit", time_limit, allow_infinite=True)
        self.max_gap = check_amount("max_gap", max_gap)
        if self.max_gap >= 1:
            raise InputError(f"max_gap is a share below 1, such as 0.01 for 1%, not {max_gap!r}.")
        self.interrupted = False
        self._search_seconds = DEFAULT_SEARCH_SECONDS
        self._wants_bar = has_audience() if progress is None else bool(progress)
        self._bar: ProgressBar | None = None
        self._next_draw = _SECONDS_BEFORE_BAR
        self._step = "solving"
        self._gap = math.nan
        self._unproved: Stage | None = None
        self._handles_ctrl_c = False
        self._memory_guard = MemoryGuard()

    def __enter__(self) -> Self:
        self._memory_guard.__enter__()
        # A handler that the host program installed is left alone.
        self._handles_ctrl_c = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self._handles_ctrl_c:
            signal.signal(signal.SIGINT, self._on_ctrl_c)
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if self._handles_ctrl_c:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            self._memory_guard.__exit__(kind, error, traceback)
        finally:
            self._close_bar()
        stopped_by_user = self.interrupted or isinstance(error, KeyboardInterrupt)
        if stopped_by_user and not isinstance(error, Interrupted):
            raise Interrupted from None

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        """Seconds left; infinite without a limit, and 0 after Ctrl-C."""
        if self.interrupted:
            return 0.0
        return math.inf if self.time_limit is None else max(self.time_limit - self.seconds, 0.0)

    def begin_search(self) -> None:
        """Call on meeting an NP-hard problem: it gets the default limit unless one was given."""
        if self.time_limit is None:
            self.time_limit = self.seconds + self._search_seconds

    def step(self, name: str) -> None:
        """Name the work under way, for the bar and the log."""
        self._step, self._gap = name, math.nan
        _log.debug("%.3f s: %s", self.seconds, name)

    def note_unproved(self, stage: Stage | None) -> None:
        """Until it is replaced, the bar shows this stage and not the gap of any later one."""
        self._unproved = stage

    def is_close_enough(self, gap: float) -> bool:
        """Whether the user's `max_gap` lets a search end with this gap in a stage."""
        return gap <= self.max_gap

    def open_gap(self, stages: Iterable[Stage]) -> float:
        """0 if each stage is proved or within `max_gap`; otherwise lower for a better answer.

        An answer that settles an earlier stage is the better one, whatever its later gaps.
        """
        gaps = [stage.gap for stage in dropwhile(self.is_settled, stages)]
        return len(gaps) + gaps[0] if gaps else 0.0

    def is_settled(self, stage: Stage) -> bool:
        """Whether a stage is proved, or as close as was asked."""
        return stage.proved or (self.max_gap > 0 and self.is_close_enough(stage.gap))

    def should_stop(self, fraction: float = math.nan, gap: float = math.nan) -> bool:
        """Whether time is up or Ctrl-C was pressed. Also draws the progress bar."""
        if not math.isnan(gap):
            self._gap = gap
        if self._wants_bar and (seconds := self.seconds) >= self._next_draw:
            self._next_draw = seconds + _SECONDS_BETWEEN_DRAWS
            self._bar = self._bar or ProgressBar()
            proof = self._unproved or ("" if math.isnan(self._gap) else f"gap {self._gap:.4%}")
            self._bar.show(self._step, fraction, str(proof), seconds)
        return self.remaining <= 0

    def monitor(self) -> _core.Monitor:
        """The stop token and progress hook for one kernel call from this thread."""
        return _core.Monitor(self.remaining, self.threads, self.should_stop)

    def no_answer(self) -> TimeLimitError | Interrupted:
        """What to raise when the solve stopped with nothing to return."""
        if self.interrupted:
            return Interrupted()
        return TimeLimitError(
            f"no answer was found within the time limit of {self.time_limit or 0:.3g} s. "
            "Give a larger time_limit, or math.inf for none."
        )

    def finish(self, result: _R) -> _R:
        """Return the result, warning if it is unproved; after Ctrl-C, raise it instead."""
        self._close_bar()
        _log.info("%s in %.3f s by %s", result.status, result.seconds, result.method)
        if self.interrupted:
            raise Interrupted(result)
        if unsettled := next(dropwhile(self.is_settled, result.stages), None):
            # The first unproved stage leads, but it may be a later one that misses `max_gap`.
            stages = "; ".join(map(str, dict.fromkeys([first_unproved(result.stages), unsettled])))
            remedy = " A larger time_limit may close the gap." if self.remaining <= 0 else ""
            message = f"the answer is feasible but not proved optimal: {stages}.{remedy}"
            warn(message, NotProvedWarning)
        return result

    def _on_ctrl_c(self, number: int, frame: FrameType | None) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True

    def _close_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

"""The errors and warnings that users can catch."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any


class InputError(ValueError):
    """The input is wrong; the message names the column, value or row, and the remedy."""


class InfeasibleError(Exception):
    """No answer meets the constraints; the message names what blocks and what would work."""


class TimeLimitError(Exception):
    """Time ran out before any answer was found."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a solve. `result` is the best answer so far, or None."""

    def __init__(self, result: Any = None) -> None:
        super().__init__("interrupted")
        self.result = result


class NotProvedWarning(UserWarning):
    """The answer meets the constraints but is not proved optimal."""


class DataWarning(UserWarning):
    """Something in the data deserves a look, or rows were left out on request."""


_held: ContextVar[list[str] | None] = ContextVar("held_warnings", default=None)


@contextmanager
def holding_warnings() -> Iterator[list[str]]:
    """Collects this thread's data warnings, for work that runs where the user cannot see it."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn at the user's own line, however deep in the package the cause was found."""
    if category is DataWarning and (held := _held.get()) is not None:
        held.append(message)
        return
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)

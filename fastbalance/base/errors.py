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
    """An argument or the data is wrong, or is past one of the limits.

    The message names the column, value or row, and the remedy.

    Examples
    --------
    >>> try:
    ...     fb.count_cells([[1, 2], [3]])
    ... except fb.InputError as error:
    ...     print(error)
    codes must be a rows × P array of integers, with rows of one length.
    """


class InfeasibleError(Exception):
    """The input is valid, but no answer meets the constraints.

    The message names what blocks, and what would work.

    Examples
    --------
    >>> try:
    ...     fb.min_cost_flow([0], [1], costs=1, capacities=3, supplies=[5, -5])
    ... except fb.InfeasibleError as error:
    ...     print(str(error).split(". ")[-1])
    They need 2 more capacity.
    """


class TimeLimitError(Exception):
    """Time ran out before any answer was found.

    A solve that has an answer by then returns it instead, with a `NotProvedWarning`.

    Examples
    --------
    >>> try:
    ...     fb.min_cost_flow([0], [1], costs=1, capacities=9, supplies=[5, -5], time_limit=0)
    ... except fb.TimeLimitError as error:
    ...     print(str(error).split(". ")[0])
    no answer was found within the time limit of 0 s
    """


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a solve. Left uncaught, it acts as any `KeyboardInterrupt` does.

    Attributes
    ----------
    result : result or None
        The best answer so far, with true bounds, or None if there was none yet.

    Examples
    --------
    >>> people = {"treat": [1, 1, 0, 0, 0], "age": [30, 50, 31, 44, 52]}
    >>> try:
    ...     best = fb.match(people, "treat", "age")
    ... except fb.Interrupted as stop:
    ...     best = stop.result
    >>> best.status
    'optimal'
    """

    def __init__(self, result: Any = None) -> None:
        super().__init__("interrupted")
        self.result = result


class NotProvedWarning(UserWarning):
    """The answer meets the constraints, but is not proved optimal or within `max_gap`.

    The message names the first unproved stage, with its value and its bound.

    Examples
    --------
    To accept nothing but a proof, make it an error:

    >>> import warnings
    >>> people = {"treat": [1, 1, 1, 0, 0, 0, 0], "pay": [11, 5, 5, 5, 4, 0, 0]}
    >>> with warnings.catch_warnings(action="error", category=fb.NotProvedWarning):
    ...     fb.robust_z_test(people, "treat", "pay", formulation="qip")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    fastbalance.base.errors.NotProvedWarning: the answer is feasible but not proved optimal: ...
    """


class DataWarning(UserWarning):
    """Something in the data deserves a look, or rows were left out on request.

    Examples
    --------
    >>> import warnings
    >>> people = {"treat": [1, 1, 0, 0, 0], "age": [30, 50, 31, np.nan, 52]}
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     found = fb.match(people, "treat", "age", missing="drop")
    >>> caught[0].category is fb.DataWarning
    True
    """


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

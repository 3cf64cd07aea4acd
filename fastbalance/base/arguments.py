"""Checks of plain arguments, and the phrases that their errors share."""

import difflib
import importlib
import math
import numbers
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from types import ModuleType
from typing import Any

from fastbalance.base.errors import InputError
from fastbalance.base.memory.guard import MemoryGuard

Names = str | Iterable[str] | None


def listing(items: Iterable[object], most: int = 5) -> str:
    """The first few items, text quoted: "'a', 'b' and 3 more"."""
    every = list(items)
    shown = ", ".join(map(_item_text, every[:most]))
    return shown if len(every) <= most else f"{shown} and {len(every) - most:,} more"


def _item_text(item: Any) -> str:
    kind = getattr(getattr(item, "dtype", None), "kind", None)
    if kind in ("M", "m") and isinstance(item.item(), int):  # nanoseconds, which Python lacks
        item = item.astype(f"{kind}8[us]")
    plain = item.item() if hasattr(item, "item") else item
    return repr(plain) if isinstance(plain, str) else str(plain)


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 row", "2,000 rows"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def suggestion(wrong: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    by_spelling = {str(name).casefold(): name for name in known}
    nearest = difflib.get_close_matches(str(wrong).strip().casefold(), by_spelling, n=1)
    if nearest:
        return f"Did you mean {by_spelling[nearest[0]]!r}?"
    return f"Choose from {listing(by_spelling.values(), most=12)}."


def check_choice(argument: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{argument}={value!r} is not known. {suggestion(value, choices)}")
    return value


def check_count(argument: str, value: Any, least: int = 1) -> int:
    whole = isinstance(value, numbers.Integral) or (
        isinstance(value, numbers.Real) and float(value).is_integer()
    )
    if isinstance(value, bool) or not whole or value < least:
        raise InputError(f"{argument} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def check_amount(
    argument: str, value: Any, *, allow_zero: bool = True, allow_infinite: bool = False
) -> float:
    """A number that is not negative."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        amount = float(value)
        if (amount > 0 or (allow_zero and amount == 0)) and (allow_infinite or amount < math.inf):
            return amount
    kind = "number" if allow_infinite else "finite number"
    sign = "of at least 0" if allow_zero else "above 0"
    raise InputError(f"{argument} must be a {kind} {sign}, not {value!r}.")


def check_probability(argument: str, value: Any, usual: float = 0.05) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise InputError(
            f"{argument} must be a number between 0 and 1, such as {usual}, not {value!r}."
        )
    return float(value)


def check_executor(executor: Any) -> Executor | None:
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            "executor must be a concurrent.futures.Executor or a Dask client, "
            f"not {type(executor).__name__}."
        )
    return executor


def column_names(argument: str, value: Any) -> tuple[str, ...]:
    """A list of names, or one name alone; a repeated name counts once."""
    if value is None:
        return ()
    if isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    names = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not all(isinstance(name, str | numbers.Integral) for name in names):
        raise InputError(f"{argument} takes a column name or a list of names, not their values.")
    return tuple(dict.fromkeys(str(name) if isinstance(name, str) else name for name in names))


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        with MemoryGuard(blas=False):
            return importlib.import_module(module)
    except ImportError as error:
        is_absent = isinstance(error, ModuleNotFoundError)
        fault = "is not installed" if is_absent else f"does not load ({error})"
        raise InputError(
            f"{purpose} needs {module.partition('.')[0]}, which {fault}. "
            f"Run: pip install 'fastbalance[{extra}]'"
        ) from error

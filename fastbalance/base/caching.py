"""A property that is worked out once, with no lock."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

_Value = TypeVar("_Value")


class cached_property(Generic[_Value]):
    """Before Python 3.12, the one in functools has a single lock for all instances.

    That makes separate solves wait for each other, and a forked child can inherit it held.
    """

    def __init__(self, compute: Callable[[Any], _Value]) -> None:
        self._compute = compute

    def __get__(self, instance: object, owner: type | None = None) -> _Value:
        if instance is None:
            return self  # type: ignore[return-value]
        known: dict[str, _Value] = vars(instance)
        return known.setdefault(self._compute.__name__, self._compute(instance))

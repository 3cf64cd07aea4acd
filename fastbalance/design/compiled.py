"""How this package's Numba functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_F = TypeVar("_F", bound=Callable[..., Any])


def compiled(*, checked: bool = True) -> Callable[[_F], _F]:
    """Free of the GIL, and cached if any folder can be written. `checked` guards every index."""

    def decorate(function: _F) -> _F:
        options: dict[str, Any] = {"nogil": True, "boundscheck": checked, "error_model": "numpy"}
        try:
            return cast(_F, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # a read-only install, and no home folder to cache in
            return cast(_F, numba.njit(**options)(function))

    return decorate

"""How this package's Numba functions are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from fastbalance.base.memory.guard import MemoryGuard
from fastbalance.base.memory.libraries import reserve_scipy_buffer
from fastbalance.base.memory.room import MIB, require_room

_F = TypeVar("_F", bound=Callable[..., Any])
_ROOM_TO_COMPILE = 96 * MIB


def compiled(function: _F) -> _F:
    """Free of the GIL, with every index checked, and cached if any folder can be written."""
    dispatcher: Any = numba.njit(nogil=True, boundscheck=True, error_model="numpy")(function)
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        _add_cache(dispatcher)
        dispatcher.compile = _checking_room(dispatcher.compile)
    return cast(_F, dispatcher)


def _add_cache(dispatcher: Any) -> None:
    # There may be no folder to cache in, or a later Numba may have changed its classes.
    with suppress(Exception):
        from fastbalance.runtime.jit_cache import OptionalCache

        dispatcher._cache = OptionalCache(dispatcher.py_func)


def _checking_room(compile_for: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def compile_if_there_is_room(signature: Any) -> Any:
        with MemoryGuard(blas=False):
            reserve_scipy_buffer()
            # LLVM aborts the process when it runs out of memory.
            require_room("compiling with Numba", _ROOM_TO_COMPILE)
            return compile_for(signature)

    return compile_if_there_is_room

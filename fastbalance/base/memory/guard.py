"""Makes work under a cap on memory end in its answer or in MemoryError."""

import os
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, wraps
from types import TracebackType
from typing import Any, ParamSpec, TypeVar

from fastbalance.base.memory.libraries import (
    LEAN_SETTINGS,
    require_room_to_load,
    reserve_blas_buffers,
    reserve_scipy_buffer,
)
from fastbalance.base.memory.room import is_capped, is_out_of_memory, is_tight, require_room

_P = ParamSpec("_P")
_T = TypeVar("_T")


class MemoryGuard:
    """Wraps work that may load a library or call BLAS: `with MemoryGuard(): ...`.

    An error that came of too little memory leaves the block as MemoryError. Under a cap, a module
    loads only if there is room for it, and BLAS keeps to one thread, for which it allocates
    nothing more. Work that does no linear algebra passes `blas=False`. Guards may nest.
    """

    def __init__(self, *, blas: bool = True) -> None:
        self._blas = blas
        self._watching = False

    def __enter__(self) -> None:
        try:
            if is_capped():
                require_room("going on")
                self._watching = not _watch.covers_this_thread()
                if self._watching:
                    _watch.begin()
                if self._blas:
                    _watch.hold_blas_to_one_thread()
            if self._blas:
                reserve_blas_buffers()  # also with no cap, since one may be set later
        except BaseException as error:
            self.__exit__(type(error), error, None)
            raise

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if self._watching:
            self._watching = False
            _watch.end()
        if not isinstance(error, MemoryError) and is_out_of_memory(error):
            raise MemoryError("there is too little memory for this call") from error


def guarded(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """For a public function that opens no `Run`, which would be its guard."""

    @wraps(function)
    def call(*arguments: _P.args, **keywords: _P.kwargs) -> _T:
        with MemoryGuard():
            return function(*arguments, **keywords)

    return call


class _Watch:
    """An import hook and the process's changed settings, kept until the last guard ends."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._threads: set[int] = set()
        self._undo = ExitStack()
        self._is_lean = False

    def covers_this_thread(self) -> bool:
        return threading.get_ident() in self._threads

    def begin(self) -> None:
        with self._lock:
            self._threads.add(threading.get_ident())
            if self not in sys.meta_path:
                # A new list, since another thread may be going through the old one.
                sys.meta_path = [self, *sys.meta_path]

    def end(self) -> None:
        with self._lock:
            self._threads.discard(threading.get_ident())
            if not self._threads:
                sys.meta_path = [finder for finder in sys.meta_path if finder is not self]
                self._is_lean = False
                self._undo.close()

    def forget_other_threads(self) -> None:
        self._lock = threading.RLock()
        self._threads &= {threading.get_ident()}

    def hold_blas_to_one_thread(self) -> None:
        libraries = blas_libraries()
        with self._lock:
            if any(library["num_threads"] > 1 for library in libraries.info()):
                self._undo.enter_context(libraries.limit(limits=1))

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        """Finds nothing itself: it only sees each module before it loads."""
        if not self.covers_this_thread():
            return
        if "." in name:
            self._undo.callback(_forget_if_orphaned, name)
        require_room_to_load(name)
        if not self._is_lean and is_tight():
            self._set_lean_environment()
        if name == "scipy.optimize":
            reserve_scipy_buffer()
            require_room_to_load(name)

    def _set_lean_environment(self) -> None:
        with self._lock:
            self._is_lean = True
            for name, value in LEAN_SETTINGS.items():
                if name in os.environ:
                    self._undo.callback(os.environ.__setitem__, name, os.environ[name])
                else:
                    self._undo.callback(os.environ.pop, name, None)
                os.environ[name] = value


def _forget_if_orphaned(name: str) -> None:
    """A package whose import failed leaves its modules behind, and they break its next import."""
    if any(name[:at] not in sys.modules for at, letter in enumerate(name) if letter == "."):
        sys.modules.pop(name, None)


def blas_libraries() -> Any:
    """A threadpoolctl controller of the BLAS libraries that are loaded."""
    return _find_blas("numpy" in sys.modules, "scipy.linalg" in sys.modules)


@cache  # finding the libraries is slow, and the arguments tell when there are new ones
def _find_blas(has_numpy: bool, has_scipy: bool) -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


_watch = _Watch()
os.register_at_fork(after_in_child=_watch.forget_other_threads)

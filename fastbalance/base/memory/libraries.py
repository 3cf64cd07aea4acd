"""What the native libraries need in order to load and start under a cap on memory.

Most of them hang or abort if memory runs out as they start, and a package whose import failed
halfway may never import again. So the room is checked beforehand.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.machinery import PathFinder
from typing import Any

from fastbalance.base.memory.room import MIB, has_room, is_tight, require_room, stack_size

# Each is read once, as its library loads. By default OpenBLAS takes 40 MiB for every core, and
# Arrow's allocators a thread and 1 GiB.
LEAN_SETTINGS = {
    "OPENBLAS_NUM_THREADS": "1",
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "JE_ARROW_MALLOC_CONF": "background_thread:false",
}

_SCIPY_BLAS = "SciPy's BLAS"
# MiB of data and of code for the wheels with those settings, and what else each may load.
_FOOTPRINTS: dict[str, tuple[int, int, tuple[str, ...]]] = {
    "numpy": (44, 44, ()),
    "pyarrow": (26, 70, ("numpy",)),
    "pyarrow.dataset": (6, 42, ()),
    "pandas": (32, 20, ("numpy", "pyarrow")),
    "pyreadstat": (4, 4, ("numpy", "pyarrow", "pandas")),
    "rdata": (16, 4, ("numpy", "pyarrow", "pandas")),
    "scipy.sparse": (14, 10, ()),
    _SCIPY_BLAS: (36, 28, ()),
    "scipy.special": (12, 8, (_SCIPY_BLAS,)),
    "scipy.linalg": (12, 12, (_SCIPY_BLAS,)),
    "scipy.optimize": (10, 16, ("scipy.sparse", "scipy.special", "scipy.linalg", _SCIPY_BLAS)),
    "pyscipopt": (12, 38, ()),
    "matplotlib": (12, 14, ()),
    "matplotlib.figure": (24, 8, ()),
    "numba": (28, 160, ("numpy",)),
    "cppyy": (100, 220, ()),
}
_BLAS_BUFFER = 33 * MIB
_ARROW_SCRATCH = 24 * MIB


def require_room_to_load(module: str) -> None:
    """Any module needs the margin, and a large library its footprint too."""
    data = code = 0
    if module in _FOOTPRINTS:
        for name in filter(_would_load, (module, *_FOOTPRINTS[module][2])):
            data += _FOOTPRINTS[name][0] * MIB
            code += _FOOTPRINTS[name][1] * MIB
    require_room(f"loading {module}", data, code)


def _would_load(name: str) -> bool:
    if name == _SCIPY_BLAS:
        return "scipy.special" not in sys.modules and "scipy.linalg" not in sys.modules
    return name not in sys.modules and PathFinder.find_spec(name.partition(".")[0]) is not None


def reserve_blas_buffers() -> None:
    """OpenBLAS maps a buffer at its first call, and keeps it. If it cannot, it spins or exits."""
    if "numpy" in sys.modules:
        _reserve_numpy_buffer()
    if "scipy.optimize" in sys.modules:
        reserve_scipy_buffer()


@cache
def _reserve_numpy_buffer() -> None:
    import numpy as np

    require_room("NumPy's linear algebra", _BLAS_BUFFER)
    np.linalg.cholesky(np.ones((1, 1)))


@cache
def reserve_scipy_buffer() -> None:
    """SciPy has an OpenBLAS of its own, which its optimisers and Numba use."""
    from scipy.linalg import cholesky

    require_room("SciPy's linear algebra", _BLAS_BUFFER)
    cholesky([[1.0]])


@contextmanager
def room_for_arrow(arrow: Any, n_bytes: int = 0) -> Iterator[None]:
    """Wraps work by PyArrow that takes up to `n_bytes`.

    Arrow waits for ever on a thread that did not start, and aborts if one runs out of memory. So
    under a tight cap each of its two pools has one thread, and their room is checked beforehand.
    """
    n_computing, n_reading = arrow.cpu_count(), arrow.io_thread_count()
    if not is_tight() and has_room(2 * n_bytes):
        yield
        return
    require_room("Arrow", n_bytes + 2 * stack_size() + _ARROW_SCRATCH)
    try:
        arrow.set_cpu_count(1)
        arrow.set_io_thread_count(1)
        yield
    finally:
        arrow.set_cpu_count(n_computing)
        arrow.set_io_thread_count(n_reading)

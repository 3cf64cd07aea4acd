"""Keeps BLAS on one thread while many small designs are made.

Each design factors a few small matrices. BLAS would wake its threads for every one, and they then
spin against the threads that make the other designs, which can cost several times the work itself.
"""

import threading
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any


def one_blas_thread() -> AbstractContextManager[object]:
    # The setting is the whole process's, so callers on several threads could restore it wrongly.
    if threading.current_thread() is not threading.main_thread():
        return nullcontext()
    limit: AbstractContextManager[object] = _libraries().limit(limits=1)
    return limit


@cache  # finding the libraries takes as long as a small design
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")

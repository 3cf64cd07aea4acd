"""How much memory a cap leaves this process, and which errors mean that it ran out."""

import errno
import math
import os
import re
import resource

from fastbalance.base.errors import InfeasibleError, InputError, TimeLimitError

MIB = 2**20
# Left after every step that is checked, since few libraries survive a small allocation failing.
MARGIN = 8 * MIB
# glibc reserves this much to carve out a new thread's heap. Without one, each malloc maps a page.
_THREAD_HEAP = 128 * MIB
# That heap is never given back, and the work needs its libraries more than it needs a thread.
_ROOM_FOR_THREAD = 512 * MIB
_USUAL_STACK = 8 * MIB
_AMPLE = 2048 * MIB
_CAPS = (resource.RLIMIT_AS, resource.RLIMIT_DATA)
_OWN_VERDICTS = (InputError, InfeasibleError, TimeLimitError, Warning)
_SYMPTOMS = (
    r"failed to map segment|cannot map zero-fill|(cannot|could not|unable to|failed to) allocate"
    r"|(out of|insufficient|not enough) memory|bad_alloc|alloc\w* (of size \d+ )?failed"
    r"|can't (start new thread|allocate)|resource temporarily unavailable"
)


def is_capped() -> bool:
    """Whether the process has a limit on its addresses (`ulimit -v`) or data (`ulimit -d`)."""
    return any(resource.getrlimit(cap)[0] != resource.RLIM_INFINITY for cap in _CAPS)


def has_room(data: int = 0, code: int = 0) -> bool:
    """Whether this many more bytes fit, with a margin. `code` takes addresses, but is not data."""
    if not is_capped():
        return True
    free_addresses, free_data = _room()
    return data + code + MARGIN <= free_addresses and data + MARGIN <= free_data


def bytes_left() -> float:
    """What can still be allocated, beyond the margin; infinite with no cap."""
    return max(min(_room()) - MARGIN, 0) if is_capped() else math.inf


def require_room(purpose: str, data: int = 0, code: int = 0) -> None:
    """Call before a step that would hang or abort, not raise, if it ran out of memory."""
    if not has_room(data, code):
        raise MemoryError(
            f"{purpose} needs about {(data + code + MARGIN) // MIB:,} MiB, which is more than the "
            "cap on this process's memory leaves. Raise the cap (ulimit -v or -d)."
        )


def stack_size() -> int:
    """The bytes that a new thread's stack takes."""
    limit = resource.getrlimit(resource.RLIMIT_STACK)[0]
    return _USUAL_STACK if limit == resource.RLIM_INFINITY else limit


def has_room_for_thread() -> bool:
    return has_room(stack_size(), _ROOM_FOR_THREAD)


def is_tight() -> bool:
    """Whether libraries that reserve memory for every core could crowd out the work itself."""
    return is_capped() and not has_room(
        _AMPLE + (os.cpu_count() or 1) * (2 * stack_size() + _THREAD_HEAP)
    )


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether a lack of memory caused the error, whatever a library chose to call it."""
    while isinstance(error, Exception):
        if isinstance(error, MemoryError):
            return True
        if isinstance(error, OSError) and error.errno == errno.ENOMEM:
            return True
        if is_capped() and not isinstance(error, _OWN_VERDICTS) and _is_symptom(error):
            return True
        error = error.__cause__
    return False


def _is_symptom(error: Exception) -> bool:
    # A SystemError is what comes of C code that fails to allocate and sets no exception.
    if isinstance(error, SystemError) or not has_room():
        return True
    return re.search(_SYMPTOMS, str(error), re.IGNORECASE) is not None


def _room() -> tuple[float, float]:
    """The bytes left under each cap."""
    try:
        with open("/proc/self/statm", "rb", buffering=0) as file:
            pages = file.read(256).split()
    except OSError:
        return math.inf, math.inf

    def left(cap: int, used: bytes) -> float:
        limit = resource.getrlimit(cap)[0]
        if limit == resource.RLIM_INFINITY:
            return math.inf
        return limit - int(used) * resource.getpagesize()

    return left(resource.RLIMIT_AS, pages[0]), left(resource.RLIMIT_DATA, pages[5])

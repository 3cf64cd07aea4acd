"""How many cores this process may use."""

import math
import os
from functools import cache
from pathlib import Path

_GROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def usable_cores() -> int:
    """The cores in the CPU affinity mask, capped by any container quota."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    return max(1, math.ceil(min(cores, _cpu_quota())))


@cache  # reading the files takes as long as a small solve
def _cpu_quota() -> float:
    """The tightest quota, in cores, on this process's control group or one above it."""
    quota = math.inf
    for line in _read(_MEMBERSHIP).splitlines() or ["0::/"]:
        controllers, _, path = line.partition(":")[2].partition(":")
        if controllers and "cpu" not in controllers.split(","):
            continue
        group = Path(path.lstrip("/"))
        for folder in (group, *group.parents):
            if controllers:
                files = [_GROUPS / "cpu" / folder / f"cpu.cfs_{x}_us" for x in ("quota", "period")]
            else:
                files = [_GROUPS / folder / "cpu.max"]
            words = " ".join(map(_read, files)).split()
            if len(words) == 2 and all(word.isdigit() and int(word) > 0 for word in words):
                quota = min(quota, int(words[0]) / int(words[1]))
    return quota


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except (OSError, UnicodeError):
        return ""

"""How many cores this process may use."""

import math
import os
from functools import cache
from pathlib import Path


def usable_cores() -> int:
    """The cores in the CPU affinity mask, capped by any container quota."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    return max(1, math.ceil(min(cores, _own_quota())))


@cache
def _own_quota() -> float:
    """Read once, since the files take as long as a small solve."""
    return cpu_quota(Path("/sys/fs/cgroup"), Path("/proc/self/cgroup"))


def cpu_quota(root: Path, membership: Path) -> float:
    """The tightest quota, in cores, on this process's control group or one above it."""
    quota = math.inf
    for line in _read(membership).splitlines() or ["0::/"]:
        _, controllers, path = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        group = Path(path.lstrip("/"))
        for folder in (group, *group.parents):
            if controllers:
                files = [root / "cpu" / folder / f"cpu.cfs_{x}_us" for x in ("quota", "period")]
            else:
                files = [root / folder / "cpu.max"]
            words = " ".join(map(_read, files)).split()
            if len(words) == 2 and all(word.isdigit() for word in words):
                quota = min(quota, int(words[0]) / int(words[1]))
    return quota


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""

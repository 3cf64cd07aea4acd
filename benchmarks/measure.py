"""Times one contender in a process of its own, so that its peak memory is its own too."""

import importlib
import multiprocessing
import pkgutil
import statistics
import tempfile
import time
import warnings
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from benchmarks import cases
from benchmarks.case import Case

OURS = "fastbalance"
_MOST_RUNS = 7
_SECONDS_FOR_REPEATS = 4.0


def all_cases() -> dict[str, Case]:
    modules = pkgutil.iter_modules(cases.__path__, f"{cases.__name__}.")
    return {
        case.name: case for module in modules for case in importlib.import_module(module.name).CASES
    }


def measure(case: Case, contender: str, quick: bool) -> dict[str, Any]:
    """The median time, peak memory and outcome; or the limit, if the first call passes it."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    scratch = tempfile.TemporaryDirectory(prefix="fastbalance-", ignore_cleanup_errors=True)
    process = context.Process(target=_run, args=(case.name, contender, quick, sender, scratch.name))
    process.start()
    sender.close()
    try:
        receiver.recv()  # warmed up
        if not receiver.poll(case.limit):
            return {"seconds": case.limit, "timed_out": True, "peak_mb": peak_mb(process.pid)}
        receiver.recv()  # the first call has ended
        return receiver.recv()
    except EOFError:
        return {"failed": True}
    finally:
        process.kill()
        process.join()
        scratch.cleanup()


def _run(name: str, contender: str, quick: bool, sender: Connection, scratch: str) -> None:
    tempfile.tempdir = scratch  # removed even though this process is killed
    warnings.simplefilter("ignore")
    case = all_cases()[name]
    solve = case.ours if contender == OURS else case.peers[contender]
    solve(case.make(True))
    data = case.make(quick)
    sender.send(None)
    times: list[float] = []
    while len(times) < (1 if quick else _MOST_RUNS) and sum(times) < _SECONDS_FOR_REPEATS:
        start = time.perf_counter()
        outcome = solve(data)
        times.append(time.perf_counter() - start)
        if len(times) == 1:
            sender.send(None)
    sender.send(
        {
            "seconds": statistics.median(times),
            "runs": len(times),
            "peak_mb": peak_mb(),
            "objective": outcome.objective,
            "facts": dict(outcome.facts),
        }
    )


def peak_mb(pid: int | str | None = "self") -> int:
    status = Path(f"/proc/{pid}/status").read_text()
    return round(int(status.partition("VmHWM:")[2].split()[0]) / 1024)

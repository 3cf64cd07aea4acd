"""Runs the benchmarks, compares objectives, and records the results."""

import argparse
import fnmatch
import json
import math
import os
import platform
import sys
from pathlib import Path
from typing import Any

from benchmarks.case import Case
from benchmarks.measure import OURS, all_cases, measure
from benchmarks.report import RESULTS, read_results, write_report


def hardware() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    cores = len(os.sched_getaffinity(0))
    return f"{names[0] if names else platform.machine()}, {cores} cores"


def run_case(case: Case, quick: bool, with_peers: bool) -> dict[str, Any]:
    runs = {}
    for contender in [OURS, *case.peers] if with_peers else [OURS]:
        runs[contender] = measure(case, contender, quick)
        print(f"{case.name}: {contender}: {runs[contender]}", flush=True)
    ours = runs[OURS].get("objective")
    agree = not any(run.get("failed") for run in runs.values()) and all(
        math.isclose(run["objective"], ours, rel_tol=case.tolerance)
        for run in runs.values()
        if run.get("objective") is not None and ours is not None
    )
    return {
        "work": case.work,
        "target": case.target,
        "hardware": hardware(),
        "objectives_agree": agree,
        "runs": runs,
    }


def record(name: str, result: dict[str, Any]) -> None:
    """Keeps the file in the cases' order, and drops any case that no longer exists."""
    results = read_results() | {name: result}
    ordered = {known: results[known] for known in all_cases() if known in results}
    RESULTS.write_text(json.dumps(ordered, indent=1) + "\n")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("patterns", nargs="*", default=["*"], help="case names, such as 'match-*'")
    parser.add_argument("--quick", action="store_true", help="small inputs, one call each")
    parser.add_argument("--no-peers", action="store_true", help="time fastbalance alone")
    parser.add_argument("--record", action="store_true", help=f"update {RESULTS.name} and the docs")
    parser.add_argument("--list", action="store_true", help="name the cases")
    options = parser.parse_args()
    if options.record and (options.quick or options.no_peers):
        parser.error("only a full run can be recorded")
    cases = all_cases()
    if unknown := [pattern for pattern in options.patterns if not fnmatch.filter(cases, pattern)]:
        parser.error(f"no case is named {', '.join(unknown)}; --list names them")

    wrong = []
    for name, case in cases.items():
        if not any(fnmatch.fnmatch(name, pattern) for pattern in options.patterns):
            continue
        if options.list:
            print(f"{name}: {case.work}")
            continue
        result = run_case(case, options.quick, not options.no_peers)
        if not result["objectives_agree"]:
            wrong.append(name)
        if options.record:
            record(name, result)
    if options.record:
        write_report(read_results())
    if wrong:
        print(f"a contender failed or objectives differ: {', '.join(wrong)}", file=sys.stderr)
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())

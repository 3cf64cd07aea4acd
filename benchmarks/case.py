"""What a benchmark is made of."""

import math
import statistics
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@dataclass(frozen=True)
class Outcome:
    """An objective of None is not compared: the contender is a yardstick, not a solver."""

    objective: float | None
    facts: Mapping[str, Any] = field(default_factory=dict)


Contender = Callable[[Any], Outcome]


@dataclass(frozen=True, kw_only=True)
class Case:
    """`make(quick)` builds the input, untimed. The quick input also serves as the warm-up."""

    name: str
    work: str
    target: str
    make: Callable[[bool], Any]
    ours: Contender
    peers: Mapping[str, Contender] = field(default_factory=dict)
    limit: float = 120.0  # seconds for one call; a peer that passes it counts as taking this long
    tolerance: float = 1e-6


def outcome_of(result: Any, **facts: Any) -> Outcome:
    return Outcome(result.objective, {"status": result.status, "gap": result.gap, **facts})


def threads_in_turn(solve: Callable[..., Outcome], data: Any) -> Outcome:
    """Calls are paired, since a shared machine's speed drifts by more than a thread gains."""

    def timed(threads: int) -> tuple[float, Outcome]:
        start = time.perf_counter()
        outcome = solve(data, threads=threads)
        return time.perf_counter() - start, outcome

    ratios = []
    for _ in range(15):
        (alone, one), (shared, two) = timed(1), timed(2)
        if not math.isclose(one.objective, two.objective, rel_tol=Case.tolerance):
            raise RuntimeError(f"one thread reached {one.objective}, and two {two.objective}")
        ratios.append(alone / shared)
    return Outcome(two.objective, {**two.facts, "median_speed_up": statistics.median(ratios)})

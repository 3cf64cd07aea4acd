"""Which matchings a conclusion covers, and what McNemar's test concludes of the others."""

from typing import Any, Literal, NamedTuple

import numpy as np

from fastbalance.base.arrays import AnyArray, Floats, Ints
from fastbalance.robust.statistic import critical_values, p_value_of

Conclusion = Literal["reject", "retain", "depends"]


class OtherCount(NamedTuple):
    """A number of discordant pairs, with its conclusion and the least p-value that it allows."""

    n_discordant: int
    conclusion: Conclusion
    least_p_value: float


def conclusions(least: Any, greatest: Any, low: float, high: float) -> AnyArray:
    """For each range of Z, against the critical values."""
    retains = (low <= least) & (greatest <= high)
    return np.select([(greatest < low) | (least > high), retains], ["reject", "retain"], "depends")


def mcnemar_ranges(most_of_each: tuple[int, int]) -> tuple[Ints, Floats, Floats]:
    """Every number of discordant pairs, with its least and greatest z, from the most B and C.

    The two kinds share no unit, so any B and C up to those can be had together.
    """
    most_b, most_c = most_of_each
    counts = np.arange(1, most_b + most_c + 1)
    least, greatest = (
        (2 * b - counts - 1) / np.sqrt(counts)
        for b in (np.maximum(counts - most_c, 0), np.minimum(counts, most_b))
    )
    return counts, least, greatest


def other_counts(
    most_of_each: tuple[int, int], count: int, alpha: float, alternative: str
) -> list[OtherCount]:
    """For each conclusion but that at `count`, the nearest count that has it; nearest first."""
    counts, least, greatest = mcnemar_ranges(most_of_each)
    verdicts = conclusions(least, greatest, *critical_values(alpha, alternative))
    others = []
    for verdict in ("reject", "retain", "depends"):
        found = np.flatnonzero(verdicts == verdict)[::-1]  # so that a tie goes to the larger
        if verdict != verdicts[count - 1] and len(found):
            at = found[np.abs(counts[found] - count).argmin()]
            p_value = min(p_value_of(float(z[at]), alternative) for z in (least, greatest))
            others.append(OtherCount(int(counts[at]), verdict, p_value))
    return sorted(others, key=lambda other: abs(other.n_discordant - count))

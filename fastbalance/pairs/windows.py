"""One caliper as a window, for each treated unit, on the controls in sorted order."""

from typing import NamedTuple

import numpy as np

from fastbalance.arrays import Ints
from fastbalance.solvers.pair_space import PairRules, Pairs


class Windows(NamedTuple):
    """A row may take `controls[start:end]`, as far as the strata and one caliper go."""

    controls: Ints
    starts: Ints
    ends: Ints

    def slide(self, rows: Ints | slice = slice(None)) -> bool:
        """Whether, with the rows in this order, no window starts or ends before the last one."""
        return all((np.diff(edges[rows]) >= 0).all() for edges in (self.starts, self.ends))


def windows_of(rules: PairRules, caliper: int | None) -> Windows:
    keys = rules.control_strata.astype(np.int64) << 32
    lowest = highest = rules.treated_strata.astype(np.int64) << 32
    if caliper is not None:
        keys += rules.ranks[:, caliper]
        lowest, highest = lowest + rules.lowest[:, caliper], highest + rules.highest[:, caliper]
    controls = np.argsort(keys, kind="stable")
    keys = keys[controls]
    starts = keys.searchsorted(lowest)
    return Windows(controls, starts, np.maximum(starts, keys.searchsorted(highest, "right")))


def swept_pairs(rules: PairRules, supplies: Ints, capacities: Ints) -> Pairs:
    """Allowed pairs that hold a largest matching if there is one caliper, with distances of 0.

    Each sweep gives a row the first controls left in its window (Glover, "Maximum matching in a
    convex bipartite graph"). Where controls are scarce, those lie at the window's very edge.
    """
    found = []
    for caliper in range(rules.ranks.shape[1]):
        controls, starts, ends = upward = windows_of(rules, caliper)
        downward = Windows(controls[::-1], len(controls) - ends, len(controls) - starts)
        found += [_sweep(windows, supplies, capacities) for windows in (upward, downward)]
    pairs = Pairs.none().union(*found)
    return pairs.where(rules.allows(pairs.rows, pairs.controls))


def swept_sets(rules: PairRules, sizes: Ints, capacities: Ints, ratio: int) -> Pairs | None:
    """A largest matching of whole sets under the tightest caliper alone, a pair for each unit."""
    each = (windows_of(rules, caliper) for caliper in range(rules.ranks.shape[1]))
    found = (_sweep_sets(windows, sizes, capacities, ratio) for windows in each)
    return min(filter(None, found), key=lambda pairs: len(pairs.rows), default=None)


def _sweep_sets(windows: Windows, sizes: Ints, capacities: Ints, ratio: int) -> Pairs | None:
    """If the windows slide, it is best to keep each unit that fits, as the sets are of one size."""
    rows, lows, highs, first_seats = _seats(windows, capacities)
    if not windows.slide(rows):
        return None
    seat, firsts, counts = 0, [], []
    for low, high, size in zip(lows.tolist(), highs.tolist(), sizes[rows].tolist(), strict=True):
        firsts.append(max(seat, low))
        counts.append(ratio * min(size, (high - firsts[-1]) // ratio))
        seat = firsts[-1] + counts[-1]
    seats = _runs(np.array(firsts), np.array(counts))
    controls = windows.controls[first_seats.searchsorted(seats, "right") - 1]
    return _unmeasured(np.repeat(rows, counts), controls)


def _seats(windows: Windows, capacities: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """The rows in order, the ends of their windows in seats, and each control's first seat.

    A control has a seat for each unit of its capacity.
    """
    first_seats = np.append(0, np.cumsum(capacities[windows.controls]))
    rows = np.lexsort((windows.starts, windows.ends))
    return rows, first_seats[windows.starts[rows]], first_seats[windows.ends[rows]], first_seats


def _sweep(windows: Windows, supplies: Ints, capacities: Ints) -> Pairs:
    rows, lows, highs, first_seats = _seats(windows, capacities)
    seat, seats_after = 0, []
    for low, high, supply in zip(
        lows.tolist(), highs.tolist(), supplies[rows].tolist(), strict=True
    ):
        seat = min(max(seat, low) + supply, high)
        seats_after.append(seat)
    after = np.array(seats_after, np.int64)
    before = np.maximum(np.append(0, after[:-1]), lows)
    first = first_seats.searchsorted(before, "right") - 1
    counts = np.where(after > before, first_seats.searchsorted(after) - first, 0)
    return _unmeasured(np.repeat(rows, counts), windows.controls[_runs(first, counts)])


def _runs(firsts: Ints, counts: Ints) -> Ints:
    """Each first, and the whole numbers after it up to its count."""
    shifts: Ints = np.repeat(firsts - (np.cumsum(counts) - counts), counts)
    return np.arange(len(shifts), dtype=np.int64) + shifts


def _unmeasured(rows: Ints, controls: Ints) -> Pairs:
    return Pairs(rows.astype(np.int32), controls.astype(np.int32), np.zeros(len(rows)))

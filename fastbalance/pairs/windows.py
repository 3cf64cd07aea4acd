"""One caliper as a window, for each treated unit, on the controls in sorted order."""

from typing import NamedTuple

import numpy as np

from fastbalance.base.arrays import Ints
from fastbalance.pairs.space import PairRules, Pairs


class Windows(NamedTuple):
    """A row may take `controls[start:end]`, as far as the strata and one caliper go."""

    controls: Ints
    starts: Ints
    ends: Ints

    @property
    def n_pairs(self) -> int:
        return int((self.ends - self.starts).sum())

    def reversed(self) -> "Windows":
        count = len(self.controls)
        return Windows(self.controls[::-1], count - self.ends, count - self.starts)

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
        windows = windows_of(rules, caliper)
        found += [sweep(way, supplies, capacities) for way in (windows, windows.reversed())]
    pairs = Pairs.none().union(*found)
    return pairs.where(rules.allows(pairs.rows, pairs.controls))


def swept_sets(rules: PairRules, sizes: Ints, capacities: Ints, ratio: int) -> Pairs | None:
    """A largest matching of whole sets under the tightest caliper alone, a pair for each unit."""
    each = (windows_of(rules, caliper) for caliper in range(rules.ranks.shape[1]))
    found = (_sweep_sets(windows, sizes, capacities, ratio) for windows in each)
    return min(filter(None, found), key=lambda pairs: len(pairs.rows), default=None)


def _sweep_sets(windows: Windows, sizes: Ints, capacities: Ints, ratio: int) -> Pairs | None:
    """None unless the windows slide.

    Either sweep keeps units that can reach controls only at the very edge of their windows. The
    limits are on the count in each range of rows, so the set halfway between the two fits as well,
    and leaves far more choice.
    """
    rows, _, _, first_seats = _seats(windows, capacities)
    if not windows.slide(rows):
        return None
    up, down = (_fit(way, sizes, capacities, ratio)[0] for way in (windows, windows.reversed()))
    halfway = np.empty_like(up)
    halfway[rows] = np.diff(np.cumsum((up + down)[rows]) // 2, prepend=0)
    kept, firsts = _fit(windows, halfway, capacities, ratio)
    places = first_seats.searchsorted(_runs(firsts, ratio * kept), "right") - 1
    return _unmeasured(np.repeat(np.arange(len(kept)), ratio * kept), windows.controls[places])


def _fit(windows: Windows, sizes: Ints, capacities: Ints, ratio: int) -> tuple[Ints, Ints]:
    """By row, the units kept and the first seat. With equal sets, it is best to keep what fits."""
    rows, lows, highs, _ = _seats(windows, capacities)
    seat, found = 0, []
    for low, high, size in zip(lows.tolist(), highs.tolist(), sizes[rows].tolist(), strict=True):
        first = max(seat, low)
        fitting = min(size, (high - first) // ratio)
        found.append((fitting, first))
        seat = first + ratio * fitting
    kept, firsts = np.array(found, np.int64)[np.argsort(rows)].T
    return kept, firsts


def _seats(windows: Windows, capacities: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """The rows in order, the ends of their windows in seats, and each control's first seat.

    A control has a seat for each unit of its capacity.
    """
    first_seats = np.append(0, np.cumsum(capacities[windows.controls]))
    rows = np.lexsort((windows.starts, windows.ends))
    return rows, first_seats[windows.starts[rows]], first_seats[windows.ends[rows]], first_seats


def sweep(windows: Windows, supplies: Ints, capacities: Ints) -> Pairs:
    """The pairs of a largest matching, since a caliper's windows never nest."""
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

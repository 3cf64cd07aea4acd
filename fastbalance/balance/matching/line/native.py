"""The native engines for matching on one score, where distance runs along a line."""

from dataclasses import dataclass

import numpy as np

from fastbalance import _core
from fastbalance.balance.matching.hub_network import Assignment, HubNetwork
from fastbalance.base.arrays import Codes, Floats, Ints, Mask
from fastbalance.pairs.index import Stopped
from fastbalance.pairs.space import PairRules, Pairs, PairSpace, Points
from fastbalance.runtime.run import Run


@dataclass(frozen=True, eq=False)
class Line:
    """Units in order of stratum and position. Rows are numbered first, then controls."""

    units: Codes
    positions: Floats
    strata: Codes


@dataclass(frozen=True, eq=False)
class SortedSides:
    """A row may take `controls[start:end]`, and lies just before `controls[place]`."""

    rows: Floats
    controls: Floats
    starts: Ints
    ends: Ints
    places: Ints


def match_in_bands(
    sides: SortedSides, ratio: int, squared: bool, most_bits: int, run: Run
) -> Codes | None:
    """Rows × ratio controls, −1 for a row left out; None if that takes more memory than given.

    It keeps the most rows, and then has the least distance. Raises Stopped.
    """
    monitor = run.monitor()
    windows = sides.starts, sides.ends, sides.places
    controls = _core.match_in_bands(
        sides.rows, sides.controls, *windows, ratio, squared, most_bits, monitor
    )
    if monitor.stopped:
        raise Stopped
    return None if controls is None else controls.reshape(-1, ratio)


def used_on_line(positions: Floats, is_row: Mask, strata: Codes, ratio: int) -> Mask:
    """The controls of a least-distance matching, for units sorted by stratum and position."""
    used = _core.controls_used_on_line(positions, is_row.view(np.uint8), strata, ratio)
    return used.view(np.bool_)


def unsorted_line(points: Points, rules: PairRules) -> tuple[Floats, Codes]:
    """The positions and strata of the rows, then of the controls."""
    positions = np.concatenate([points.treated[:, 0], points.controls[:, 0]])
    return positions, np.concatenate([rules.treated_strata, rules.control_strata])


def assign_on_line(
    network: HubNetwork, space: PairSpace, hub_prices: Floats, tolerance: float, run: Run
) -> Assignment | None:
    """None unless the space is a line, its optimum keeps to the calipers, and rounding is slight.

    On a line very many matchings tie, which makes short lists of pairs useless. Raises Stopped.
    """
    points, n_rows = space.line, space.shape[0]
    if points is None or points.squared:
        return None
    positions, strata = unsorted_line(points, space.rules)
    order = np.lexsort((positions, strata)).astype(np.int32)
    order = order[strata[order] >= 0]
    found = _core.flow_on_line(
        network, hub_prices, order, positions[order], strata[order], run.monitor()
    )
    if found is None:
        raise Stopped
    paired, prices_in_order, hub_prices, slack = found

    # Pairing in sorted order has the least total distance, and the least greatest distance too.
    rows, controls = (
        np.repeat(order[side], paired[side]) for side in (order < n_rows, order >= n_rows)
    )
    pairs = Pairs(rows, controls - n_rows, np.abs(positions[rows] - positions[controls]))
    total = pairs.distances.sum()
    is_rough = slack > tolerance * total and (total > 0 or network.arc_costs.any())
    if is_rough or not space.rules.allows(pairs.rows, pairs.controls).all():
        return None
    is_new = (np.diff(rows, prepend=-1) != 0) | (np.diff(controls, prepend=-1) != 0)
    firsts = np.flatnonzero(is_new)
    prices = np.full(len(positions), -np.inf)
    prices[order] = prices_in_order
    return Assignment(
        pairs.where(firsts),
        np.diff(firsts, append=len(rows)),
        np.maximum(prices[n_rows:], hub_prices[network.control_hubs]),
        hub_prices,
        slack,
        on_line=True,
    )

"""The native engines for matching on one score, where distance runs along a line."""

from dataclasses import dataclass

import numpy as np

from fastbalance import _core
from fastbalance.arrays import Codes, Floats, Ints, Mask
from fastbalance.run import Run
from fastbalance.solvers.assignment import HubNetwork
from fastbalance.solvers.pair_space import Stopped


@dataclass(frozen=True, eq=False)
class Line:
    """Units in order of stratum and position. Rows are numbered first, then controls."""

    units: Codes
    positions: Floats
    strata: Codes


@dataclass(frozen=True, eq=False)
class LineFlow:
    """How many pairs each unit on the line is in. It is optimal to within `slack`."""

    paired: Ints
    slack: float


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


def flow_on_line(network: HubNetwork, line: Line, run: Run) -> LineFlow:
    """Solve a network known to be feasible. Raises Stopped."""
    found = _core.flow_on_line(network, line.units, line.positions, line.strata, run.monitor())
    if found is None:
        raise Stopped
    return LineFlow(*found)

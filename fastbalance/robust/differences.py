"""The allowed pairs with their differences in outcome, in a unit that suits the kernel.

Z is the same in any unit, so the unit is chosen to keep ties exact and squares finite.
"""

import math

import numpy as np

from fastbalance.base.arrays import Floats
from fastbalance.base.errors import InputError
from fastbalance.robust.hull import PairGraph
from fastbalance.robust.request import Candidates
from fastbalance.runtime.background import call_stoppably
from fastbalance.runtime.run import Run
from fastbalance.tables.column import Column

_MOST_DECIMALS = 6
_LARGEST_IN_DECIMALS = 1e9
_WIDEST_SPAN = 1e120
_LARGEST_UNSCALED = 2.0**64
_PAIRS_SORTED_AT_ONCE = 500_000


def difference_graph(candidates: Candidates, run: Run) -> PairGraph:
    outcomes = _outcomes(candidates.outcome)
    sides = outcomes[candidates.treated_units], outcomes[candidates.control_units]
    treated, controls = candidates.list_pairs(run)

    def build() -> PairGraph:
        differences = _scaled(sides[0][treated] - sides[1][controls], candidates.request.outcome)
        shape = len(sides[0]), len(sides[1])
        graph = PairGraph(*shape, treated, controls, differences, np.concatenate(sides))
        return graph.take(differences.argsort(kind="stable"))

    if len(treated) <= _PAIRS_SORTED_AT_ONCE:
        return build()
    graph = call_stoppably(build, run.should_stop)
    if graph is None:
        raise run.no_answer()
    return graph


def _outcomes(column: Column) -> Floats:
    values = column.numbers("the outcome")
    largest = float(np.abs(values).max())
    if column.holds_integers:
        if largest < 2**53:
            return values
        # Floats cannot hold such integers, but may well hold their differences.
        whole = column.values.astype(np.uint64)
        return np.asarray(whole - whole[column.values.argmin()], np.float64)
    # As floats, 0.3 − 0.2 and 0.2 − 0.1 differ. In tenths they do not.
    for decimals in range(_MOST_DECIMALS + 1):
        unit = 10.0**decimals
        if largest * unit > _LARGEST_IN_DECIMALS:
            break
        counted: Floats = np.rint(values * unit)
        if (counted / unit == values).all():
            return counted
    return values / 2 if largest > 1e307 else values


def _scaled(differences: Floats, outcome: str) -> Floats:
    sizes = np.abs(differences)
    largest = float(sizes.max(initial=0))
    smallest = float(sizes.min(initial=largest, where=sizes > 0))
    if largest > smallest * _WIDEST_SPAN:
        raise InputError(
            f"the differences in {outcome!r} span more than 120 orders of magnitude. Look for a "
            "code that stands for a missing value, or round the smallest outcomes to 0."
        )
    if largest == 0 or 1 / _LARGEST_UNSCALED < smallest <= largest < _LARGEST_UNSCALED:
        return differences
    return np.ldexp(differences, -(math.frexp(largest)[1] + math.frexp(smallest)[1]) // 2)

"""A complete, checked panel, from a table or an array."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, Literal, get_args

import numpy as np

from fastbalance.base.arguments import check_choice, counted, listing
from fastbalance.base.arrays import Floats
from fastbalance.base.errors import InputError, warn
from fastbalance.base.limits import check_panel_size
from fastbalance.tables.panel_gaps import GAP_POLICIES, settle_gaps
from fastbalance.tables.panel_table import Layout, read_panel_table
from fastbalance.tables.panel_totals import find_total_units
from fastbalance.tables.periods import as_number
from fastbalance.tables.text.dates import DATE_ORDERS

RepeatPolicy = Literal["error", "sum", "mean"]

_LARGEST_OUTCOME = 1e150


@dataclass(frozen=True, eq=False)
class Panel:
    """Finite outcomes, units × periods, with the periods in the order of time.

    `notes` say what was dropped, filled or merged on request.
    """

    outcomes: Floats
    units: tuple[Any, ...]
    periods: tuple[Any, ...]
    notes: tuple[str, ...] = ()
    totals: tuple[Any, ...] = ()  # the labels that were left out as totals of the units


def is_table(data: Any) -> bool:
    return isinstance(data, Mapping | str) or any(
        hasattr(data, name) for name in ("columns", "__fspath__")
    )


def read_panel(data: Any, layout: Layout, known: Collection[Any] = ()) -> Panel:
    """The `known` units are kept even if they total the others."""
    _check_layout(layout)
    if is_table(data):
        raw = Panel(*read_panel_table(data, layout))
        raw = _without_totals(replace(raw, units=_as_known(raw.units, known)), known)
    elif layout.names:
        raise InputError("unit, time and outcome name columns of a table. An array needs none.")
    else:
        outcomes = read_outcomes(data)
        raw = Panel(outcomes, tuple(range(len(outcomes))), tuple(range(outcomes.shape[1])))
    outcomes, units, periods, note = settle_gaps(
        raw.outcomes, raw.units, raw.periods, layout.missing
    )
    if len(units) < 2 or not periods:
        raise InputError(
            f"the panel has {counted(len(units), 'unit')} and {counted(len(periods), 'period')}. "
            "It needs at least two units and one period."
        )
    if np.abs(outcomes).max() > _LARGEST_OUTCOME:
        raise InputError("some outcomes are too large to square. Give them in a larger unit.")
    notes = (*raw.notes, note) if note else raw.notes
    for text in notes:
        warn(text)
    outcomes.flags.writeable = False
    return Panel(outcomes, units, periods, notes, raw.totals)


def _as_known(units: tuple[Any, ...], known: Collection[Any]) -> tuple[Any, ...]:
    """A design may know the code "4001.10" as the number 4001.1, if no other unit is that too."""
    wanted = {label for label in known if isinstance(label, float)}
    numbers = [x if (number := as_number(x)) is None else number for x in units] if wanted else []
    if len(set(numbers)) < len(units):
        return units
    return tuple(x if x in wanted else unit for x, unit in zip(numbers, units, strict=True))


def _without_totals(panel: Panel, known: Collection[Any]) -> Panel:
    is_total = find_total_units(panel.outcomes, panel.units, known)
    if not is_total.any():
        return panel
    units, totals = (tuple(compress(panel.units, chosen)) for chosen in (~is_total, is_total))
    note = f"left out {listing(totals)} as a total of the other units, and no unit of its own."
    return Panel(panel.outcomes[~is_total], units, panel.periods, (*panel.notes, note), totals)


def read_outcomes(data: Any) -> Floats:
    """A copy of a units × periods array, with NaN where it is masked."""
    try:
        array = np.asanyarray(data)
        if array.ndim == 2 and array.dtype.kind in "biufO":
            check_panel_size(*array.shape)
            outcomes = np.array(array, dtype=np.float64, order="C")
            outcomes[np.ma.getmaskarray(array)] = np.nan
            return outcomes
        found = f"{array.ndim}-D values of type {array.dtype}"
    except InputError:
        raise
    except (TypeError, ValueError):
        found = "rows of unequal length, or values that are not numbers"
    raise InputError(f"a panel array must hold numbers, units × periods; this has {found}.")


def _check_layout(layout: Layout) -> None:
    check_choice("missing", layout.missing, GAP_POLICIES)
    check_choice("repeated", layout.repeated, get_args(RepeatPolicy))
    if layout.date_order is not None:
        check_choice("date_order", layout.date_order, DATE_ORDERS)
    names = layout.names
    if not all(isinstance(name, str | int) for name in names) or len(set(names)) < len(names):
        raise InputError("unit, time and outcome each take the name of a different column.")

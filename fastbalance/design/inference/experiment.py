"""The panel extended through an experiment, lined up with the design's own."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastbalance.base.arguments import counted, listing
from fastbalance.base.arrays import Floats, Ints
from fastbalance.base.errors import InputError, warn
from fastbalance.design.request import UnitFinder
from fastbalance.tables.panel import Panel, is_table, read_panel
from fastbalance.tables.panel_table import Layout, as_period
from fastbalance.tables.periods import find_periods, label_text, plain_label


@dataclass(frozen=True, eq=False)
class Experiment:
    """Outcomes of the design's units. `fitted` and `start` are positions among `periods`."""

    outcomes: Floats
    units: tuple[Any, ...]
    periods: tuple[Any, ...]
    fitted: Ints
    start: int
    layout: Layout


def read_experiment(
    data: Any,
    start: Any,
    before: Panel,
    layout: Layout,
    changes: Layout,
    missing: str | None,
    repeated: str | None,
) -> Experiment:
    named = (changes.unit, changes.time, changes.outcome)
    layout = replace(
        layout.with_columns(*named) if is_table(data) else changes,
        missing=layout.missing if missing is None else missing,
        repeated=layout.repeated if repeated is None else repeated,
        date_order=layout.date_order if changes.date_order is None else changes.date_order,
    )
    panel = read_panel(data, layout, known=before.units)
    if not is_table(data):
        _check_positions(before)
    outcomes = panel.outcomes[_rows(panel, before)]
    fitted = find_periods(before.periods, panel.periods, layout.date_order)
    if lacking := [label for label, at in zip(before.periods, fitted, strict=True) if at is None]:
        raise InputError(
            f"the panel lacks {counted(len(lacking), 'period')} that the design was fitted on "
            f"({listing(map(label_text, lacking))}). Give it extended through the experiment."
        )
    columns = np.array(fitted, np.int64)
    start = as_period(start, data, layout.time)
    first = _start(start, panel, int(columns.max()), layout.date_order)
    revised = ~np.isclose(outcomes[:, columns], before.outcomes, rtol=1e-6, atol=0)
    if revised.any():
        cells = counted(int(revised.sum()), "unit-period")
        warn(
            f"the design was fitted on other outcomes in {cells}. "
            "Its weights are kept, and the test uses the panel as now given."
        )
    return Experiment(outcomes, before.units, panel.periods, columns, first, layout)


def _check_positions(before: Panel) -> None:
    if not all(isinstance(label, int) for label in (*before.units, *before.periods)):
        raise InputError(
            "this design's units and periods have labels, which an array does not carry. "
            "Give the panel as a table, as it was given for the design."
        )


def _rows(panel: Panel, before: Panel) -> list[int]:
    finder = UnitFinder(panel.units)
    rows = [finder.get(label) for label in before.units]
    if lacking := [label for label, row in zip(before.units, rows, strict=True) if row is None]:
        raise InputError(
            f"the panel has no complete outcomes for {listing(lacking)}, which the design uses. "
            'Give every unit of the design; missing="fill" or "drop-periods" settles gaps.'
        )
    if extra := sorted(set(range(len(panel.units))) - set(rows)):
        names = listing(panel.units[at] for at in extra)
        warn(f"left out {counted(len(extra), 'unit')} that the design does not know: {names}.")
    return [row for row in rows if row is not None]


def _start(start: Any, panel: Panel, last_fitted: int, date_order: str | None) -> int:
    (first,) = find_periods([start], panel.periods, date_order)
    if first is not None and first > last_fitted:
        return first
    last = label_text(panel.periods[last_fitted])
    later = panel.periods[last_fitted + 1 :]
    if not later:
        raise InputError(
            f"the panel ends in {last}, the last period that the design was fitted on. "
            "Give it extended through the experiment."
        )
    problem = "is not a period of the panel"
    if first is not None:
        problem = f"is among the periods that the design was fitted on, which end in {last}"
    raise InputError(
        f"start={label_text(plain_label(start))} {problem}. "
        f"Choose from {listing(map(label_text, later))}."
    )

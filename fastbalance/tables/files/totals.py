"""A spreadsheet's row of totals, which would otherwise pass for one more unit."""

import re

import numpy as np

from fastbalance.errors import warn
from fastbalance.tables.files.cells import Cells
from fastbalance.tables.files.grid import Grid
from fastbalance.tables.files.numbers import read_numbers

TOTAL_LABEL = re.compile(r"(?:grand )?(?:totals?|sum|summe|gesamt|totale|totaal):?", re.IGNORECASE)
_ROUNDING = 1e-3


def without_total_row(grid: Grid) -> Grid:
    """Drops the last row if it is labelled as a total and some column does add up to it."""
    last_row = (cells.last_text().strip() for cells in grid.columns)
    label = next((text for text in last_row if text), "")
    if len(grid.numbers) < 3 or not TOTAL_LABEL.fullmatch(label):
        return grid
    where = grid.where(len(grid.numbers) - 1)
    if not any(map(_adds_up, grid.columns)):
        warn(f"{where} is labelled {label!r} but was read as data. Delete it if it is not.")
        return grid
    warn(f"left out {where}, which is labelled {label!r} and adds up the rows above it.")
    # Texts are coded in order of appearance, so any that only this row has comes last.
    columns = [Cells(x.codes[:-1], x.texts[: x.codes[:-1].max() + 1]) for x in grid.columns]
    return Grid(grid.names, columns, grid.numbers[:-1], grid.place)


def _adds_up(cells: Cells) -> bool:
    for numbers in read_numbers([text.strip() for text in cells.texts]).by_mark.values():
        values = np.nan_to_num(numbers, posinf=0, neginf=0)[cells.codes]
        if abs(values[:-1].sum() - values[-1]) < _ROUNDING * abs(values[-1]):
            return True
    return False

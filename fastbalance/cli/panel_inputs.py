"""A panel file, long or wide, and the flags that name its units."""

import os
from typing import Any

from fastbalance.base.arguments import listing
from fastbalance.base.errors import InputError
from fastbalance.cli.inputs import plain_columns, read_options
from fastbalance.cli.options import Flags, given
from fastbalance.cli.values import read_amounts
from fastbalance.files.atomic import file_path
from fastbalance.files.read import open_table
from fastbalance.files.source import Roles
from fastbalance.files.wide import long_panel
from fastbalance.tables.periods import label_text, plain_label
from fastbalance.tables.text.names import find_columns
from fastbalance.tables.text.options import ReadOptions

PANEL_COLUMNS = ("unit", "time", "outcome")


class PanelFile:
    """`table` is long, and `columns` names its unit, time and outcome.

    `named` holds the same arguments as they apply to the file itself, which may be wide.
    """

    def __init__(self, flags: Flags, named: Flags, extra: str | None = None) -> None:
        is_long = named["outcome"] is not None
        if is_long != (named["unit"] is not None and named["time"] is not None):
            raise InputError(
                "a long panel needs all of --unit, --time and --outcome. For a wide one give "
                "--unit alone if each row is a unit, or --time alone if each row is a period."
            )
        options = read_options(flags, keep_row_numbers=not is_long)
        self._source = source = open_table(flags["file"], options)
        self.named: Flags = {
            role: None if name is None else find_columns([name], source.names)[0]
            for role, name in named.items()
        }
        self._extra = [] if extra is None else find_columns([extra], source.names)
        if is_long:
            self.columns = self.named
            self.table = plain_columns(source, [str(name) for name in self.named.values()])
            return
        self.columns = {role: role for role in PANEL_COLUMNS}
        unit, time = self.named["unit"], self.named["time"]
        self.table = long_panel(source, options, unit=unit, time=time, ignored=self._extra)

    def unit_names(self) -> set[str]:
        units = self.table[self.columns["unit"]].dropna().unique()
        return {label_text(plain_label(unit)) for unit in units}

    def extra_by_unit(self) -> dict[Any, Any]:
        """The extra column's one value for each unit."""
        unit, (extra,) = self.named["unit"], self._extra
        if unit == extra:
            raise InputError(f"--cost {extra} is the column of units. Name the one of costs.")
        if unit is None:
            raise InputError(f"--cost {extra} needs --unit, to tell whose cost each row holds.")
        return _by_unit(plain_columns(self._source, [unit, extra]), unit, extra)


def cost_column(flags: Flags) -> str | None:
    cost: str | None = flags["cost"]
    return None if not cost or "=" in cost or _is_file(cost) else cost


def read_costs(flags: Flags, panel: PanelFile) -> dict[Any, Any] | None:
    """From a column of the panel, a file of units and costs, or UNIT=NUMBER items."""
    cost = flags["cost"]
    if not cost:
        return None
    if cost_column(flags):
        return panel.extra_by_unit()
    if not _is_file(cost):
        return read_amounts("--cost", [cost])
    try:
        return _costs_in_file(cost, ReadOptions(), panel)
    except InputError:  # the flags are for the panel, and serve here only to settle a doubt
        options = ReadOptions(**given(flags, "encoding", "separator", "decimal"))
        return _costs_in_file(cost, options, panel)


def _costs_in_file(path: str, options: ReadOptions, panel: PanelFile) -> dict[Any, Any]:
    source = open_table(path, options)
    if len(source.names) != 2:
        raise InputError(f"--cost {path!r} must have two columns: the unit, then its cost.")
    unit, cost = source.names
    # Units that the panel keeps as codes, such as 1.1 and 1.10, must stay codes here.
    are_codes = panel.table[panel.columns["unit"]].dtype.kind == "O"
    roles = Roles(keys=[unit], amounts=[cost] if are_codes else [unit, cost])
    return _by_unit(source.frame(source.names, roles), unit, cost)


def _is_file(text: str) -> bool:
    return "." in text and os.path.isfile(file_path(text))


def _by_unit(table: Any, unit: str, cost: str) -> dict[Any, Any]:
    rows = table[[unit, cost]].dropna().drop_duplicates()
    if len(varying := rows[unit][rows[unit].duplicated()].unique()):
        raise InputError(
            f"column {cost!r} has several costs for {listing(varying)}. Give each unit one."
        )
    return dict(zip(rows[unit].tolist(), rows[cost].tolist(), strict=True))

"""The rows and columns of an observational study, with treatment and missing values settled."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from fastbalance.base.arguments import check_choice, counted
from fastbalance.base.arrays import Ints, Mask
from fastbalance.base.errors import InputError, warn
from fastbalance.runtime.threads import Workers
from fastbalance.tables.column import Column, Factor
from fastbalance.tables.roles import in_role, read_treatment
from fastbalance.tables.table import Table

Missing = Literal["error", "drop", "indicator"]

_UNITS_WORTH_THREADS = 200_000


@dataclass(frozen=True, eq=False)
class Study:
    """The columns in use, cut to the rows in use. A *unit* is a position among those rows."""

    table: Table
    treatment: str
    is_treated: Mask
    columns: Mapping[str, Column]
    kept_rows: Ints | None  # None when no row was dropped

    @property
    def n_units(self) -> int:
        return len(self.is_treated)

    @property
    def n_dropped(self) -> int:
        return self.table.n_rows - self.n_units

    def rows(self, units: Ints) -> Ints:
        """The units' positions in the user's table."""
        return units if self.kept_rows is None else self.kept_rows[units]

    def factors(self, names: Iterable[str]) -> list[Factor]:
        return [self.columns[name].factor for name in names]

    def encode_together(self, names: Iterable[str], threads: int) -> None:
        """Work out these columns' factors on several threads, if they are long enough to gain."""
        if threads > 1 and self.n_units >= _UNITS_WORTH_THREADS:
            with Workers(threads) as pool:
                list(pool.map(lambda name: self.columns[name].factor, set(names)))


def read_study(
    data: Any,
    treatment: str,
    names: Iterable[str],
    *,
    treated: object = None,
    missing: str = "error",
    complete: Iterable[str] = (),
    covariates: Collection[str] = (),
    amounts: Collection[str] = (),
    repeats: Ints | None = None,
) -> Study:
    """Read the named columns. In those of `complete`, no indicator can stand in for a value.

    Only numbers can serve as `amounts`, and either kind as `covariates`. The rest are keys.
    Where `data` holds each distinct row once, `repeats` gives their counts, for messages.
    """
    check_study_arguments(treatment, missing)
    table = Table(data)
    complete = (treatment, *complete)
    columns = {name: table.column(name) for name in dict.fromkeys((*complete, *names))}
    if table.n_rows == 0:
        raise InputError("the table has no rows. Give at least one treated and one control unit.")
    for name in list(columns)[1:]:
        columns[name] = in_role(columns[name], covariates, amounts)
    kept_rows = _rows_to_keep(columns, missing, complete, repeats)
    if kept_rows is not None:
        columns = {name: column.take(kept_rows) for name, column in columns.items()}
    return Study(table, treatment, read_treatment(columns[treatment], treated), columns, kept_rows)


def check_study_arguments(treatment: Any, missing: Any) -> None:
    check_choice("missing", missing, get_args(Missing))
    if not isinstance(treatment, str | int | np.integer):
        raise InputError("treatment takes the name of one column, not its values.")


def _rows_to_keep(
    columns: Mapping[str, Column], policy: str, complete: tuple[str, ...], repeats: Ints | None
) -> Ints | None:
    def count(rows: Mask) -> int:
        return int((rows if repeats is None else repeats[rows]).sum())

    gaps = {
        name: column.missing
        for name, column in columns.items()
        if column.missing is not None and (policy != "indicator" or name in complete)
    }
    if not gaps:
        return None
    where = ", ".join(f"{name!r} ({counted(count(mask), 'row')})" for name, mask in gaps.items())
    if policy != "drop":
        remedy = 'Pass missing="drop" to leave those rows out'
        if not any(name in complete for name in gaps):
            remedy += ', or missing="indicator" to keep them'
        raise InputError(f"missing or infinite values in {where}. {remedy}.")
    dropped = np.logical_or.reduce(list(gaps.values()))
    if dropped.all():
        raise InputError(
            f"every row has a missing or infinite value, in {where}. Leave out the emptiest column."
        )
    warn(
        f"left out {count(dropped):,} of {counted(count(np.ones_like(dropped)), 'row')} "
        f"for missing or infinite values in {where}."
    )
    return np.flatnonzero(~dropped)

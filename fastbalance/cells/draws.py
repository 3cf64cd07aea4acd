"""The passes over the rows that `select` makes, and its flow on a grid of cells.

Quotas are an array of cells × 2 × 2. For a cell's controls and then its treated, they hold how many
units are left to see, and how many of those are wanted.
"""

import numpy as np

from fastbalance import _core
from fastbalance.base.arrays import AnyArray, Codes, Ints, Mask
from fastbalance.base.limits import check_limit
from fastbalance.runtime.run import Run

MOST_UNITS = 2**32 - 1
CONTROLS, TREATED = 0, 1
LEFT, WANTED = 0, 1


def count_into_quotas(unit_cells: Codes, is_treated: Mask, n_cells: int, threads: int) -> AnyArray:
    """Quotas that count these units, with none wanted."""
    return _core.count_sides(unit_cells, is_treated, n_cells, threads)


def empty_quotas(n_cells: int, largest: int) -> AnyArray:
    """Quotas for up to `largest` units each. They are read at random, so narrow ones are faster."""
    check_limit(largest, MOST_UNITS, "rows in one cell", "Split the table.")
    return np.zeros((n_cells, 2, 2), np.min_scalar_type(largest))


def balance_grid(quotas: AnyArray, n_columns: int, run: Run) -> bool:
    """Want the most treated, and as many controls in each row and column. False if time ran out."""
    return _core.balance_grid(quotas, n_columns, run.monitor())


def draw(
    unit_cells: Codes,
    is_treated: Mask,
    quotas: AnyArray,
    seed: int,
    *,
    first_unit: int = 0,
    threads: int = 1,
) -> Mask:
    """Which of these units are taken. The quotas are left ready for the units that follow."""
    mixed = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])
    return _core.draw_units(unit_cells, is_treated, quotas, mixed, first_unit, threads)


def list_taken(taken: Mask, is_treated: Mask, threads: int) -> tuple[Ints, Ints]:
    """The positions of the treated that were taken, and of the controls."""
    return _core.list_taken(taken, is_treated, threads)

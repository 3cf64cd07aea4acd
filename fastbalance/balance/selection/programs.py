"""The integer programs on cells. Each has whole-number costs and finite bounds."""

from typing import Any

import numpy as np

from fastbalance.balance.selection.counts import CellCounts, level_totals
from fastbalance.balance.selection.formulas import most_at_levels
from fastbalance.base.arrays import Floats, Ints
from fastbalance.solvers.mip.program import Program


class SubsetProgram:
    """The paper's (6.1): the most treated, with `ratio` times as many controls at every level.

    `tighten` adds that a level keeps a whole number of treated, which the relaxation misses.
    """

    def __init__(self, cells: CellCounts, ratio: int, *, tighten: bool) -> None:
        from scipy import sparse

        self._used = np.flatnonzero(np.concatenate([cells.treated, cells.controls]))
        self._n_cells = len(cells)
        cells = _widest_first(cells)
        levels = _incidence(cells)
        matrix = sparse.hstack([ratio * levels, -levels], format="csc")[:, self._used]
        row_lower = row_upper = np.zeros(levels.shape[0])
        treated, controls = cells.treated, cells.controls
        if tighten:
            most = [most_at_levels(cells, margin, ratio) for margin in cells.margins]
            caps = np.min([x[m.codes] for x, m in zip(most, cells.margins, strict=True)], axis=0)
            treated, controls = np.minimum(treated, caps), np.minimum(controls, ratio * caps)
            limits = np.concatenate(most)
            binds = np.flatnonzero(limits < np.minimum(levels @ treated, levels @ controls / ratio))
            # Each new row goes beside its level's own, which keeps the factors sparse.
            order = np.argsort(np.append(np.arange(len(limits)), binds), kind="stable")
            matrix = sparse.vstack([matrix, matrix[binds].maximum(0).sign()], format="csc")[order]
            row_lower = np.append(row_lower, np.full(len(binds), -np.inf))[order]
            row_upper = np.append(row_upper, limits[binds])[order]
        self.program = _whole_numbers(
            costs=np.where(self._used < len(cells), -1.0, 0.0),
            matrix=matrix,
            row_lower=row_lower,
            row_upper=row_upper,
            upper=self.point(treated, controls),
        )

    def point(self, treated: Ints, controls: Ints) -> Floats:
        return np.concatenate([treated, controls])[self._used].astype(np.float64)

    def counts(self, point: Floats) -> tuple[Ints, Ints]:
        counts = np.zeros(2 * self._n_cells, np.int64)
        counts[self._used] = np.round(point)
        return counts[: self._n_cells], counts[self._n_cells :]


class ShortfallProgram:
    """Controls for all the treated, leaving the levels least short. The cost is half the imbalance.

    The variables are the controls kept in each cell, then each level's shortfall.
    """

    def __init__(self, cells: CellCounts, ratio: int) -> None:
        from scipy import sparse

        self._used = np.flatnonzero(cells.controls)
        cells = _widest_first(cells)
        self._levels = _incidence(cells)
        self._targets = ratio * np.concatenate(
            [level_totals(m, cells.treated) for m in cells.margins]
        )
        n_levels, n_used = len(self._targets), len(self._used)
        wanted = float(ratio * cells.treated.sum())
        blocks: Any = [
            [self._levels[:, self._used], sparse.eye_array(n_levels)],
            [sparse.csr_array(np.ones((1, n_used))), None],
        ]
        self.program = _whole_numbers(
            costs=np.repeat([0.0, 1.0], [n_used, n_levels]),
            matrix=sparse.block_array(blocks, format="csc"),
            row_lower=np.append(self._targets, wanted),
            row_upper=np.append(np.full(n_levels, np.inf), wanted),
            upper=np.concatenate([cells.controls[self._used], self._targets]).astype(np.float64),
        )

    def point(self, controls: Ints) -> Floats:
        shortfalls = np.maximum(self._targets - self._levels @ controls, 0.0)
        return np.concatenate([controls[self._used], shortfalls])

    def controls(self, point: Floats) -> Ints:
        controls = np.zeros(self._levels.shape[1], np.int64)
        controls[self._used] = np.round(point[: len(self._used)])
        return controls


def _widest_first(cells: CellCounts) -> CellCounts:
    """A margin's rows share no cell, so the first margin costs almost nothing to factor."""
    return cells.with_margins(sorted(cells.margins, key=lambda margin: -margin.n_levels))


def _incidence(cells: CellCounts) -> Any:
    """Levels × cells, with the margins one above another."""
    from scipy import sparse

    starts = np.cumsum([0, *(margin.n_levels for margin in cells.margins)])
    rows = (np.column_stack([margin.codes for margin in cells.margins]) + starts[:-1]).ravel()
    columns = np.arange(len(cells) + 1) * len(cells.margins)
    return sparse.csc_array((np.ones(len(rows)), rows, columns), shape=(starts[-1], len(cells)))


def _whole_numbers(*, upper: Floats, **parts: Any) -> Program:
    size = len(upper)
    return Program(lower=np.zeros(size), upper=upper, integer=np.ones(size, np.bool_), **parts)

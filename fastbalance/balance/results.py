"""The results of `select` and `match`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastbalance.arrays import AnyArray, Floats, Ints
from fastbalance.balance.request import Request
from fastbalance.result import Result
from fastbalance.tables.study import Study


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sample(Result):
    """The kept rows, as rising positions in `data`, and their imbalance.

    `skipped` maps each `by` group that was left out as infeasible to the reason.
    """

    treated: Ints
    controls: Ints
    imbalance: int
    skipped: dict[Any, str]
    _study: Study
    _request: Request

    def matched_data(self) -> Any:
        """The kept rows, in the table's own order, with `weights` and for a match `subclass`."""
        rows = np.sort(np.concatenate([self.treated, self.controls]))
        table = self._study.table
        added = self._added_columns(rows)
        return table.take(rows, {table.unused_name(name): added[name] for name in added})

    def _added_columns(self, rows: Ints) -> dict[str, AnyArray]:
        # Every treated unit has the same number of controls, so MatchIt's weights are all 1.
        return {"weights": np.ones(len(rows))}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Selection(Sample):
    """Units chosen for balance, not paired."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Matching(Sample):
    """Units chosen and paired. `pairs` has rows of (treated, control), ordered by treated."""

    pairs: Ints
    distances: Floats
    _scores: Floats | None  # each unit's propensity score, where one was used

    def _added_columns(self, rows: Ints) -> dict[str, AnyArray]:
        subclass = np.empty(len(rows), np.int64)
        number = np.searchsorted(self.treated, self.pairs[:, 0]) + 1
        for side in self.pairs.T:
            subclass[np.searchsorted(rows, side)] = number
        return {**super()._added_columns(rows), "subclass": subclass}

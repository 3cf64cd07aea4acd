"""Who was kept, in which matched set, and with what weight."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from fastbalance.base.arrays import AnyArray, Floats, Ints, Mask

Estimand = Literal["att", "atc", "ate"]


@dataclass(frozen=True, eq=False)
class MatchedSets:
    """The kept units, as one entry for each unit in each set that holds it, in order of row.

    `rows` are positions in the user's table. `sets` are numbered from 0, and are None for a
    selection. A unit in several sets weighs the sum of its entries' `weights`.
    """

    rows: Ints
    is_treated: Mask
    sets: Ints | None
    weights: Floats

    @classmethod
    def weighed(
        cls, rows: Ints, is_treated: Mask, sets: Ints | None = None, estimand: Estimand = "att"
    ) -> Self:
        """The entries with MatchIt's weights. In a set of t treated and c controls these are:

        ========  =========  =========
        estimand  treated    control
        ========  =========  =========
        "att"     1          t/c
        "atc"     c/t        1
        "ate"     (t + c)/t  (t + c)/c
        ========  =========  =========

        Each group's weights are then scaled to a mean of 1 over its units.
        """
        weights = np.ones(len(rows))
        if sets is None:
            return cls(rows, is_treated, sets, weights)
        stands_for = {"att": is_treated, "atc": ~is_treated, "ate": None}[estimand]
        set_weights = np.bincount(sets, stands_for)
        for group in (is_treated, ~is_treated):
            own = sets[group]
            shares = set_weights[own] / np.bincount(own)[own]
            shares /= shares.max()  # so that equal weights come out as exactly 1
            n_units = np.count_nonzero(np.diff(rows[group], prepend=-1))
            weights[group] = shares * (n_units / shares.sum())
        return cls(rows, is_treated, sets, weights)

    @classmethod
    def of_sample(
        cls, treated: Ints, controls: Ints, pairs: Ints | None = None, estimand: Estimand = "att"
    ) -> Self:
        """From a result's rows. Units that `pairs` join are one set, with one unit on some side.

        Sets are numbered in the order of their first treated units.
        """
        rows = np.concatenate([treated, controls])
        order = np.argsort(rows, kind="stable")
        sets = None
        if pairs is not None:
            # By row, the place among the treated of the set's first one. Only kept rows are read.
            first = np.empty(rows.max() + 1, np.int64)
            first[treated], first[controls] = np.arange(len(treated)), len(treated)
            np.minimum.at(first, pairs[:, 1], first[pairs[:, 0]])
            first[pairs[:, 0]] = first[pairs[:, 1]]
            labels = first[rows[order]]
            sets = (np.cumsum(np.bincount(labels) > 0) - 1)[labels]
        return cls.weighed(rows[order], order < len(treated), sets, estimand)

    def by_unit(self) -> Self:
        """One entry for each unit, with its whole weight. If sets overlap, it has no `sets`."""
        if self.sets is None or (is_first := np.diff(self.rows, prepend=-1) > 0).all():
            return self
        weights = np.add.reduceat(self.weights, np.flatnonzero(is_first))
        return type(self)(self.rows[is_first], self.is_treated[is_first], None, weights)

    def between(self, start: int, end: int) -> Self:
        """The entries in this range of rows, with rows counted from its start."""
        part = slice(*np.searchsorted(self.rows, [start, end]))
        sets = None if self.sets is None else self.sets[part]
        return type(self)(self.rows[part] - start, self.is_treated[part], sets, self.weights[part])

    def units(self, kept_rows: Ints | None) -> Ints:
        """Each entry's position among a study's `kept_rows`, which are None for every row."""
        return self.rows if kept_rows is None else np.searchsorted(kept_rows, self.rows)

    def columns(self) -> dict[str, AnyArray]:
        """What matched data adds to the entries' rows, under MatchIt's names."""
        subclass = {} if self.sets is None else {"subclass": self.sets + 1}
        return {"weights": self.weights.copy(), **subclass}

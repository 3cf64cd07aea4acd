"""The result of `robust_z_curve`."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from fastbalance.base.arguments import suggestion
from fastbalance.base.arrays import AnyArray
from fastbalance.base.result import Result, Stage
from fastbalance.report.page import Page
from fastbalance.report.reported import Reported
from fastbalance.robust.page import range_section, robust_page
from fastbalance.robust.plots import band_plot
from fastbalance.robust.results import RobustTest, joint_proof
from fastbalance.tables.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADINGS = {
    "n_pairs": "Pairs",
    "z_min": "Least Z",
    "z_max": "Greatest Z",
    "p_at_min": "p at least Z",
    "p_at_max": "p at greatest Z",
    "conclusion": "Conclusion",
    "status": "Status",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RobustCurve(Result, Reported):
    """A robust curve is the range of Z for each of several numbers of pairs.

    ``curve["z_min"]`` is a column as an array, and ``len(curve)`` the number of rows. As with a
    dataframe, iterating gives the columns' names.

    Attributes
    ----------
    table : table
        Of the kind that came in, with a row for each number: "n_pairs", "z_min", "z_max",
        "p_at_min", "p_at_max", "conclusion", "status", "bound_min" and "bound_max".
    columns : list of str
        The names of those columns.
    tests : tuple of RobustTest
        The whole result behind each row, with its pairs.
    status : {"optimal", "feasible"}
        "optimal" if every extreme is proved.
    objective : float
        The width of the widest range.
    bound : float
        The widest that any range could be.
    gap : float
        The largest of the extremes' gaps.
    stages : tuple of Stage
        Two for each row, named like "least Z (at 20 pairs)". Unlike the stages of a match they
        are independent: each is bounded and `proved` on its own.
    method : str
        What solved the problem, in words.
    seconds : float
        How long the call took.

    Examples
    --------
    >>> people = {"treat": [1, 1, 1, 0, 0, 0, 0], "pay": [25, 14, 7, 5, 3, 2, 0]}
    >>> curve = fb.robust_z_curve(people, "treat", "pay")
    >>> curve["z_min"].round(2).tolist(), curve.tests[-1].n_pairs
    ([1.66, 2.32], 3)
    """

    table: Any
    tests: tuple[RobustTest, ...]

    @property
    def stages(self) -> tuple[Stage, ...]:
        return tuple(
            extreme._stage(f" (at {test.n_pairs:,} pairs)")
            for test in self.tests
            for extreme in (test.min, test.max)
        )

    @property
    def columns(self) -> list[str]:
        return list(curve_columns(self.tests[:1]))

    def __len__(self) -> int:
        return len(self.tests)

    def __getitem__(self, column: str) -> AnyArray:
        columns = curve_columns(self.tests)
        if column not in columns:
            raise KeyError(f"the curve has no column {column!r}. {suggestion(column, columns)}")
        return columns[column]

    def __iter__(self) -> Any:
        return iter(self.columns)

    def plot(self, alpha: float | None = None) -> "Figure":
        """Draw the band of Z, by number of pairs, against the critical values.

        Parameters
        ----------
        alpha : float, optional
            The level of the test, by default the one that it was run with.

        Returns
        -------
        matplotlib.figure.Figure
            The plot, in which unproved bounds are dotted. It needs the ``plot`` extra.

        Examples
        --------
        >>> people = {"treat": [1, 1, 1, 0, 0, 0, 0], "pay": [25, 14, 7, 5, 3, 2, 0]}
        >>> curve = fb.robust_z_curve(people, "treat", "pay")
        >>> curve.plot().savefig("band.png")
        """
        first = self.tests[0]
        alpha = first.alpha if alpha is None else alpha
        return band_plot(self["n_pairs"], self.stages, alpha, first.alternative)

    def _page(self) -> Page:
        first = self.tests[0]
        table = {heading: self[name] for name, heading in _HEADINGS.items()}
        ranges = range_section(self._coverage_text(), self.plot(), table)
        return robust_page(self, ranges, first._request, "pair", first.most_pairs, first.n_dropped)

    def _summary(self) -> list[tuple[str, str]]:
        first = self.tests[0]
        lines = [
            ("Test", f"{first._title()} on {first._request.outcome!r}"),
            ("Pairs", first._pool_text()),
            *first._dropped_lines(),
        ]
        for text, group in groupby(
            self.tests, lambda test: test._conclusion_text("of a size tried")
        ):
            counts = [f"{test.n_pairs:,}" for test in group]
            lines.append((f"{' to '.join(dict.fromkeys([counts[0], counts[-1]]))} pairs", text))
        return [*lines, ("Covers", self._coverage_text())]

    def _coverage_text(self) -> str:
        if len(self.tests) == 1:
            return self.tests[0]._coverage_text()
        first, last = self.tests[0].n_pairs, self.tests[-1].n_pairs
        return (
            f"only the matchings with exactly one of the {len(self.tests):,} numbers of pairs "
            f"tried, from {first:,} to {last:,}. It says nothing of any other number"
        )


def make_curve(tests: Sequence[RobustTest], table: Table) -> RobustCurve:
    return RobustCurve(
        **joint_proof(tests),
        objective=max(test.objective for test in tests),
        bound=max(test.bound for test in tests),
        table=table.like(curve_columns(tests)),
        tests=tuple(tests),
    )


def curve_columns(tests: Sequence[RobustTest]) -> dict[str, AnyArray]:
    rows = [
        {
            "n_pairs": test.n_pairs,
            "z_min": test.min.z,
            "z_max": test.max.z,
            "p_at_min": test.min.p_value,
            "p_at_max": test.max.p_value,
            "conclusion": test._verdict(test.alpha) or "depends",
            "status": test.status,
            "bound_min": test.min.bound,
            "bound_max": test.max.bound,
        }
        for test in tests
    ]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}

"""The result of `robust_z_curve`."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from fastbalance.base.arguments import suggestion
from fastbalance.base.arrays import AnyArray
from fastbalance.base.result import Result
from fastbalance.report.page import Page
from fastbalance.report.reported import Reported
from fastbalance.robust.results import RobustTest, joint_proof
from fastbalance.tables.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RobustCurve(Result, Reported):
    """The range of Z by number of pairs: a row of `table`, and one of `tests`, for each number.

    `curve["z_min"]` is a column as an array. `objective` and `bound` are those of the widest range,
    and `gap` is the largest.
    """

    table: Any
    tests: tuple[RobustTest, ...]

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
        """A Matplotlib figure of the band of Z against the critical values."""
        from fastbalance.robust.plots import band_plot

        return band_plot(self.tests, self.tests[0].alpha if alpha is None else alpha)

    def _page(self) -> Page:
        from fastbalance.robust.page import robust_page

        return robust_page(self)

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

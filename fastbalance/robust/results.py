"""The results of the robust tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, cast

from fastbalance.base.arguments import counted
from fastbalance.base.arrays import Ints
from fastbalance.base.errors import NotProvedWarning, warn
from fastbalance.base.result import SEARCH_TOLERANCE, Result, relative_gap
from fastbalance.report.page import Page
from fastbalance.report.reported import Reported
from fastbalance.robust.coverage import Conclusion, OtherCount, conclusions, other_counts
from fastbalance.robust.request import Candidates, Request
from fastbalance.robust.statistic import critical_values, p_value_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEANINGS = {
    "reject": "reject: every matching {} rejects",
    "retain": "retain: no matching {} rejects",
    "depends": "depends on the matching: those {} disagree",
    None: "not settled by the bounds, for matchings {}",
}
_OTHERWISE = {
    "reject": "every matching rejects (p down to {:.3g})",
    "retain": "no matching rejects",
    "depends": "some matchings reject (p down to {:.3g}), so it depends on the matching",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Extreme(Result, Reported):
    """The least or greatest statistic. `pairs` has rows of (treated, control) that attain it."""

    z: float
    p_value: float
    pairs: Ints

    def _summary(self) -> list[tuple[str, str]]:
        return [("Z", self._text()), ("Pairs", f"{len(self.pairs):,}")]

    def _text(self) -> str:
        bound = "" if self.status == "optimal" else f"; bound {self.bound:.8g}"
        return f"{self.z:.8g} (p = {self.p_value:.3g}{bound})"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RobustTest(Result, Reported):
    """The range of a statistic over every matching of `n_pairs` allowed pairs.

    `objective` is the width of the range, `bound` the widest that it could be, and `gap` the larger
    of the two extremes' gaps. For McNemar's test the counts are of discordant pairs.
    """

    min: Extreme
    max: Extreme
    test: Literal["z", "mcnemar"]
    alternative: str
    alpha: float
    n_pairs: int
    most_pairs: int
    n_allowed: int
    n_dropped: int
    _request: Request
    _most_of_each: tuple[int, int] | None = None  # for McNemar's test, the most B and C

    def conclusion(self, alpha: float | None = None) -> Conclusion:
        """Says "reject" or "retain" if every matching of `n_pairs` leads to that, else "depends".

        It says nothing of matchings with another number of pairs, or for McNemar's test of
        discordant pairs. Matchings that reject in opposite directions count as "depends". So, with
        a warning, does a range that is not proved tightly enough to tell.
        """
        alpha = self.alpha if alpha is None else alpha
        verdict = self._verdict(alpha)
        if verdict is None:
            warn(
                f"the matchings found agree at alpha={alpha:g}, but the bounds leave room for one "
                'that does not, so the conclusion is given as "depends".',
                NotProvedWarning,
            )
        return verdict or "depends"

    def plot(self, alpha: float | None = None) -> "Figure":
        """A Matplotlib figure of the range against the critical values."""
        from fastbalance.robust.plots import range_plot

        return range_plot(self, self.alpha if alpha is None else alpha)

    def _verdict(self, alpha: float) -> Conclusion | None:
        """None where the matchings found say one thing and the bounds allow another."""
        critical = critical_values(alpha, self.alternative)
        found = _conclude(self.min.z, self.max.z, *critical)
        if self.status == "optimal" or found == "depends":
            return found
        return found if _conclude(self.min.bound, self.max.bound, *critical) == found else None

    def _conclusion_text(self, scope: str) -> str:
        meaning = _MEANINGS[self._verdict(self.alpha)].format(scope)
        return f"{meaning} (alpha {self.alpha:g}, {self.alternative})"

    def _counted_kind(self) -> str:
        return "discordant pair" if self.test == "mcnemar" else "pair"

    def _scope(self) -> str:
        return f"with exactly {counted(self.n_pairs, self._counted_kind())}"

    def _coverage_text(self) -> str:
        text = f"only the matchings {self._scope()}"
        if self.n_pairs < self.most_pairs:
            return f"{text}. It says nothing of those with fewer or more"
        pinned = ", which pins Z to one value" if self.test == "mcnemar" else ""
        return f"{text}, the most there can be{pinned}. It says nothing of those with fewer"

    def _other_counts(self, alpha: float) -> list[OtherCount] | None:
        """None for the Z test, where each count takes a search of its own."""
        if self._most_of_each is None:
            return None
        return other_counts(self._most_of_each, self.n_pairs, alpha, self.alternative)

    def _other_count_lines(self) -> list[tuple[str, str]]:
        others = self._other_counts(self.alpha)
        if others is None:
            return [("Other counts", "not tried, and may conclude otherwise; vary n_pairs to see")]
        if not others:
            return [("Other counts", "every number of discordant pairs has this conclusion")]
        wording = _OTHERWISE
        if self._verdict(self.alpha) == "reject":
            wording = wording | {"depends": "not all do, so it depends on the matching"}
        return [
            ("But", f"at n_discordant={count}, {wording[verdict].format(p_value)}")
            for count, verdict, p_value in others
        ]

    def _page(self) -> Page:
        from fastbalance.robust.page import robust_page

        return robust_page(self)

    def _summary(self) -> list[tuple[str, str]]:
        return [
            ("Test", f"{self._title()} on {self._request.outcome!r}"),
            ("Conclusion", self._conclusion_text(self._scope())),
            *self._other_count_lines(),
            ("Covers", self._coverage_text()),
            ("Pairs", f"{counted(self.n_pairs, self._counted_kind())}, {self._pool_text()}"),
            *self._dropped_lines(),
            ("Least Z", self.min._text()),
            ("Greatest Z", self.max._text()),
        ]

    def _title(self) -> str:
        return "McNemar's test" if self.test == "mcnemar" else "Paired Z test"

    def _pool_text(self) -> str:
        return f"from {self.n_allowed:,} allowed, of which at most {self.most_pairs:,} are disjoint"

    def _dropped_lines(self) -> list[tuple[str, str]]:
        text = f"{counted(self.n_dropped, 'row')} with missing values"
        return [("Dropped", text)] if self.n_dropped else []


def make_extreme(
    z: float, bound: float, pairs: Ints, alternative: str, method: str, seconds: float
) -> Extreme:
    z, bound = z + 0.0, bound + 0.0  # never −0
    gap = relative_gap(z, bound)
    return Extreme(
        status="optimal" if gap <= SEARCH_TOLERANCE else "feasible",
        objective=z,
        bound=bound,
        gap=gap,
        method=method,
        seconds=seconds,
        z=z,
        p_value=p_value_of(z, alternative),
        pairs=pairs,
    )


def make_test(
    candidates: Candidates,
    least: Extreme,
    greatest: Extreme,
    *,
    test: Literal["z", "mcnemar"],
    most_pairs: int,
    n_allowed: int,
    most_of_each: tuple[int, int] | None = None,
) -> RobustTest:
    return RobustTest(
        **joint_proof([least, greatest]),
        objective=_width(least.z, greatest.z),
        bound=_width(least.bound, greatest.bound),
        min=least,
        max=greatest,
        test=test,
        alternative=candidates.request.alternative,
        alpha=candidates.request.alpha,
        n_pairs=len(least.pairs),
        most_pairs=most_pairs,
        n_allowed=n_allowed,
        n_dropped=candidates.study.n_dropped,
        _request=candidates.request,
        _most_of_each=most_of_each,
    )


def joint_proof(parts: Sequence[Result]) -> dict[str, Any]:
    """What is proved of several results together. A longer method extends a shorter one."""
    return {
        "status": "optimal" if all(part.status == "optimal" for part in parts) else "feasible",
        "gap": max(part.gap for part in parts),
        "method": max((part.method for part in parts), key=len),
        "seconds": max(part.seconds for part in parts),
    }


def _width(low: float, high: float) -> float:
    return high - low if high > low else 0.0


def _conclude(least: float, greatest: float, low: float, high: float) -> Conclusion:
    return cast(Conclusion, conclusions(least, greatest, low, high).item())
